"""Traffic matrices in tables: square, with names or without, or flattened with one on each line."""

import re
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from functools import partial

import numpy as np

from wanlab.common.arrays import Floats
from wanlab.common.errors import InputError, located
from wanlab.common.text import Source
from wanlab.common.words import counted
from wanlab.topologies.demands import Flow
from wanlab.topologies.network import Arc, Network
from wanlab.topologies.readers.grid import TITLE_ROWS, Grid, titles_above
from wanlab.topologies.readers.headings import ENDS, Heading, is_moment, is_number, rate_unit_in
from wanlab.topologies.readers.matrices import Matrices, flows_of, order_note, size_mismatch
from wanlab.topologies.readers.numbered import drop_heading, numbered_columns
from wanlab.topologies.readers.numbers import parse_rates
from wanlab.topologies.readers.records import NOTHING, cell_name, is_total
from wanlab.topologies.readers.unused import listed, unused

_ABILENE_VALUES, _ABILENE_UNIT = 5, 100 * 8 / 300 / 1e6
_BETWEEN = re.compile(r"\s*(?:->|=>|→|--|[-–_>:|/;]|,(?=\D)|(?<=\D),|\sto\s|\s)\s*")
_MOST_LEADING = 2
"""Columns before a flattened matrix, for its time or its index."""


def matrices_in(grid: Grid, network: Network, source: Source) -> Matrices:
    """Empty, if it is no matrix."""
    known, size, notes = network.node_index.keys() | network.dropped, len(network.matrix_order), source.notes
    counts = Counter(name.casefold() for name in known)
    folded = {name.casefold(): name for name in known if counts[name.casefold()] == 1}
    for row in range(min(TITLE_ROWS, len(grid.rows))):
        _mend_case(grid, row, known, folded, notes)
        cells, below = grid.cells(row), len(grid.rows) - row - 1
        names = list(map(cell_name, cells))
        is_of_numbers = len(cells) > 1 and all(is_number(cell) or cell in NOTHING for cell in cells)
        width = len(grid.cells(row + 1)) if below else 0
        if _is_numbered(grid, row, size, known):
            drop_heading(grid, numbered_columns(grid, row)[0], notes, row)
            found = _bare(grid, row, network, source)
        elif len(names) == len(set(names)) == below == width > 1 and set(names) <= known:
            notes.append("the matrix's rows have no names, and are taken to be in the order of its columns")
            body, unit = range(row + 1, len(grid.rows)), _unit(grid, row, source)
            found = [flows_of(_values(grid, body, 0, width, notes, unit), names, names).copy]
        elif _has_names_at_the_side(grid, row, known):
            notes.append("the matrix's columns have no names, and are taken to be in the order of its rows")
            body, unit = range(row, len(grid.rows)), _unit(grid, row, source)
            names = [cell_name(grid.rows[each][0]) for each in body]
            found = [flows_of(_values(grid, body, 1, len(body), notes, unit), names, names).copy]
        elif (
            below
            and known.isdisjoint(names[1:])
            and (pairs := _pairs(names, {**folded, **{name: name for name in known}}))
        ):
            found = _by_pairs(grid, row, pairs, source)
        elif is_of_numbers and (cells[0] or not set(names[1:]) <= known):
            found = _bare(grid, row, network, source)
        elif below and names[1:] and 2 * sum(name in known for name in names[1:]) >= len(names[1:]):
            found = [_labelled(grid, row, network, source).copy]
        elif (
            size > 2
            and width == len(cells)
            and 0 <= width - size * size <= _MOST_LEADING
            and is_number(grid.cells(row + 1)[-1])
        ):
            notes.append(f"the headings at {grid.place(row)} name no pairs of nodes, and are left out")
            found = _bare(grid, row + 1, network, source, width - size * size)
        else:
            continue
        notes += titles_above(row)
        return found
    return []


