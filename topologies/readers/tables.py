"""Topologies and demands in tables: CSV and its relatives, and xlsx."""

from functools import partial

import numpy as np

from wanlab.common.arrays import Floats
from wanlab.common.errors import InputError, located
from wanlab.common.text import Source, parse_index
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.demands import DEFAULT_CLASS, Flow
from wanlab.topologies.network import LinkTraits, Network
from wanlab.topologies.readers.columns import (
    DEMAND_COLUMNS,
    LINK_COLUMNS,
    TITLE_ROWS,
    Records,
    cell_name,
    find_table,
    headless_table,
    titles_above,
)
from wanlab.topologies.readers.grid import Grid, read_grids
from wanlab.topologies.readers.matrices import Matrices, flows_of, order_note, size_mismatch
from wanlab.topologies.readers.numbers import parse_rates
from wanlab.topologies.readers.unused import unused
from wanlab.topologies.traits import parse_traits

_ABILENE_VALUES, _ABILENE_UNIT = 5, 100 * 8 / 300 / 1e6
_YES, _NO = ("yes", "y", "true", "1"), ("no", "n", "false", "0", "")
_NOTHING = ("", "-", "–", "—")


def read_network(source: Source) -> NetworkBuilder:
    grids = read_grids(source)
    table = next(filter(None, (find_table(grid, LINK_COLUMNS, source.notes) for grid in grids)), None)
    if table is None:
        if not _is_headless_list(grids[0]):
            raise InputError(
                f"{grids[0].place(0)}: expected a header with source, target and capacity; "
                "nor is this any other format that wanlab reads"
            )
        table = headless_table(grids[0], "capacity", source.notes)
    builder = NetworkBuilder(source.name)
    stated = [bool(cell.strip()) for cell in table.raw("capacity")]
    ways = [cell.strip().lower() for cell in table.raw("directed")]
    columns = (
        table.names("source"),
        table.names("target"),
        table.rates("capacity", "0", source.unit),
        table.rates("weight", "1"),
        table.with_units("delay", "ms"),
        table.with_units("queue"),
        table.with_units("loss"),
    )
    for record, (tail, head, capacity, weight, delay, queue, loss) in enumerate(zip(*columns, strict=True)):
        with located(table.place(record)):
            if ways[record] not in _YES + _NO:
                raise InputError(f"'directed' must be yes or no, not {ways[record]!r}")
            builder.add_link(
                tail,
                head,
                float(capacity) if stated[record] else None,
                float(weight),
                two_way=ways[record] in _NO,
                traits=LinkTraits(**parse_traits({"delay": delay, "queue": queue, "loss": loss})),
            )
    if "directed" not in table.columns:
        builder.settle_directions()
    source.notes += unused("sheet(s)", (grid.sheet for grid in grids if grid is not table.grid))
    _read_matrix_layout(table, builder)
    return builder


def _read_matrix_layout(table: Records, builder: NetworkBuilder) -> None:
    """As `export_network` writes it: each end's places in a matrix without names, and that matrix's unit."""
    if "matrix_unit" in table.columns:
        builder.matrix_unit = float(table.rates("matrix_unit").max(initial=0))
    node_at: dict[int, str] = {}
    for end in ("source", "target"):
        for record, (name, places) in enumerate(
            zip(table.names(end), table.raw(f"{end}_place"), strict=True)
        ):
            for place in places.split():
                with located(table.place(record)):
                    if node_at.setdefault(parse_index(place, "a place"), name) != name:
                        raise InputError(f"two nodes have the place {place}")
    if node_at and max(node_at) >= len(node_at):
        raise InputError("the nodes' places must count from 0, without a gap")
    builder.matrix_nodes = [builder.name_of(node_at[place]) for place in sorted(node_at)]


def read_matrices(source: Source, network: Network) -> Matrices:
    """Each sheet of a workbook is one more matrix. One that holds none, such as a cover, is passed over."""
    grids = read_grids(source)
    found = [_matrices_in(grid, network, source) for grid in grids]
    if not any(found):
        raise InputError(
            f"{grids[0].place(0)}: expected a header with source, target and demand, or a square matrix of "
            "the network's nodes; nor is this any other format that wanlab reads"
        )
    source.notes += [
        f"sheet {grid.sheet!r} holds no demands" for grid, own in zip(grids, found, strict=True) if not own
    ]
    return [matrix for own in found for matrix in own]


def _matrices_in(grid: Grid, network: Network, source: Source) -> Matrices:
    notes = source.notes
    if table := find_table(grid, DEMAND_COLUMNS, notes, network.node_index):
        if "demand" not in table.columns:
            raise InputError(f"{grid.place(table.first - 1)}: the header has no column 'demand'")
        return _listed(table, network, source.unit)
    nodes = network.matrix_order
    known, first = network.node_index.keys() | network.dropped, grid.cells(0)
    all_numbers = all(map(_is_number, first))
    if (
        _is_headless_list(grid)
        and set(map(cell_name, first[:2])) <= known
        and not (all_numbers and len(nodes) == 3)
    ):
        return _listed(headless_table(grid, "demand", notes), network, source.unit)
    for row in range(min(TITLE_ROWS, len(grid.rows))):
        cells = grid.cells(row)
        names = [cell_name(cell) for cell in cells[1:]]
        if (
            len(cells) > 1
            and all(_is_number(cell) or cell in _NOTHING for cell in cells)
            and (cells[0] or not set(names) <= known)
        ):
            notes += titles_above(row)
            return _bare(grid, row, network, source)
        if names and 2 * sum(name in known for name in names) >= len(names) and row + 1 < len(grid.rows):
            notes += titles_above(row)
            return [_labelled(grid, row, network, source).copy]
    return []


