"""Text in the cells of tables."""

from collections.abc import Sequence
from dataclasses import dataclass

_RISKY = ("=", "+", "-", "@", "#", "\t", "\r")


@dataclass(frozen=True)
class Table:
    """For a page or a terminal."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    """The leading columns that hold names. The others hold numbers."""


def escaped_cell(text: str) -> str:
    """For CSV. A cell that starts like a formula or a comment gets an apostrophe."""
    return f"'{text}" if text.lstrip("'").startswith(_RISKY) else text


def unescaped_cell(text: str) -> str:
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(_RISKY) else text


def printable(text: str) -> str:
    """Without the control characters by which a name in a file could steer the terminal."""
    return "".join(each if each.isprintable() or each == "\n" else repr(each)[1:-1] for each in text)
