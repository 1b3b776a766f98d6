"""A table's header: where it is, and which column is which. What the user names counts before any guess."""

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from wanlab.common.errors import InputError, located
from wanlab.common.text import Columns
from wanlab.topologies.builder import clean_name, how_to_name
from wanlab.topologies.readers.grid import TITLE_ROWS, Grid, titles_above
from wanlab.topologies.readers.headings import (
    ENDS,
    RATES,
    WEAK,
    Heading,
    is_moment,
    is_money,
    is_number,
    rate_unit_in,
)
from wanlab.topologies.readers.records import NOTHING, Records, cell_name
from wanlab.topologies.readers.unused import listed

Roles: TypeAlias = Mapping[str, tuple[str, str]]
SAMPLE_ROWS = 50
_ANY_UNIT = re.compile(
    r"(?i)(in\s+)?([kmgt]?(bps|b|bits?|bytes?)(/s(ec)?)?|[muµμn]?s(ec)?|%|percent|packets|pkts|h|hours|days|years)"
)
_WITH_RATE_UNIT = re.compile(
    r"(?i)(\d+\s*[x×*]\s*)?[\d.,]+\s*([kmgt](bps|b/s|bits?(/s)?|b?e|ige)|(?-i:[GT]))"
)
_NO_CAPACITY = re.compile(r"(?i)use|util|load|traffic|peak|spare|free|avail|resid|reserv|avg|mean")
_NO_DELAY = ("min", "minutes", "h", "hr", "hrs", "hours", "days", "weeks", "months", "years")


def find_table(
    grid: Grid, roles: Roles, given: Columns, notes: list[str], nodes: Container[str] = ()
) -> Records | None:
    """Under the first row that names a source and a target, unless it is a matrix's row of `nodes`."""
    grid.uncomment_header(lambda cells: _Header(cells, [], roles, {}).names_both_ends())
    for row in range(min(TITLE_ROWS, len(grid.rows))):
        cells = grid.cells(row)
        if len(cells) > 2 and all(cell_name(cell) in nodes for cell in cells[1:]) and not given:
            return None
        below = [grid.cells(each) for each in range(row + 1, min(row + 1 + SAMPLE_ROWS, len(grid.rows)))]
        header = _Header(cells, below, roles, given)
        if not header.is_one():
            continue
        with located(grid.place(row)):
            columns, times = header.choose(notes)
        _turn_teavars_ends(cells, columns, given, notes)
        notes += titles_above(row)
        headings, units = grid.rows[row][: len(cells)], _units_under(grid, row, columns)
        if len(below) > 2 and all(own[len(cells) :] == [str(count)] for count, own in enumerate(below)):
            headings.append("")  # pandas's index, which has been moved to the end
        for place, unit in units.items():
            headings[place] += f" ({unit})"
        return Records(grid, row + 1 + bool(units), columns, headings, notes, given.keys(), times)
    return None


def headless_table(grid: Grid, first: int, last: str, given: Columns, notes: list[str]) -> Records:
    """Unless the user says otherwise: the source, the target and, if there is just one more column, the `last`."""
    width = max(len(grid.cells(row)) for row in range(first, min(first + SAMPLE_ROWS, len(grid.rows))))
    with located(grid.place(first)):
        columns = {role: _place(role, own, [""] * width) for role, own in given.items() if not _is_none(own)}
        free = [place for place in range(width) if place not in columns.values()]
        wanted = [role for role in (*ENDS, last) if role not in given]
        guessed = dict(
            zip(wanted if len(free) == len(wanted) else [r for r in wanted if r in ENDS], free, strict=False)
        )
        if not set(ENDS) <= (columns := guessed | columns).keys():
            raise InputError("no columns are left for the source and the target; they are counted from 1")
    if list(guessed.items()) == [("source", 0), ("target", 1), (last, 2)]:
        notes.append(f"there is no header; the columns are taken as source, target and {last}")
    elif guessed:
        taken = (f"column {place + 1} as the {role}" for role, place in guessed.items())
        notes.append(f"there is no header; taken are {', '.join(taken)}")
    times = [columns.pop("time")] if "time" in columns else []
    return Records(grid, first, columns, [""] * width, notes, given.keys(), times)


def are_by_number(given: Columns) -> bool:
    return bool(given) and all(_is_none(own) or str(own).strip().isdigit() for own in given.values())


