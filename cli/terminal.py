"""Results go to standard output; progress and warnings to standard error. Users' text is never markup."""

import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from rich import box, progress
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from wanlab.common.cells import Table, printable

Item = TypeVar("Item")
_LOG_EVERY_SECONDS = 10.0


def say(text: str = "") -> None:
    print(printable(text))


def complain(text: str) -> None:
    print(printable(text), file=sys.stderr)


def ask(question: str) -> str:
    """It reads no further than its line, which leaves piped commands to whoever reads next."""
    os.write(sys.stdout.fileno(), printable(question).encode())
    line = b""
    while (letter := os.read(0, 1)) not in (b"\n", b""):
        line += letter
    return line.decode(errors="replace").rstrip("\r")


def print_table(table: Table) -> None:
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place, heading in enumerate(table.header):
        justify = "left" if place < table.text_columns else "right"
        drawn.add_column(Text(printable(heading).replace(", ", "\n")), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in table.rows:
        drawn.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 160).print(drawn)


class _Watcher:
    """Bars on a terminal; elsewhere, a line now and then."""

    def __init__(self, bars: progress.Progress) -> None:
        self._bars = bars
        self._logged_at = time.monotonic()
        self._depth = 0

    def track(self, items: Iterable[Item], description: str, total: int | None) -> Iterator[Item]:
        task = self._bars.add_task(printable(description), total=total)
        if not self._depth:
            self._log(description)
        self._depth += 1
        try:
            for done, item in enumerate(items, start=1):
                yield item
                self._bars.advance(task)
                if total and time.monotonic() > self._logged_at + _LOG_EVERY_SECONDS:
                    self._log(f"{description}: {done} of {total}")
        finally:
            self._depth -= 1
            self._bars.remove_task(task)

    def warn(self, message: str) -> None:
        self._bars.console.print(Text(printable(f"note: {message}")), soft_wrap=True)

    def _log(self, line: str) -> None:
        self._logged_at = time.monotonic()
        if self._bars.disable:
            complain(line)


@contextmanager
def showing_progress() -> Iterator[None]:
    from wanlab.common.progress import watching

    console = Console(stderr=True)
    bars = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn("{task.completed:.0f}/{task.total:.0f}"),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )
    with bars, watching(_Watcher(bars)):
        yield
