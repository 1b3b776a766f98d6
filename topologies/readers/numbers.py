"""A column of rates, however its numbers are written."""

import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from wanlab.common.arrays import Floats
from wanlab.common.errors import InputError, located
from wanlab.common.units import parse_rate

_GROUPED = r"[1-9]\d{0,2}(%s\d{3})+"
_NUMBER = re.compile(r"[\d.,]*\d")
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '’\xa0\u202f\u2009](?=\d{3}(?!\d))")


def parse_rates(
    cells: Sequence[str], delimiter: str, place: Callable[[int], str], notes: list[str], unit: float = 1.0
) -> Floats:
    """Mbit/s for each cell. Whether a comma or a point is the decimal mark is settled for them all at once."""
    if delimiter != ";":
        try:
            rates = np.array(cells, dtype=float) * unit
            if ((rates >= 0) & np.isfinite(rates)).all():
                return rates
        except ValueError:
            pass
    tidy = [
        _GROUPING_SPACE.sub("", unicodedata.normalize("NFKC", cell).strip().lstrip("'")) for cell in cells
    ]
    decimal = _decimal_mark(tidy, delimiter, place, notes)
    grouping = "." if decimal == "," else ","
    rates, known = np.zeros(len(cells)), {}
    for index, cell in enumerate(tidy):
        if cell not in known:
            with located(place(index)):
                if grouping in cell and not re.match(
                    _GROUPED % re.escape(grouping) + rf"(?![\d{grouping}])", cell
                ):
                    raise InputError(
                        f"{cell!r} does not fit the other numbers, whose decimal mark is {decimal!r}"
                    )
                known[cell] = parse_rate(cell.replace(grouping, "").replace(decimal, "."), unit)
        rates[index] = known[cell]
    return rates


def _decimal_mark(cells: Sequence[str], delimiter: str, place: Callable[[int], str], notes: list[str]) -> str:
    doubtful = None
    for index, cell in enumerate(cells):
        found = _NUMBER.search(cell)
        marks = re.findall("[.,]", found[0]) if found else []
        if not found or not marks:
            continue
        if len(set(marks)) > 1:
            return marks[-1]
        if len(marks) > 1:
            return "," if marks[0] == "." else "."
        if not re.fullmatch(_GROUPED % "[.,]", found[0]) or re.match(r"[eE][-+\d]", cell[found.end() :]):
            return marks[0]
        doubtful = doubtful or (index, marks[0])
    if doubtful is None:
        return "."
    # Only numbers such as 1,500 or 1.500: the delimiter is the one clue to the writer's habit.
    index, mark = doubtful
    usual = "," if delimiter == ";" else "."
    if mark == usual == ".":
        return "."
    if delimiter not in ",;" or mark == ".":
        raise InputError(
            f"{place(index)}: {cells[index]!r} is ambiguous: {mark!r} may mark decimals or thousands. "
            "Write thousands without a mark, or add a fourth decimal"
        )
    notes.append(
        f"the comma in numbers such as {cells[index]} is taken to mark {'decimals' if usual == ',' else 'thousands'}"
    )
    return usual
