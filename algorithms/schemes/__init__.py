"""The built-in schemes. A class here with a `name` can be used in experiment files."""
