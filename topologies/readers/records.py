"""A table's rows, by what their columns hold."""

import re
import unicodedata
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from wanlab.common.arrays import Floats
from wanlab.common.cells import unescaped_cell
from wanlab.common.errors import InputError, located
from wanlab.common.units import parse_unit
from wanlab.common.words import plural
from wanlab.topologies.builder import clean_name
from wanlab.topologies.readers.grid import Grid
from wanlab.topologies.readers.headings import Heading, is_moment, is_number
from wanlab.topologies.readers.numbers import parse_rates

NOTHING = frozenset(("", "-", "–", "—", "--"))
_UNKNOWN = NOTHING | {"n/a", "na", "nan", "#n/a", "none", "null", "?", "tbd"}
_RULE = re.compile(r"[-–—=:+\s()\[\]]*")
_TOTAL = re.compile(
    r"(?i)\s*((grand|row|column|sub)[ -]?)?(totals?|sum|σ|all)( ?\(?(in|out|traffic|demand)\)?)?:?\s*"
)
_COUNTERS = re.compile(r"(?i)|#|no\.?|nr\.?|index|row|unnamed: \d+|.*(id|number)")


@dataclass
class Records:
    """The rows of a grid from `first` on. A table without headings has an empty one for each column."""

    grid: Grid
    first: int
    columns: dict[str, int]
    header: Sequence[str]
    notes: list[str]
    given: Container[str] = ()
    """The roles whose column the user has named."""
    times: list[int] = field(default_factory=list)
    """The columns that together tell a series' matrices apart."""

    def __post_init__(self) -> None:
        grid, width = self.grid, len(self.header)
        source, target = self.columns["source"], self.columns["target"]
        self._rows: list[int] = []
        for index in range(self.first, len(grid.rows)):
            row = grid.rows[index]
            if len(row) != width:
                if any(cell.strip() for cell in row[width:]):
                    hint = "; a decimal comma needs quotes or semicolons" if grid.delimiter == "," else ""
                    raise InputError(
                        f"{grid.place(index)}: the row has more than the header's {width} cells{hint}"
                    )
                row += [""] * (width - len(row))
            if (row[target] < "0" or row[target] > "z" or row[target][0] in ":=[(") and self._is_no_record(
                index
            ):
                continue
            if row[source] != self.header[source] or row[target] != self.header[target] or not row[source]:
                self._rows.append(index)

    def _is_no_record(self, index: int) -> bool:
        """A line of dashes, or the total."""
        row = self.grid.rows[index]
        if row[self.columns["target"]].strip() in NOTHING and any(map(is_total, row)):
            self.notes.append(f"the total at {self.grid.place(index)} is left out")
            return True
        return bool(_RULE.fullmatch("".join(row)))

    def place(self, record: int) -> str:
        return self.grid.place(self._rows[record])

    def title(self, column: int) -> str:
        """What the user knows it by."""
        return self.header[column].strip() or str(column + 1)

    def titles(self) -> Mapping[str, str]:
        found = {role: self.title(column) for role, column in self.columns.items()}
        return found | ({"time": ", ".join(map(self.title, self.times))} if self.times else {})

    def cells(self, column: int | None) -> list[str]:
        rows = self.grid.rows
        return [""] * len(self._rows) if column is None else [rows[index][column] for index in self._rows]

    def raw(self, name: str) -> list[str]:
        return self.cells(self.columns.get(name))

    def stated(self, name: str) -> list[str]:
        """Trimmed, and empty where a cell says that it has no value."""
        blanks = NOTHING if name in ("capacity", "weight") else _UNKNOWN  # these two would get a default
        return ["" if cell.strip().lower() in blanks else cell.strip() for cell in self.raw(name)]

    def unused(self) -> list[int]:
        return [
            place for place in range(len(self.header)) if place not in (*self.columns.values(), *self.times)
        ]

    def unused_notes(self) -> list[str]:
        left = [self.title(place) for place in self.unused() if self.header[place] or not any(self.header)]
        return [f"{plural(len(left), 'column')} not used: {', '.join(left)}"] * bool(left)

    def unused_numbers(self) -> list[str]:
        """Those that might be rates, and are no mere count of the rows."""
        found = []
        for place in self.unused():
            cells = [cell.strip() for cell in self.cells(place) if cell.strip()]
            is_counter = any(self.header) and _COUNTERS.fullmatch(self.header[place].strip())
            if cells and not is_counter and all(is_number(cell) and not is_moment(cell) for cell in cells):
                found.append(self.title(place))
        return found

    def names(self, name: str, required: bool = True) -> list[str]:
        raw = self.raw(name)
        cleaned = {cell: cell_name(cell) for cell in dict.fromkeys(raw)}
        for cell, text in cleaned.items():
            if required and not text:
                raise InputError(f"{self.place(raw.index(cell))}: the {name} is missing")
        return [cleaned[cell] for cell in raw]

    def numbers(self, name: str, blank: str) -> Floats:
        return parse_rates(
            [cell or blank for cell in self.stated(name)], self.grid.delimiter, self.place, self.notes
        )

    def rates(self, name: str, cells: list[str], said: float | None) -> Floats:
        """Of that column's `cells`. A bare number has the unit of its row or its heading, or else the one `said`."""
        heading = Heading(self.header[self.columns[name]] if name in self.columns else "")
        with located(self.grid.place(max(self.first - 1, 0))):
            unit = (
                heading.rate_unit or said or self.grid.stated_unit(self.first - any(self.header), self.notes)
            )
        if unit is None and heading.remark and "unit" not in self.columns:
            self.notes.append(
                f"{heading.remark} in the heading of the {name} is no unit that wanlab knows; "
                "its numbers are taken as Mbit/s"
            )
        if "unit" not in self.columns:
            return parse_rates(cells, self.grid.delimiter, self.place, self.notes, unit or 1.0)
        units, factors = self.stated("unit"), {"": unit or 1.0}
        for own in dict.fromkeys(units):
            with located(self.place(units.index(own))):
                factors[own] = parse_unit(own) if own else factors[""]
        by_row = [
            factors[own] if cell.strip()[-1:].isdigit() else 1.0
            for cell, own in zip(cells, units, strict=True)
        ]
        return parse_rates(cells, self.grid.delimiter, self.place, self.notes) * np.array(by_row)

    def with_units(self, name: str, usual: str = "") -> list[str]:
        """Of a column that is no rate: a point for the decimal mark, and the heading's unit on bare numbers."""
        cells = [unicodedata.normalize("NFKC", cell) for cell in self.stated(name)]
        if not any(cells):
            return cells
        unit = Heading(self.header[self.columns[name]]).other_unit or usual
        parts = [re.fullmatch(r"(?s)(.*?)\s*([^\d.,]*)", cell) for cell in cells]
        numbers = [found[1] if found else "" for found in parts]
        plain = [each if re.fullmatch(r"[\d.,'’\s]+", each) else "0" for each in numbers]
        if "%" in unit + "".join(cells) or "availability" in name:  # 99,999 is no thousands
            plain = [each.replace(",", ".") + "0" * bool(re.search("[.,]", each)) * 3 for each in plain]
            numbers = [own if own != "0" else each for each, own in zip(numbers, plain, strict=True)]
        values = parse_rates(plain, self.grid.delimiter, self.place, self.notes)
        return [
            f"{value!r} {found[2] or unit}".strip()
            if found and number == own
            else cell and cell + unit * cell[-1].isdigit()
            for cell, found, number, own, value in zip(
                cells, parts, numbers, plain, values.tolist(), strict=True
            )
        ]


def cell_name(cell: str) -> str:
    """`="007"` is how spreadsheets are made to keep zeros."""
    return clean_name(unescaped_cell(re.sub(r'^="(.*)"$', r"\1", cell.strip())))


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell))
