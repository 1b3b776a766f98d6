"""Long loops report here, so that no layer needs to know who is watching."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, TypeVar

Item = TypeVar("Item")


class Watcher(Protocol):
    def track(self, items: Iterable[Item], description: str, total: int | None) -> Iterator[Item]: ...

    def warn(self, message: str) -> None: ...


_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)
_hearer: ContextVar[Callable[[str], None] | None] = ContextVar("hearer", default=None)
_hearer_of_all_threads: Callable[[str], None] | None = None


@contextmanager
def watching(watcher: Watcher | None) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def track(items: Iterable[Item], description: str, total: int | None = None) -> Iterator[Item]:
    watcher = _watcher.get()
    if total is None and hasattr(items, "__len__"):
        total = len(items)  # type: ignore[arg-type]
    return watcher.track(items, description, total) if watcher else iter(items)


@contextmanager
def step(description: str) -> Iterator[None]:
    """One piece of work whose progress cannot be counted."""
    for _ in track(iter([None]), description):
        yield


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    token = _notes.set(notes := list[str]())
    try:
        yield notes
    finally:
        _notes.reset(token)


def note(*assumed: str) -> None:
    """For what has no value to travel with. If nobody collects it, it is a warning."""
    for each in assumed:
        (warn if (notes := _notes.get()) is None else notes.append)(each)


def tell(message: str) -> None:
    """News for whoever is watching, such as a forecast. Results do not keep it."""
    if watcher := _watcher.get():
        watcher.warn(message)


def warn(message: str) -> None:
    """A doubt about the results. During a run it reaches the terminal, the summary and the report."""
    (_hearer.get() or _hearer_of_all_threads or tell)(message)


@contextmanager
def hearing_warnings(hearer: Callable[[str], None]) -> Iterator[None]:
    token = _hearer.set(hearer)
    try:
        yield
    finally:
        _hearer.reset(token)


def hear_all_threads(hearer: Callable[[str], None]) -> None:
    """For good, in a process that only serves another."""
    global _hearer_of_all_threads
    _hearer_of_all_threads = hearer