def refusal(grid: Grid, roles: Roles, given: Columns, expected: str) -> InputError:
    """For a grid in which no table was found."""
    rows = range(min(TITLE_ROWS, len(grid.rows)))
    row = max(rows, key=lambda each: sum(map(bool, grid.cells(each))))
    cells = grid.cells(row)
    header = _Header(cells, [grid.cells(each) for each in rows[row + 1 :]], roles, given)
    found = f"Its {'headings are' if header.has_only_words() else 'cells are'} {listed(repr(c[:40]) for c in cells)}"
    for role, own in given.items():
        if not _is_none(own) and header.place_of(own) is None:
            return InputError(f"{grid.place(row)}: there is no column {own!r} for the {role}. {found}")
    missing = [end for end in ENDS if end not in given and not header.candidates(end)] or list(ENDS)
    example = min(ENDS.index(missing[0]), len(cells) - 1)
    option = how_to_name(missing[0], cells[example][:40] if header.has_only_words() else str(example + 1))
    return InputError(
        f"{grid.place(row)}: expected {expected}, but no column is known as the {' or the '.join(missing)}; "
        f"nor is this any other format that wanlab reads. {found}. Name a column by its heading or number: {option}"
    )


@dataclass
class _Header:
    cells: Sequence[str]
    below: Sequence[Sequence[str]]
    roles: Roles
    given: Columns

    def __post_init__(self) -> None:
        self._headings = [Heading(cell[:200]) for cell in self.cells]

    def has_only_words(self) -> bool:
        return not any(map(is_number, self.cells))

    def place_of(self, column: object) -> int | None:
        """A number is never taken for a heading."""
        if re.fullmatch("[0-9]{1,8}", wanted := _folded(str(column))):
            return int(wanted) - 1 if 1 <= int(wanted) <= len(self.cells) else None
        return next((place for place, cell in enumerate(self.cells) if _folded(cell) == wanted), None)

    def names_both_ends(self) -> bool:
        return all(any(rank[0] < WEAK for rank, _ in self.candidates(end)) for end in ENDS)

    def is_one(self) -> bool:
        """Whether this row is the header."""
        named = [own for own in self.given.values() if not _is_none(own)]
        if any(self.place_of(own) is None for own in named):
            return False
        guessed = [self.candidates(end) for end in ENDS if end not in self.given]
        if not all(guessed):
            return False
        if named and not are_by_number(self.given):
            return True
        if not guessed:
            return self._stands_out()
        if all(own[0][0][0] < WEAK or len(self.cells[own[0][1]]) > 1 for own in guessed):
            return True
        # Single letters could as well be nodes, in a matrix or in a list that has no header.
        return any(self.candidates(role) for role in self.roles if role not in ENDS)

    def _stands_out(self) -> bool:
        """With words over a column of numbers, or as no node's name."""
        columns = [own for place in range(len(self.cells)) if (own := self._column(place))]
        ends = {cell for end in ENDS for cell in self._column(self.place_of(self.given[end]) or 0)}
        has_numbers = any(all(map(is_number, own[1:] or own)) for own in columns)
        return self.has_only_words() and (has_numbers or ends.isdisjoint(self.cells))

    def candidates(self, role: str) -> list[tuple[tuple[int, ...], int]]:
        """By their headings, as far as their cells bear those out: each with its rank, the best first."""
        found = []
        for place, heading in enumerate(self._headings):
            rank = heading.rank_as_end(role) if role in ENDS else heading.rank_as(role, self.roles)
            if rank is not None and self._may_hold(role, heading, self._column(place)):
                found.append((rank, place))
        with_numbers = [each for each in found if any(map(is_number, self._column(each[1])))]
        return sorted(with_numbers if role in RATES and with_numbers else found)

    def choose(self, notes: list[str]) -> tuple[dict[str, int], list[int]]:
        """The column of each role, and those that hold a time."""
        columns = {r: _place(r, own, self.cells, self) for r, own in self.given.items() if not _is_none(own)}
        if len(set(columns.values())) < len(columns):
            raise InputError("one column is named for two things; numbers count from 1")
        for role in self.roles:
            free = [each for each in self.candidates(role) if each[1] not in columns.values()]
            if (
                role in self.given
                or role == "time"
                or (role == "round_trip" and "delay" in {*columns, *self.given})
            ):
                continue
            if (
                len(free) > 1
                and free[0][0] == free[1][0]
                and role in (*ENDS, *RATES, "weight", "delay", "class")
            ):
                one, other = (self.cells[place] for _, place in free[:2])
                raise InputError(
                    f"two columns are called {one!r}; choose by number: {how_to_name(role, str(free[0][1] + 1))}"
                    if one == other
                    else f"both {one!r} and {other!r} could be the {role}; choose: {how_to_name(role, one)}"
                )
            if free:
                columns[role] = free[0][1]
                notes += self._guess_in_words(role, *free[0])
            elif role in RATES and (place := self._only_column_of_rates(role, columns)) is not None:
                columns[role] = place
                notes.append(f"{self.cells[place]!r} is taken as the {role}, since only it holds rates")
        if not set(ENDS) <= columns.keys():
            raise InputError("no columns are left for the source and the target; numbers count from 1")
        times = [columns.pop("time")] if "time" in columns else []
        if "time" in self.roles and "time" not in self.given:
            times = sorted(place for _, place in self.candidates("time") if place not in columns.values())
        return columns, times

    def _column(self, place: int) -> list[str]:
        return [row[place] for row in self.below if place < len(row) and row[place] not in NOTHING]

    def _may_hold(self, role: str, heading: Heading, cells: Sequence[str]) -> bool:
        if role in ENDS:
            return not (cells and all(map(is_moment, cells)))
        if role == "weight":
            is_a_price = heading.is_money or any(map(is_money, cells))
            return not (is_a_price or (heading.words == ("cost",) and not _is_of_routing(heading.remark)))
        if role == "delay":
            return not heading.is_round_trip and heading.other_unit.lower() not in _NO_DELAY
        if role == "unit":
            return all(map(rate_unit_in, cells))
        return role not in RATES or not _NO_CAPACITY.search(heading.remark) or role == "demand"

    def _guess_in_words(self, role: str, rank: tuple[int, ...], place: int) -> list[str]:
        name, heading = repr(self.cells[place]), self._headings[place]
        if role in ENDS and rank[0] == WEAK:
            return [f"{name} is taken as the {role}"]
        if role == "weight" and heading.words == ("cost",) and not heading.remark:
            return [
                f"{name} is taken as the routing weight; if it is a price, say: {how_to_name(role, 'none')}"
            ]
        if role == "members":
            return [f"{name} is taken as the number of equal circuits that share each link's capacity"]
        return []

    def _only_column_of_rates(self, role: str, columns: Mapping[str, int]) -> int | None:
        found = [
            place
            for place, cell in enumerate(self.cells)
            if place not in columns.values()
            and (own := self._column(place))
            and (any(map(is_number, own)) if rate_unit_in(cell) else all(map(_WITH_RATE_UNIT.fullmatch, own)))
            and not (role == "capacity" and _NO_CAPACITY.search(cell))
        ]
        return found[0] if len(found) == 1 else None


