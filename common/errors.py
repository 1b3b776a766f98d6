"""The exceptions that wanlab raises on purpose. The command prints them without a traceback."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class WanlabError(Exception):
    """The root of wanlab's exceptions."""


class InputError(WanlabError):
    """The user's input is wrong. The message names the place and the cause."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """An error for a name that is not among `known`, with the nearest that is."""
    by_folded = {choice.casefold(): choice for choice in known}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    if nearest:
        return InputError(f"unknown {kind} {name!r}; did you mean {by_folded[nearest[0]]!r}?")
    choices = list(by_folded.values())
    if not choices:
        return InputError(f"unknown {kind} {name!r}; none is defined")
    listed = ", ".join(choices[:16]) + (", …" if len(choices) > 16 else "")
    return InputError(f"unknown {kind} {name!r}; choose from {listed}")