def _mend_case(
    grid: Grid, row: int, known: Container[str], folded: Mapping[str, str], notes: list[str]
) -> None:
    """Of a row of headings that are the nodes' names in another case."""
    names = list(map(cell_name, grid.rows[row]))
    if sum(name not in known and name.casefold() in folded for name in names) >= max(2, len(names) / 2 - 1):
        grid.rows[row] = [name if name in known else folded.get(name.casefold(), name) for name in names]
        notes.append(f"the nodes' names at {grid.place(row)} are read whatever their case")


def bring_names_to_the_side(grid: Grid, known: Container[str]) -> None:
    """Of a matrix: where one heading is no node, and the rows' names stand under it."""
    for row in range(min(TITLE_ROWS, len(grid.rows) - 1)):
        others = [at for at, cell in enumerate(grid.cells(row)) if cell_name(cell) not in known]
        if len(others) == 1 and (at := others[0]) and len(grid.cells(row)) > 2:
            names = [each[at] if at < len(each) else "" for each in grid.rows[row + 1 :]]
            if all(cell_name(name) in known for name in names) and not all(map(is_number, names)):
                grid.rows[row:] = [[each[at], *each[:at], *each[at + 1 :]] for each in grid.rows[row:]]
            return


def _is_numbered(grid: Grid, row: int, size: int, known: Container[str]) -> bool:
    """Whether the row is pandas's numbers for the columns, and neither values nor the names of nodes."""
    (skip, count), below = numbered_columns(grid, row), len(grid.rows) - row - 1
    if count == size * size:
        return True
    are_names = skip and all(str(number) in known for number in range(count))
    has_side_names = (
        skip and cell_name(grid.rows[row + 1][0]) in known and grid.rows[row + 1][0].strip() != "0"
    )
    return count == size == below and not (are_names or has_side_names)


def _has_names_at_the_side(grid: Grid, row: int, known: Container[str]) -> bool:
    cells, count = grid.cells(row), len(grid.rows) - row
    return (
        len(cells) == count + 1 > 2
        and not is_number(cells[0])
        and all(is_number(cell) or cell in NOTHING for cell in cells[1:])
        and len({name for each in grid.rows[row:] if (name := cell_name(each[0])) in known}) == count
    )


def _unit(grid: Grid, header: int, source: Source, corner: str = "", usual: float = 1.0) -> float:
    with located(grid.place(header)):
        return Heading(corner).rate_unit or source.unit or grid.stated_unit(header, source.notes) or usual


def _labelled(grid: Grid, header: int, network: Network, source: Source) -> list[Flow]:
    """Sources down the side and targets along the top, unless the corner says otherwise. It may be missing."""
    top, body, nodes = grid.cells(header), list(range(header + 1, len(grid.rows))), network.node_index
    has_corner = not (
        len(top) <= len(body) and cell_name(top[0]) in nodes and len(grid.cells(body[0])) > len(top)
    )
    corner = side = top[0] * has_corner
    if len(own := grid.cells(body[0])) == 1 and cell_name(own[0]) not in nodes and _ends_named(own[0]):
        side, body = own[0], body[1:]  # pandas gives the rows' name a line of its own
    names = [cell_name(cell) for cell in top[has_corner:]]
    kept = [row for row in body if not _is_a_total(grid.rows[row][0], nodes)]
    columns = [at for at, name in enumerate(names, start=1) if not _is_a_total(name, nodes)]
    if len(kept) + len(columns) < len(body) + len(names):
        source.notes.append("the matrix's totals are left out")
    body, unit = _without_units(grid, kept, columns, source.notes)
    wordy = [at for at in columns if names[at - 1] not in nodes and not _has_numbers(grid, body, at)]
    source.notes += unused("column", (names[at - 1] for at in wordy))
    columns = [at for at in columns if at not in wordy]
    with located(grid.place(header)):
        along = [network.require_known(names[at - 1]) for at in columns]
    down = []
    for row in body:
        with located(grid.place(row)):
            down.append(network.require_known(cell_name(grid.rows[row][0])))
    if len(set(down)) < len(down) or len(set(along)) < len(along) or not down:
        raise InputError(
            f"{grid.place(header)}: the matrix has {len(down)} rows and {len(along)} columns, "
            "but must name a node only once down its side, and once along its top"
        )
    both = set(along) & set(down)
    if lacking := [name for name in (*along, *down) if name not in both]:
        source.notes.append(f"the matrix has only a row or only a column for {listed(lacking)}")
    unit = unit or _unit(grid, header, source, corner)
    values = _values(grid, body, 1, len(names), source.notes, unit, columns)
    if _ends_named(side)[:1] != ["target"]:
        return flows_of(values, down, along)
    source.notes.append(f"by its corner, {side!r}, the matrix has its targets down the side")
    return flows_of(values.T, along, down)


