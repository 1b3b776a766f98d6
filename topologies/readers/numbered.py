"""Lines of numbers above a table that are no part of it: pandas's headings, and counts of nodes and links."""

from wanlab.common.errors import InputError
from wanlab.topologies.readers.grid import SPACES, Grid
from wanlab.topologies.readers.headings import is_number

_FAR_SMALLER = 5


def numbered_columns(grid: Grid, row: int = 0) -> tuple[int, int]:
    """If the row is 0, 1, 2 and so on: how many cells stand before the 0, and how many from there. Else zeros."""
    cells = list(map(_as_whole, grid.cells(row)))
    skip = cells.index("0") if "0" in cells[:3] else 0
    is_so = cells[skip:] == list(map(str, range(len(cells) - skip))) and not any(map(is_number, cells[:skip]))
    return (
        (skip, len(cells) - skip) if is_so and len(cells) - skip > 1 and row + 1 < len(grid.rows) else (0, 0)
    )


def _as_whole(cell: str) -> str:
    """A spreadsheet may have given it a point."""
    try:
        return str(int(float(cell))) if float(cell).is_integer() else cell
    except ValueError:
        return cell


def drop_heading(grid: Grid, skip: int, notes: list[str], row: int = 0) -> None:
    """With the `skip` columns of the index."""
    notes.append(
        f"{grid.place(row)} only numbers the columns, as pandas does, and is left out"
        + ", with the index at the side" * bool(skip)
    )
    grid.rows = [*grid.rows[:row], *(each[skip:] for each in grid.rows[row + 1 :])]
    del grid.lines[row]


def drop_heading_of_a_list(grid: Grid, notes: list[str]) -> bool:
    """Whether there was one. 0,1,2 could as well be a first entry, from node 0 to node 1 with a rate of 2."""
    skip, count = numbered_columns(grid)
    if count < 3:
        return False
    rows = [cells for row in range(1, min(len(grid.rows), 1000)) if len(cells := grid.cells(row)) > 2]
    if count == 3 and not skip and all(cell.isdigit() for row in rows for cell in row[:2]):
        rates = [float(row[2]) for row in rows if row[2].replace(".", "", 1).isdecimal()]
        is_unlike = ["0", "1"] in (row[:2] for row in rows) or min(rates, default=0) >= 2 * _FAR_SMALLER
        if grid.delimiter == SPACES:
            return False
        if not is_unlike:
            notes.append(
                f"{grid.place(0)} is taken as an entry, though it could be pandas's numbers for the columns"
            )
            return False
    drop_heading(grid, skip, notes)
    return True


def lines_of_counts(grid: Grid, notes: list[str]) -> int:
    """How many lines at the top count the nodes and the links."""
    first = 0
    while first < min(2, len(grid.rows) - 1) and len(grid.cells(first)) == 1:
        first += 1
    counts = [cell for row in range(first or 1) for cell in grid.cells(row)]
    first, listed = first or 1, len(grid.rows) - (first or 1)
    if (
        not listed
        or len(counts) > 3
        or not all(each.isascii() and each.isdigit() and len(each) < 10 for each in counts)
    ):
        return 0
    numbers, rows = list(map(int, counts)), [grid.cells(row) for row in range(first, len(grid.rows))]
    nodes = len({cell for row in rows for cell in row[:2]})
    is_narrower = len(grid.cells(0)) < min(map(len, rows)) > 1
    fits = listed in numbers or listed / 2 in numbers or numbers == [nodes]
    if not (is_narrower or sorted(numbers) == sorted((nodes, listed))):
        return 0
    if not fits and len(numbers) > 1:
        raise InputError(f"{grid.place(0)}: it seems to announce {numbers[1]} links, but {listed} follow")
    notes.append(f"{grid.place(0)} is taken to count the nodes and the links; {nodes} nodes have a link")
    return first
