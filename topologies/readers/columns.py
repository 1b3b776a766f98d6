"""A table's header: where it is, and which column is which."""

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass

from wanlab.common.arrays import Floats
from wanlab.common.cells import unescaped_cell
from wanlab.common.errors import InputError, located
from wanlab.common.units import parse_rate
from wanlab.topologies.builder import clean_name
from wanlab.topologies.readers.grid import Grid
from wanlab.topologies.readers.numbers import parse_rates

ENDS = {
    "source": "source src from origin start ingress a node1 nodea enda sitea aend u s",
    "target": "target dst dest destination to end egress sink b node2 nodeb endb siteb bend zend v t",
}
"""Each column's usual names, the plainest first."""
LINK_COLUMNS = {
    "capacity": "capacity cap capacities bandwidth bw speed rate mbps gbps",
    "weight": "weight weights metric cost ospf ospfweight ospfcost ospfmetric igp igpweight igpmetric igpcost",
    "directed": "directed oneway",
    "delay": "delay latency onewaydelay propagationdelay propdelay",
    "queue": "queue queuesize queuelength maxqueuesize buffer",
    "loss": "loss lossrate packetloss",
    "source_place": "sourceplace",
    "target_place": "targetplace",
    "matrix_unit": "matrixunit",
}
DEMAND_COLUMNS = {
    "demand": "demand demands traffic rate volume load value bandwidth bw amount flow mbps gbps",
    "class": "class trafficclass",
    "weight": "weight",
    "matrix": "matrix time timestamp interval",
}
_MEASURED = ("capacity", "demand", "delay")
TITLE_ROWS = 30
_UNIT = re.compile(
    r"(?:^|[\s_(\[/])(?:in\s+)?((?:[kmgt])?(?:bps|b/s|bits?/s(?:ec)?|bits?|bit_s))[\s)\]]*$", re.I
)
_OTHER_UNIT = re.compile(
    r"(?i)(?:[\s_(\[/]|(?=%))(?:in\s+)?([muµμn]?s(?:ec)?|%|percent|pct|packets|pkts)[\s)\]]*$"
)
_ANY_UNIT = re.compile(
    r"(?i)(in\s+)?([kmgt]?(bps|b|bits?|bytes?)(/s(ec)?)?|[muµμn]?s(ec)?|%|percent|packets|pkts)"
)


@dataclass
class Records:
    """The rows of a grid from `first` on, by named column."""

    grid: Grid
    first: int
    columns: Mapping[str, int]
    header: Sequence[str]
    notes: list[str]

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
            if not row[target] and row[source].strip().lower().rstrip(":") in ("total", "sum"):
                self.notes.append(f"the total at {grid.place(index)} is left out")
            elif row[source] != self.header[source] or row[target] != self.header[target]:
                self._rows.append(index)

    def place(self, record: int) -> str:
        return self.grid.place(self._rows[record])

    def raw(self, name: str) -> list[str]:
        column, rows = self.columns.get(name), self.grid.rows
        return [""] * len(self._rows) if column is None else [rows[index][column] for index in self._rows]

    def names(self, name: str, required: bool = True) -> list[str]:
        raw = self.raw(name)
        cleaned = {cell: cell_name(cell) for cell in dict.fromkeys(raw)}
        for cell, text in cleaned.items():
            if required and not text:
                raise InputError(f"{self.place(raw.index(cell))}: the {name} is missing")
        return [cleaned[cell] for cell in raw]

    def rates(self, name: str, blank: str | None = None, bare: float | None = None) -> Floats:
        """A cell may be empty only if `blank` stands in for it. `bare` is the unit where the table has none."""
        cells = self.raw(name)
        if blank is not None:
            cells = [cell if cell.strip() else blank for cell in cells]
        elif "" in cells:
            raise InputError(f"{self.place(cells.index(''))}: the {name} is missing")
        with located(self.grid.place(max(self.first - 1, 0))):
            unit = _unit_of(self.header[self.columns[name]]) if name in self.columns else None
        if name in _MEASURED and name in self.columns and unit is None and not bare:
            self.notes += [
                f"{words} in the heading of the {name} is no unit that wanlab knows; its numbers are taken as Mbit/s"
                for words in re.findall(r"[(\[].*", self.header[self.columns[name]])
            ]
        return parse_rates(cells, self.grid.delimiter, self.place, self.notes, unit or bare or 1.0)

    def with_units(self, name: str, usual: str = "") -> list[str]:
        """Of a column that is no rate: a point for the decimal mark, and the heading's unit on bare numbers."""
        cells = [cell.strip() for cell in self.raw(name)]
        if not any(cells):
            return cells
        heading = self.header[self.columns[name]].strip()
        stated = _OTHER_UNIT.search(heading) or re.search(r"[(\[]\s*([^)\]]+)", heading)
        unit = {"percent": "%", "pct": "%"}.get(stated[1].lower(), stated[1]) if stated else usual
        parts = [re.fullmatch(r"(?s)(.*?)\s*([^\d.,]*)", cell) for cell in cells]
        numbers = [found[1] if found else "" for found in parts]
        plain = [each if re.fullmatch(r"[\d.,'’\s]+", each) else "0" for each in numbers]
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


