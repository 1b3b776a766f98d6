"""Demands in tables: CSV and its relatives, and xlsx. This reads lists; `matrix_tables` reads matrices."""

from wanlab.common.errors import InputError, located
from wanlab.common.text import Source
from wanlab.topologies.builder import how_to_name
from wanlab.topologies.demands import DEFAULT_CLASS, Flow
from wanlab.topologies.network import Network
from wanlab.topologies.readers.columns import SAMPLE_ROWS, are_by_number, find_table, headless_table, refusal
from wanlab.topologies.readers.grid import Grid, read_grids
from wanlab.topologies.readers.headings import DEMAND_ROLES, check_roles, is_moment, is_number
from wanlab.topologies.readers.link_tables import is_headless_list
from wanlab.topologies.readers.matrices import Matrices
from wanlab.topologies.readers.matrix_tables import bring_names_to_the_side, matrices_in
from wanlab.topologies.readers.numbered import drop_heading_of_a_list, numbered_columns
from wanlab.topologies.readers.records import NOTHING, Records, cell_name
from wanlab.topologies.readers.unused import listed


def read_matrices(source: Source, network: Network) -> Matrices:
    """Each sheet of a workbook is one more matrix. One that holds none, such as a cover, is passed over."""
    check_roles(source.columns, DEMAND_ROLES)
    grids = read_grids(source)
    found = [_matrices_in(grid, network, source) for grid in grids]
    if not any(found):
        expected = "a header with source, target and demand, or a square matrix of the network's nodes"
        raise refusal(grids[0], DEMAND_ROLES, source.columns, expected)
    source.notes += [
        f"sheet {grid.sheet!r} holds no demands" for grid, own in zip(grids, found, strict=True) if not own
    ]
    return [matrix for own in found for matrix in own]


def _matrices_in(grid: Grid, network: Network, source: Source) -> Matrices:
    notes, given = source.notes, source.columns
    if not given:
        bring_names_to_the_side(grid, network.node_index)
    table = find_table(grid, DEMAND_ROLES, given, notes, network.node_index)
    if table is None and (are_by_number(given) or (not given and _is_headless(grid, network, notes))):
        table = headless_table(grid, 0, "demand", given, notes)
    if table is None:
        return [] if given else matrices_in(grid, network, source)
    series = _listed(table, network, source.unit)
    notes.extend(table.unused_notes())
    source.columns_read = dict(table.titles())
    return series


def _is_headless(grid: Grid, network: Network, notes: list[str]) -> bool:
    """Three rows of three numbers may be a matrix, with a heading or without."""
    known, (skip, count) = network.node_index.keys() | network.dropped, numbered_columns(grid)
    rows = [grid.cells(row) for row in range(min(len(grid.rows), SAMPLE_ROWS))]
    if all(is_number(cell) or cell in NOTHING for cell in rows[-1]):
        has_heading = bool(count) or set(map(cell_name, rows[0])) == known
        if (len(known) == 3 and len(rows) in (3, 3 + has_heading)) or (skip and len(rows) == 4):
            return False
    if count == 3 and all(set(map(cell_name, row[skip : skip + 2])) <= known for row in rows[1:]):
        drop_heading_of_a_list(grid, notes)
    return is_headless_list(grid) and set(map(cell_name, grid.cells(0)[:2])) <= known


def _listed(table: Records, network: Network, unit: float | None) -> Matrices:
    sources, targets = _ends(table, network)
    classes = [name or DEFAULT_CLASS for name in table.names("class", required=False)]

    def flows() -> list[Flow]:
        cells = table.raw("demand")
        if not NOTHING.isdisjoint(cells):
            if "" in cells and table.columns["demand"] not in table.times:
                raise InputError(f"{table.place(cells.index(''))}: the demand is missing")
            cells = ["0" if cell in NOTHING else cell for cell in cells]
        found = list(map(Flow, sources, targets, table.rates("demand", cells, unit).tolist(), classes))
        if "weight" not in table.columns:
            return found
        weights = table.numbers("weight", "1").tolist()
        return [flow._replace(weight=weight) for flow, weight in zip(found, weights, strict=True)]

    if "demand" not in table.columns:
        table.times = _times_along_the_top(table)
        series: Matrices = []
        for place in table.times:
            table.columns["demand"] = place
            series.append(flows().copy)
        del table.columns["demand"]
        return series
    every = flows()
    if not (table.times or "time" in table.given):
        table.times = _unnamed_times(table, every)
    return _by_time(table, every) if table.times and every else [every.copy]


def _ends(table: Records, network: Network) -> tuple[list[str], list[str]]:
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
    return sources, targets


def _times_along_the_top(table: Records) -> list[int]:
    """A list with no column of demands may have one for each time."""
    if times := [place for place in table.unused() if is_moment(table.header[place])]:
        return times
    example = (table.unused_numbers() or [str(len(table.header))])[0]
    found = f"The headings are {listed(repr(each.strip()) for each in table.header)}. " * any(table.header)
    raise InputError(
        f"{table.grid.place(max(table.first - 1, 0))}: the header has no column 'demand'. {found}"
        f"Name it by its heading or number: {how_to_name('demand', example)}"
    )


def _unnamed_times(table: Records, flows: list[Flow]) -> list[int]:
    """Dates under any heading tell matrices apart, if a pair of nodes would otherwise be there twice."""
    rows = table.grid.rows[table.first : table.first + SAMPLE_ROWS]
    dated = [place for place in table.unused() if sum(is_moment(row[place]) for row in rows) > len(rows) / 2]
    return dated if dated and len({(f.source, f.target, f.traffic_class) for f in flows}) < len(flows) else []


def _by_time(table: Records, flows: list[Flow]) -> Matrices:
    series: dict[tuple[str, ...], list[Flow]] = {}
    columns = [list(map(str.strip, table.cells(place))) for place in table.times]
    for moment, flow in zip(zip(*columns, strict=True), flows, strict=True):
        series.setdefault(moment, []).append(flow)
    for place, cells in zip(table.times, columns, strict=True):
        if "" in cells and any(cells):
            raise InputError(f"{table.place(cells.index(''))}: the {table.title(place)} is missing")
    if len(series) > 1 and "time" not in table.given:
        table.notes.append(
            f"the rows make a matrix for each {' and '.join(repr(table.title(each)) for each in table.times)}; "
            f"to add them up, say: {how_to_name('time', 'none')}"
        )
    return [each.copy for each in series.values()]
