"""Readers of file formats, and what they share. `formats` chooses among them."""