def _is_a_total(cell: str, nodes: Container[str]) -> bool:
    return is_total(name := cell_name(cell)) and name not in nodes


def _has_numbers(grid: Grid, rows: Sequence[int], column: int) -> bool:
    return any(is_number(cell.strip()) for row in rows for cell in grid.rows[row][column : column + 1])


def _without_units(
    grid: Grid, rows: list[int], columns: Sequence[int], notes: list[str]
) -> tuple[list[int], float | None]:
    """Without a first row that holds no value, but only dashes or one unit; and that unit."""
    cells = [cell.strip("()[]: ") for cell in grid.cells(rows[0])] if rows else ["0"]
    units = {rate_unit_in(cell) for at, cell in enumerate(cells) if at in columns and cell.strip("-–—")}
    is_named = any(cell.strip("-–—") for at, cell in enumerate(cells) if at not in columns)
    if None in units or len(units) > 1 or (is_named and not units):
        return rows, None
    notes.append(f"{grid.place(rows[0])} is taken as a row of units")
    return rows[1:], units.pop() if units else None


def _ends_named(corner: str) -> list[str]:
    """In the order of rows, then columns."""
    parts = re.findall(r"([^\W\d_]{2,})\s*([↓▼→►]?)", corner)
    ends = [
        (end, arrow)
        for word, arrow in parts
        for end in ENDS
        if (Heading(word.removesuffix("s")).rank_as_end(end) or (1,))[0] == 0
    ]
    if re.search(r"(?i)\w[\s_-]+to[\s_-]+\w|\w\s*(→|->)\s*\w", corner) and not re.search("[↓▼]", corner):
        return []  # as in "site to site" or "from → to"
    return [end for end, arrow in sorted(ends, key=lambda each: {"↓": -1, "▼": -1, "": 0}.get(each[1], 1))]


def _pairs(headings: Sequence[str], nodes: Mapping[str, str]) -> dict[int, Arc]:
    """By column, if the headings are like A->B or OD_A-B, but for a few that name no node."""
    pairs, others = {}, 0
    for place, heading in enumerate(headings):
        plain = re.sub(r"\s*[(\[][^,]*$", "", heading).strip("()")
        ways = {
            tuple(
                nodes.get(end) or nodes.get(end.casefold(), "")
                for end in (cell_name(own.strip("'\"")) for own in parts)
            )
            for text in (plain, re.sub(r"(?i)^(od|flow|demand|tm)[_ ]?", "", plain))
            for cut in _BETWEEN.finditer(text)
            for parts in [(text[: cut.start()], text[cut.end() :])]
        }
        if len(found := [(one, other) for one, other in ways if one and other]) == 1:
            pairs[place] = found[0]
        elif any(map(any, ways)) and pairs:
            raise InputError(
                f"the heading {heading!r} names no one pair of the network's nodes, as those before it do"
            )
        elif (others := others + 1) > _MOST_LEADING + 1:
            return {}
    return pairs if len(pairs) > others - _MOST_LEADING else {}


def _by_pairs(grid: Grid, header: int, pairs: dict[int, Arc], source: Source) -> Matrices:
    top, columns, notes = grid.cells(header), list(pairs), source.notes
    rows = [row for row in range(header + 1, len(grid.rows)) if not is_total(grid.rows[row][0])]
    notes += ["the totals are left out"] * (len(rows) < len(grid.rows) - header - 1)
    rows, unit = _without_units(grid, rows, columns, notes)
    units = np.array([Heading(top[place]).rate_unit or np.nan for place in pairs])
    usual = unit or (_unit(grid, header, source) if np.isnan(units).any() else 1.0)
    notes.append("each row is a matrix, and each column the demand between the two nodes of its heading")
    notes += unused("column", (cell for place, cell in enumerate(top) if cell and place not in pairs))

    def flows(row: int) -> list[Flow]:
        rates = _values(grid, [row], 0, len(top), notes, usual, columns)[0] * np.nan_to_num(
            units / usual, nan=1.0
        )
        return [Flow(*pair, rate) for pair, rate in zip(pairs.values(), rates.tolist(), strict=True) if rate]

    return [partial(flows, row) for row in rows]


