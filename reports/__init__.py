"""A result folder: reading it, and drawing it."""

__all__: list[str] = []
