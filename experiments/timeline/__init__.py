"""Failures as they happen: a script of events, a way to react, and what is lost in between."""
