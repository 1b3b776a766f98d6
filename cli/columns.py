"""The flags `--column` and `--demand-column`."""

from contextlib import suppress
from pathlib import Path

from wanlab.common.errors import InputError


def columns_by_file(
    common: list[str], own: list[str], topology: str, demands: str | None, encoding: str | None
) -> tuple[dict[str, str], dict[str, str]]:
    """For the network and for the demands. A heading goes to each file that has it, and a number to the network's."""
    from wanlab.topologies.readers.headings import DEMAND_ROLES, LINK_ROLES

    named, of_links, of_demands = _parsed(common, "--column"), {}, {}
    if own and not demands:
        raise InputError("--demand-column needs --demands")
    if not (demands and named):
        return named, _parsed(own, "--demand-column")
    in_links, in_demands = _cells(topology, encoding), _cells(demands, encoding)
    are_all_of_demands = not in_links or (named.keys() <= DEMAND_ROLES.keys() and "demand" in named)
    for role, column in named.items():
        is_heading = not column.isdigit() and column.casefold() in in_links | in_demands
        fits = (
            [column.casefold() in cells for cells in (in_links, in_demands)]
            if is_heading
            else [not are_all_of_demands, are_all_of_demands]
        )
        if role not in DEMAND_ROLES or (role in LINK_ROLES and fits[0]):
            of_links[role] = column
        if role in DEMAND_ROLES and (role not in LINK_ROLES or fits[1]):
            of_demands[role] = column
    return of_links, of_demands | _parsed(own, "--demand-column")


def _parsed(settings: list[str], flag: str) -> dict[str, str]:
    for setting in settings:
        if "=" not in setting:
            raise InputError(f'{flag} {setting}: say what it holds, as in {flag} source="{setting}"')
    return {
        role.strip().lower(): column.strip() for role, column in (each.split("=", 1) for each in settings)
    }


def _cells(file: str, encoding: str | None) -> set[str]:
    """Of a table's first rows."""
    from wanlab.common.text import Source
    from wanlab.topologies.readers.grid import TITLE_ROWS, read_grids

    with suppress(InputError):
        grids = read_grids(Source(Path(file), encoding))
        return {cell.strip().casefold() for grid in grids for row in grid.rows[:TITLE_ROWS] for cell in row}
    return set()
