"""A network as a table with a row for each link: CSV and its relatives, and xlsx."""

import re
import unicodedata
from collections.abc import Callable
from typing import TypeVar

from wanlab.common.errors import InputError, located
from wanlab.common.text import Source, parse_index
from wanlab.common.units import parse_seconds
from wanlab.common.words import counted
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.network import Circuit, LinkTraits
from wanlab.topologies.parallel import checked_members, checked_parallel
from wanlab.topologies.readers.columns import are_by_number, find_table, headless_table, refusal
from wanlab.topologies.readers.grid import Grid, read_grids
from wanlab.topologies.readers.headings import LINK_ROLES, Heading, check_roles, is_number
from wanlab.topologies.readers.numbered import drop_heading_of_a_list, lines_of_counts
from wanlab.topologies.readers.outages import FIGURES, parse_circuit
from wanlab.topologies.readers.records import Records
from wanlab.topologies.readers.unused import listed, unused
from wanlab.topologies.traits import parse_traits

Value = TypeVar("Value")
_YES, _NO = ("yes", "y", "true", "1"), ("no", "n", "false", "0", "")
_MULTIPLE = re.compile(
    r"(?i)(?P<before>\d{1,4})\s*[x×*]\s*(?P<rate>\S.*)|(?P<first>.*\S)\s*[x×*]\s*(?P<after>\d{1,4})"
)


def read_network(source: Source) -> NetworkBuilder:
    table = _table(source, grids := read_grids(source))
    builder, ways = NetworkBuilder(source.name), [cell.strip().lower() for cell in table.raw("directed")]
    columns = (
        table.names("source"),
        table.names("target"),
        _capacities(table, source.unit),
        table.numbers("weight", "1").tolist(),
        _traits(table),
        _circuits(table),
        _if_readable(table, ("parallel",), lambda word: bool(word) and checked_parallel(word) == "separate"),
    )
    for record, (tail, head, (capacity, members), weight, traits, circuit, is_routed) in enumerate(
        zip(*columns, strict=True)
    ):
        with located(table.place(record)):
            if ways[record] not in _YES + _NO:
                raise InputError(f"'directed' must be yes or no, not {ways[record]!r}")
            builder.add_link(
                tail,
                head,
                capacity,
                weight,
                two_way=ways[record] in _NO,
                traits=traits,
                circuit=circuit,
                is_routed=is_routed,
                members=members,
            )
    if "directed" not in table.columns:
        builder.settle_directions()
    _read_matrix_layout(table, builder)
    source.notes += _names_alike([*columns[0], *columns[1]])
    source.notes.extend(table.unused_notes())
    source.notes += unused("sheet", (grid.sheet for grid in grids if grid is not table.grid))
    builder.columns, builder.unused_numbers = dict(table.titles()), table.unused_numbers()
    return builder


def is_a_table(source: Source) -> bool:
    """With a header that names the links' ends."""
    return any(find_table(grid, LINK_ROLES, source.columns, []) for grid in read_grids(source))


def _table(source: Source, grids: list[Grid]) -> Records:
    """Of several sheets, the first that has capacities, or else the first that has links."""
    given, grid, notes = source.columns, grids[0], source.notes
    check_roles(given, LINK_ROLES)
    tables = [table for each in grids if (table := find_table(each, LINK_ROLES, given, []))]
    if table := next((each for each in tables if "capacity" in each.columns), tables[0] if tables else None):
        notes += table.notes
        table.notes = notes
        return table
    had_numbers, first = drop_heading_of_a_list(grid, notes), lines_of_counts(grid, notes)
    if are_by_number(given) or (not given and (first or had_numbers or is_headless_list(grid))):
        return headless_table(grid, first, "capacity", given, notes)
    raise refusal(grid, LINK_ROLES, given, "a header with source, target and capacity")


def is_headless_list(grid: Grid) -> bool:
    return all(
        len(cells := grid.cells(row)) == 3 and all(cells) and is_number(cells[2])
        for row in range(min(3, len(grid.rows)))
    )


def _names_alike(names: list[str]) -> list[str]:
    alike: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        alike.setdefault(
            unicodedata.normalize("NFKC", name).casefold().rstrip(".").replace(" ", ""), []
        ).append(name)
    found = [" and ".join(map(repr, own)) for own in alike.values() if len(own) > 1]
    return [f"these are taken as different nodes, though their names hardly differ: {listed(found)}"] * bool(
        found
    )


