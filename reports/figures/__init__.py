"""Draws the figures, each in a section with its caption and table."""
