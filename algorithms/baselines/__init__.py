"""The schemes that the five papers compare themselves with, one to a module."""