def _capacities(table: Records, unit: float | None) -> list[tuple[float | None, int]]:
    """Each with its number of members. A cell such as 2x10G has two."""
    cells, counts = table.stated("capacity"), []
    divisions = _if_readable(
        table, ("members",), lambda cell: checked_members(parse_index(cell or "1", "a count"))
    )
    for record, cell in enumerate(cells):
        found = _MULTIPLE.fullmatch(cell)
        with located(table.place(record)):
            counts.append(checked_members(int(found["before"] or found["after"])) if found else 1)
        cells[record] = found["rate"] or found["first"] if found else cell
    rates = table.rates("capacity", [cell or "0" for cell in cells], unit).tolist()
    return [
        (count * rate if cell else None, count if count > 1 else parts)
        for cell, rate, count, parts in zip(cells, rates, counts, divisions, strict=True)
    ]


def _traits(table: Records) -> list[LinkTraits]:
    delays = table.with_units("delay", "ms")
    if "round_trip" in table.columns:
        halves = _if_readable(
            table, ("round_trip",), lambda cell: cell and f"{parse_seconds(cell) / 2!r} s", "ms"
        )
        delays = [own or half for own, half in zip(delays, halves, strict=True)]
    if (place := table.columns.get("round_trip")) is not None:
        table.notes.append(f"{table.title(place)!r} is a round trip, so half of it is taken as the delay")
    elif (place := table.columns.get("delay")) is not None and Heading(table.header[place]).is_round_trip:
        table.notes.append(
            f"{table.title(place)!r} is taken as one way; to have it halved, name it 'round_trip'"
        )
    found = []
    if any(delays) and (silent := [table.place(record) for record, own in enumerate(delays) if not own]):
        table.notes.append(f"no delay is given for {counted(len(silent), 'link')}, the first at {silent[0]}")
    for record, own in enumerate(
        zip(delays, table.with_units("queue"), table.with_units("loss"), strict=True)
    ):
        with located(table.place(record)):
            found.append(LinkTraits(**parse_traits(dict(zip(("delay", "queue", "loss"), own, strict=True)))))
    return found


def _circuits(table: Records) -> list[Circuit]:
    for role, needed in (("mtbf", "mttr"), ("mttr", "mtbf")):
        if role in table.columns and needed not in table.columns:
            table.notes.append(
                f"{table.title(table.columns.pop(role))!r} is of no use without the {needed.upper()}"
            )
        elif any(cell[-1:].isdigit() and ":" not in cell for cell in table.stated(role)):
            unit = Heading(table.header[table.columns[role]]).other_unit
            table.notes += [] if unit else [f"the {role.upper()} is taken to be in hours"]
    chances = [
        _if_readable(
            table, roles, lambda *cells, roles=roles: parse_circuit(dict(zip(roles, cells, strict=True)))
        )
        for roles in (FIGURES[:1], FIGURES[1:2], FIGURES[2:4])
    ]
    return [
        parse_circuit({"srlg": groups})._replace(
            outage=next((e.outage for e in own if e.outage is not None), None)
        )
        for groups, *own in zip(table.stated("srlg"), *chances, strict=True)
    ]


def _if_readable(
    table: Records, roles: tuple[str, ...], parse: Callable[..., Value], unit: str = ""
) -> list[Value]:
    """Per row. A column that the network can do without, and that was only guessed at, is left out if it is not so."""
    found = []
    try:
        is_text = roles[0] in ("parallel", "members")
        columns = [table.stated(role) if is_text else table.with_units(role, unit) for role in roles]
        for record, cells in enumerate(zip(*columns, strict=True)):
            with located(table.place(record)):
                found.append(parse(*cells))
    except InputError as error:
        if any(role in table.given for role in roles):
            raise
        titles = " and ".join(repr(table.title(table.columns.pop(role))) for role in roles)
        table.notes.append(f"{titles} cannot be the {' and '.join(roles)}: {error}")
        return [parse(*[""] * len(roles))] * len(table.raw(roles[0]))
    return found


def _read_matrix_layout(table: Records, builder: NetworkBuilder) -> None:
    """As `export_network` writes it: each end's places in a matrix without names, and that matrix's unit."""
    if "matrix_unit" in table.columns:
        builder.matrix_unit = float(table.numbers("matrix_unit", "0").max(initial=0))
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