def find_table(
    grid: Grid, others: Mapping[str, str], notes: list[str], nodes: Container[str] = ()
) -> Records | None:
    """Under the first row that names a source and a target, unless it is a matrix's row of `nodes`."""
    known = {word for usual in (*ENDS.values(), *others.values()) for word in usual.split()}
    for row in range(min(TITLE_ROWS, len(grid.rows))):
        header = grid.cells(row)
        if len(header) > 2 and all(cell_name(cell) in nodes for cell in header[1:]):
            return None
        words = [_word(cell, known) for cell in header]
        best = {
            name: next((word for word in usual.split() if word in words), None)
            for name, usual in {**ENDS, **others}.items()
        }
        columns = {name: words.index(word) for name, word in best.items() if word}
        # Single letters could as well be nodes, in a matrix or in a list that has no header.
        if not ENDS.keys() <= columns.keys() or (len(best["source"] or "") == 1 and len(columns) < 3):
            continue
        for word in filter(None, best.values()):
            if words.count(word) > 1:
                raise InputError(f"{grid.place(row)}: two columns are called {header[words.index(word)]!r}")
        if unused := [cell for place, cell in enumerate(header) if cell and place not in columns.values()]:
            notes.append(f"column(s) not used: {', '.join(unused)}")
        if [re.sub(r"[\W_]", "", cell.lower()) for cell in header[:2]] == ["tonode", "fromnode"]:
            columns["source"], columns["target"] = 0, 1
            notes.append("as in TEAVAR's files, the first column is the source, though it is headed to_node")
        elif header[columns["source"]].lower() == "from_node" and columns["source"] > columns["target"]:
            notes.append("from_node is taken as the source; in TEAVAR's files it is the target")
        notes += titles_above(row)
        headings, units = grid.rows[row][: len(header)], _units_under(grid, row, columns)
        for place, unit in units.items():
            headings[place] += f" ({unit})"
        return Records(grid, row + 1 + bool(units), columns, headings, notes)
    return None


def titles_above(row: int) -> list[str]:
    return [f"{row} row(s) above the table not used"] if row else []


def _units_under(grid: Grid, header: int, columns: Mapping[str, int]) -> dict[int, str]:
    """By column, if the next row holds units and no number."""
    cells = grid.cells(header + 1) if header + 1 < len(grid.rows) else []
    below = {
        place: cells[place].strip("()[] ")
        for name, place in columns.items()
        if name not in ENDS and place < len(cells)
    }
    if any(character.isdigit() for cell in below.values() for character in cell):
        return {}
    units = {place: cell for place, cell in below.items() if _ANY_UNIT.fullmatch(cell)}
    for name in _MEASURED if units else ():
        if (place := columns.get(name, -1)) not in units and below.get(place, "").strip("-–—"):
            raise InputError(f"{grid.place(header + 1)}: {below[place]!r} is not a unit for the {name}")
    return units


def headless_table(grid: Grid, last: str, notes: list[str]) -> Records:
    notes.append(f"there is no header; the columns are taken as source, target and {last}")
    return Records(grid, 0, {"source": 0, "target": 1, last: 2}, ["\n"] * 3, notes)


def _word(heading: str, known: set[str]) -> str:
    plain = re.sub(r"[(\[].*", "", _OTHER_UNIT.sub("", _UNIT.sub("", clean_name(heading)))).lower()
    word = re.sub(r"[\W_]", "", plain)
    bare = re.sub(r"^link|(node|id|name|site|city|router)+$", "", word)
    return bare if len(bare) > 1 and word not in known else word


def _unit_of(heading: str) -> float | None:
    """From `Capacity (Gbps)` or `rate_kbps`. Other words in brackets might be a unit, and are not guessed at."""
    if found := _UNIT.search(heading.strip()) or _UNIT.search(re.split(r"[)\]]", heading)[0]):
        return parse_rate(f"1 {found[1].replace('_', '/')}")
    bracketed = re.search(r"[(\[]\s*([^)\]]+)", heading)
    if bracketed and re.fullmatch(r"(?i)[kmgt]i?(b|bytes?)?(/s)?|bytes?(/s)?", bracketed[1].strip()):
        return parse_rate(f"1 {bracketed[1]}")
    return None
