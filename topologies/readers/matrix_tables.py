"""Traffic matrices in tables: square, with names or without, or flattened with one on each line."""

import re
from collections.abc import Container, Sequence
from functools import partial

import numpy as np

from wanlab.common.arrays import Floats
from wanlab.common.errors import InputError, located
from wanlab.common.text import Source
from wanlab.topologies.demands import Flow
from wanlab.topologies.network import Arc, Network
from wanlab.topologies.readers.grid import TITLE_ROWS, Grid, titles_above
from wanlab.topologies.readers.headings import ENDS, Heading, is_moment, is_number
from wanlab.topologies.readers.matrices import Matrices, flows_of, order_note, size_mismatch
from wanlab.topologies.readers.numbered import drop_heading, numbered_columns
from wanlab.topologies.readers.numbers import parse_rates
from wanlab.topologies.readers.records import NOTHING, cell_name, is_total
from wanlab.topologies.readers.unused import listed

_ABILENE_VALUES, _ABILENE_UNIT = 5, 100 * 8 / 300 / 1e6
_BETWEEN = re.compile(r"\s*(?:->|=>|→|--|[-–_>:|/;]|,(?=\D)|(?<=\D),|\sto\s|\s)\s*")
_MOST_LEADING = 2
"""Columns before a flattened matrix, for its time or its index."""


def matrices_in(grid: Grid, network: Network, source: Source) -> Matrices:
    """None, if it is no matrix."""
    known, size, notes = network.node_index.keys() | network.dropped, len(network.matrix_order), source.notes
    for row in range(min(TITLE_ROWS, len(grid.rows))):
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
        elif below and known.isdisjoint(names[1:]) and (pairs := _pairs(names, known)):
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
    has_totals = [is_total(names[-1]) and names[-1] not in nodes, False]
    if body and is_total(last := cell_name(grid.rows[body[-1]][0])) and last not in nodes:
        has_totals[1], body = True, body[:-1]
    if any(has_totals):
        source.notes.append("the matrix's totals are left out")
    with located(grid.place(header)):
        along = list(map(network.require_known, names[: len(names) - has_totals[0]]))
    down = []
    for row in body:
        with located(grid.place(row)):
            down.append(network.require_known(cell_name(grid.rows[row][0])))
    if len(set(down)) < len(down) or len(set(along)) < len(along) or not down:
        raise InputError(
            f"{grid.place(header)}: the matrix has {len(down)} rows and {len(along)} columns, "
            "but must name a node only once down its side, and once along its top"
        )
    if lacking := [name for name in (*along, *down) if name not in set(along) & set(down)]:
        source.notes.append(f"the matrix has only a row or only a column for {listed(lacking)}")
    unit = _unit(grid, header, source, corner)
    values = _values(grid, body, 1, len(names), source.notes, unit)[:, : len(along)]
    if _ends_named(side)[:1] != ["target"]:
        return flows_of(values, down, along)
    source.notes.append(f"by its corner, {side!r}, the matrix has its targets down the side")
    return flows_of(values.T, along, down)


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


def _pairs(headings: Sequence[str], known: Container[str]) -> dict[int, Arc]:
    """By column, if all but the first few headings are like A->B or OD_A-B."""
    pairs = {}
    for place, heading in enumerate(headings):
        plain = re.sub(r"\s*[(\[][^,]*$", "", heading).strip("()")
        ways = {
            (cell_name(text[: cut.start()].strip("'\"")), cell_name(text[cut.end() :].strip("'\"")))
            for text in (plain, re.sub(r"(?i)^(od|flow|demand|tm)[_ ]?", "", plain))
            for cut in _BETWEEN.finditer(text)
        }
        if len(found := [way for way in ways if way[0] in known and way[1] in known]) == 1:
            pairs[place] = found[0]
        elif pairs or place >= _MOST_LEADING:
            return {}
    return pairs


def _by_pairs(grid: Grid, header: int, pairs: dict[int, Arc], source: Source) -> Matrices:
    top, skip = grid.cells(header), min(pairs)
    units = np.array([Heading(top[place]).rate_unit or np.nan for place in pairs])
    unit = _unit(grid, header, source) if np.isnan(units).any() else 1.0
    factors = np.nan_to_num(units / unit, nan=1.0)
    source.notes.append(
        "each row is a matrix, and each column the demand between the two nodes of its heading"
    )

    def flows(row: int) -> list[Flow]:
        rates = _values(grid, [row], skip, len(pairs), source.notes, unit)[0] * factors
        return [Flow(*pair, rate) for pair, rate in zip(pairs.values(), rates.tolist(), strict=True) if rate]

    return [partial(flows, row) for row in range(header + 1, len(grid.rows))]


def _bare(grid: Grid, first: int, network: Network, source: Source, skip: int = 0) -> Matrices:
    """One square matrix, or a flattened one on each line, as TEAVAR, YATES and the Abilene data set have them."""
    nodes, body = network.matrix_order, range(first, len(grid.rows))
    size, width = len(nodes), max(len(grid.cells(row)) for row in body[: len(nodes)])
    if not skip and 0 < width - size * size <= _MOST_LEADING and _are_times(grid, body, width - size * size):
        skip = width - size * size
    if skip:
        source.notes.append(f"the first {skip} column(s) are taken as each matrix's time or index")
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


def _values(grid: Grid, rows: Sequence[int], skip: int, width: int, notes: list[str], unit: float) -> Floats:
    cells: list[str] = []
    for row in rows:
        own = grid.cells(row)[skip:]
        # Text keeps its empty cells, so a short row has lost some. A workbook drops those at the end.
        if len(own) > width or (len(grid.rows[row]) - skip < width and not grid.sheet):
            raise InputError(f"{grid.place(row)}: the row has {len(own)} values where {width} are needed")
        cells += ["0" if cell in NOTHING else cell for cell in own] + ["0"] * (width - len(own))
    rates = parse_rates(cells, grid.delimiter, lambda index: grid.place(rows[index // width]), notes, unit)
    return np.reshape(rates, (len(rows), width))