def _listed(table: Records, network: Network, unit: float | None) -> Matrices:
    sources, targets = table.names("source"), table.names("target")
    named = {*sources, *targets}
    if named <= network.ids.keys() and not named <= network.node_index.keys():
        table.notes.append(
            "the demands name their nodes by the numbers or ids that these have in the network's file"
        )
        sources, targets = ([network.ids[name] for name in names] for names in (sources, targets))
    for names in () if named <= network.node_index.keys() else (sources, targets):
        for name in dict.fromkeys(names):
            if name not in network.node_index:
                with located(table.place(names.index(name))):
                    network.require_known(name)
    classes = [name or DEFAULT_CLASS for name in table.names("class", required=False)]
    flows = list(map(Flow, sources, targets, table.rates("demand", None, unit).tolist(), classes))
    if "weight" in table.columns:
        flows = [
            flow._replace(weight=weight)
            for flow, weight in zip(flows, table.rates("weight", "1").tolist(), strict=True)
        ]
    if "matrix" not in table.columns:
        return [flows.copy]
    series: dict[str, list[Flow]] = {}
    for moment, flow in zip(table.names("matrix"), flows, strict=True):
        series.setdefault(moment, []).append(flow)
    return [each.copy for each in series.values()]


def _labelled(grid: Grid, header: int, network: Network, source: Source) -> list[Flow]:
    """Sources down the side and targets along the top. The corner cell may be missing."""
    top, body = grid.cells(header), range(header + 1, len(grid.rows))
    has_corner = not (len(top) == len(body) and cell_name(top[0]) in network.node_index)
    with located(grid.place(header)):
        targets = [network.require_known(cell_name(cell)) for cell in top[has_corner:]]
    sources = []
    for row in body:
        with located(grid.place(row)):
            sources.append(network.require_known(cell_name(grid.rows[row][0])))
    if sorted(sources) != sorted(set(targets)) or len(sources) != len(targets):
        raise InputError(
            f"{grid.place(header)}: the matrix has {len(sources)} rows and {len(targets)} columns, "
            "but must name the same nodes once down its side and once along its top"
        )
    return flows_of(_values(grid, body, 1, len(targets), source.notes, source.unit or 1.0), sources, targets)


def _bare(grid: Grid, first: int, network: Network, source: Source) -> Matrices:
    """One square matrix, or a flattened one on each line, as TEAVAR, YATES and the Abilene data set have them."""
    nodes, body = network.matrix_order, range(first, len(grid.rows))
    size, width = len(nodes), max(len(grid.cells(row)) for row in body[: len(nodes)])
    unit = source.unit or network.matrix_unit

    def flows(rows: range, columns: int) -> list[Flow]:
        values = _values(grid, rows, 0, columns, source.notes, unit).reshape(size, size, -1)
        return flows_of(values[:, :, 0], nodes, nodes)

    source.notes.append(order_note(network))
    if width == _ABILENE_VALUES * size * size:
        unit = source.unit or _ABILENE_UNIT
        note = (
            "there are five values a pair, as in the Abilene data set: the first, which is measured, is used"
        )
        source.notes.append(note if source.unit else f"{note}, in 100 bytes per 5 minutes")
    if width in (size * size, _ABILENE_VALUES * size * size):
        return [partial(flows, range(row, row + 1), width) for row in body]
    if len(body) == size and width in (size, size - 1):
        return [partial(flows, body, size)]
    if width > 2 * size:
        raise InputError(f"{grid.place(first)}: the line has {size_mismatch(width, size)}")
    raise InputError(
        f"{grid.place(first)}: the matrix is {len(body)} × {width}, but the network has {size} nodes"
    )


def _values(grid: Grid, rows: range, skip: int, width: int, notes: list[str], unit: float) -> Floats:
    cells: list[str] = []
    for row in rows:
        own = grid.cells(row)[skip:]
        # Text keeps its empty cells, so a short row has lost some. A workbook drops those at the end.
        if len(own) > width or (len(grid.rows[row]) - skip < width and not grid.sheet):
            raise InputError(f"{grid.place(row)}: the row has {len(own)} values where {width} are needed")
        cells += ["0" if cell in _NOTHING else cell for cell in own] + ["0"] * (width - len(own))
    rates = parse_rates(cells, grid.delimiter, lambda index: grid.place(rows[index // width]), notes, unit)
    return np.reshape(rates, (len(rows), width))


def _is_number(cell: str) -> bool:
    return cell.lstrip("+-.,")[:1].isdigit() or cell.lower() in ("nan", "inf")


def _is_headless_list(grid: Grid) -> bool:
    return all(
        len(cells := grid.cells(row)) == 3 and all(cells) and _is_number(cells[2])
        for row in range(min(3, len(grid.rows)))
    )
