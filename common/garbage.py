"""Python's collector of cycles, which takes a fifth of the time that our imports need."""

import gc

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def collect_seldom() -> None:
    """For a process of our own. A program that imports wanlab keeps its settings."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
