"""Programs written out as they are solved, for a reader to check against a paper."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

MOST_PROGRAMS = 8
_listed: ContextVar[list[tuple[str, str]] | None] = ContextVar("listed", default=None)
_MOST_OF_A_NAME = 3


@contextmanager
def listing_programs() -> Iterator[list[tuple[str, str]]]:
    """Each with its name, and its text in the LP format."""
    token = _listed.set(listed := list[tuple[str, str]]())
    try:
        yield listed
    finally:
        _listed.reset(token)


def is_listing() -> bool:
    return _listed.get() is not None


def offer_program(name: str, text: Callable[[], str]) -> None:
    """Loops solve one program thousands of times, so only the first few are kept."""
    listed = _listed.get()
    if (
        listed is not None
        and len(listed) < MOST_PROGRAMS
        and [n for n, _ in listed].count(name) < _MOST_OF_A_NAME
    ):
        listed.append((name, text()))
