"""What a report is made of."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import IO, NamedTuple, Protocol

from wanlab.common.cells import Table
from wanlab.reports.reading.results import Results


class Drawing(Protocol):
    """As much of a matplotlib figure as the page uses."""

    def savefig(self, file: IO[bytes], /, *, format: str, dpi: float = ...) -> None: ...

    def get_figwidth(self) -> float: ...


@dataclass(frozen=True)
class Section:
    name: str
    """Also names the figure's files."""
    title: str
    text: str
    figure: Drawing | None = None
    table: Table | None = None


def by_class(table: Table) -> Table:
    """Without its second column, the class, if there is only one."""
    if len({row[1] for row in table.rows}) > 1:
        return table
    header, *rows = ([row[0], *row[2:]] for row in (table.header, *table.rows))
    return Table(header, rows, table.text_columns - 1)


class Finding(NamedTuple):
    short: str
    """All that the terminal shows."""
    more: str = ""


@dataclass(frozen=True)
class View:
    """How one kind of study is shown, in the results that hold it."""

    is_in: Callable[[Results], bool]
    tables: Callable[[Results], Iterable[Table]]
    """For the terminal."""
    sections: Callable[[Results], Iterable[Section]]
    findings: Callable[[Results], Iterable[Finding]]
    replaces_a_lone_scenario: bool = False
    """Whether PercLoss is left unsaid if there is only one scenario, since the study is about something else."""
    stands_alone: bool = False
    """Whether it takes the place of all that is shown of scenarios and of other studies."""
