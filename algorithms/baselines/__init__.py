"""The schemes that the five papers compare themselves with."""