def _is_none(column: object) -> bool:
    return column is None or str(column).strip().lower() in ("", "none")


def _is_of_routing(remark: str) -> bool:
    return not remark or bool(re.search(r"(?i)ospf|igp|is-?is|rout|metric|weight|hop", remark))


def _folded(heading: str) -> str:
    return " ".join(clean_name(heading).casefold().split())


def _place(role: str, column: object, cells: Sequence[str], header: _Header | None = None) -> int:
    place = (header or _Header(cells, [], {}, {})).place_of(column)
    if place is None:
        raise InputError(
            f"there is no column {column} for the {role}: there are {len(cells)}, counted from 1"
        )
    return place


def _turn_teavars_ends(
    header: Sequence[str], columns: dict[str, int], given: Columns, notes: list[str]
) -> None:
    if not given.keys().isdisjoint(ENDS):
        return
    if [re.sub(r"[\W_]", "", cell.lower()) for cell in header[:2]] == ["tonode", "fromnode"]:
        columns["source"], columns["target"] = 0, 1
        notes.append("as in TEAVAR's files, the first column is the source, though it is headed to_node")
    elif header[columns["source"]].lower() == "from_node" and columns["source"] > columns["target"]:
        notes.append("from_node is taken as the source; in TEAVAR's files it is the target")


def _units_under(grid: Grid, header: int, columns: Mapping[str, int]) -> dict[int, str]:
    """By column, if the next row holds units and no number."""
    cells = grid.cells(header + 1) if header + 1 < len(grid.rows) else []
    below = {
        place: cells[place].strip("()[] ")
        for name, place in columns.items()
        if name not in (*ENDS, "unit") and place < len(cells)
    }
    if any(character.isdigit() for cell in below.values() for character in cell):
        return {}
    units = {place: cell for place, cell in below.items() if _ANY_UNIT.fullmatch(cell)}
    for name in (*RATES, "delay") if units else ():
        if (place := columns.get(name, -1)) not in units and below.get(place, "").strip("-–—"):
            raise InputError(f"{grid.place(header + 1)}: {below[place]!r} is not a unit for the {name}")
    return units