def _bare(grid: Grid, first: int, network: Network, source: Source, skip: int = 0) -> Matrices:
    """One square matrix, or a flattened one on each line, as TEAVAR, YATES and the Abilene data set have them."""
    nodes, body = network.matrix_order, range(first, len(grid.rows))
    size, width = len(nodes), max(len(grid.cells(row)) for row in body[: len(nodes)])
    if not skip and 0 < width - size * size <= _MOST_LEADING and _are_times(grid, body, width - size * size):
        skip = width - size * size
    if skip:
        source.notes.append(
            f"each matrix's time or index is taken to be in the first {counted(skip, 'column')}"
        )
    width -= skip
    unit = _unit(
        grid,
        first,
        source,
        usual=_ABILENE_UNIT if width == _ABILENE_VALUES * size**2 else network.matrix_unit,
    )

    def flows(rows: range, columns: int) -> list[Flow]:
        values = _values(grid, rows, skip, columns, source.notes, unit).reshape(size, size, -1)
        return flows_of(values[:, :, 0], nodes, nodes)

    source.notes.append(order_note(network))
    if width == _ABILENE_VALUES * size * size:
        note = (
            "there are five values a pair, as in the Abilene data set: the first, which is measured, is used"
        )
        source.notes.append(f"{note}, in 100 bytes per 5 minutes" if unit == _ABILENE_UNIT else note)
    if width in (size * size, _ABILENE_VALUES * size * size):
        return [partial(flows, range(row, row + 1), width) for row in body]
    if len(body) == size and width in (size, size - 1):
        return [partial(flows, body, size)]
    if width > 2 * size:
        raise InputError(f"{grid.place(first)}: the line has {size_mismatch(width, size)}")
    raise InputError(
        f"{grid.place(first)}: the matrix is {len(body)} × {width}, but the network has {size} nodes"
    )


def _are_times(grid: Grid, rows: range, count: int) -> bool:
    """Whether the first columns hold dates, or one number that rises in even steps."""
    leading = [grid.cells(row)[:count] for row in rows[:50]]
    if all(is_moment(cell) for cells in leading for cell in cells):
        return True
    if count > 1 or len(leading) < 2 or not all(re.fullmatch("[0-9]{1,18}", cells[0]) for cells in leading):
        return False
    steps = set(np.diff([int(cells[0]) for cells in leading]).tolist())
    return len(steps) == 1 and steps.pop() > 0


def _values(
    grid: Grid,
    rows: Sequence[int],
    skip: int,
    width: int,
    notes: list[str],
    unit: float,
    columns: Sequence[int] | None = None,
) -> Floats:
    """Each row has `width` cells after the first `skip`. Of those, all are read, or else just the `columns`."""
    cells: list[str] = []
    picked = None if columns is None or len(columns) == width else [at - skip for at in columns]
    for row in rows:
        own = grid.cells(row)[skip:]
        # Text keeps its empty cells, so a short row has lost some. A workbook drops those at the end.
        if len(own) > width or (len(grid.rows[row]) - skip < width and not grid.sheet):
            raise InputError(f"{grid.place(row)}: the row has {len(own)} values where {width} are needed")
        own = ["0" if cell in NOTHING else cell for cell in own] + ["0"] * (width - len(own))
        cells += own if picked is None else map(own.__getitem__, picked)
    count = width if picked is None else len(picked)
    rates = parse_rates(cells, grid.delimiter, lambda index: grid.place(rows[index // count]), notes, unit)
    return np.reshape(rates, (len(rows), count))
