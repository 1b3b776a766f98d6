"""The matrices of a file or a folder. Each is read when it is wanted, so one of a long series costs little."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

from wanlab.common.errors import InputError, located
from wanlab.common.progress import track
from wanlab.common.text import Columns, Source
from wanlab.common.words import counted
from wanlab.topologies.builder import implausible
from wanlab.topologies.builtin import is_builtin, read_builtin_demands
from wanlab.topologies.demands import Demands, Flow
from wanlab.topologies.network import Network
from wanlab.topologies.readers.capture import is_capture
from wanlab.topologies.readers.formats import demand_reader
from wanlab.topologies.readers.matrices import Matrices
from wanlab.topologies.readers.unused import listed
from wanlab.topologies.replay import mapped_capture

Series = list[Callable[[], Demands]]


@dataclass(eq=False)
class SeriesReader:
    network: Network
    separate: bool = False
    unit: str | None = None
    encoding: str | None = None
    columns: Columns | None = None

    def __post_init__(self) -> None:
        self._opened = lru_cache(maxsize=1)(self._open)  # a folder's files are not all held at once

    def series(self, source: str | Path) -> Series:
        if is_builtin(source):
            with located(source):
                return [
                    partial(self._finished, read_builtin_demands(str(source), self.network, self.unit), [])
                ]
        path = Path(source)
        if is_capture(path):
            replay = mapped_capture(path, self.network)
            return [partial(self._finished, replay.flows, replay.notes)]
        counts, notes = self._survey(path) if path.is_dir() else ({path: len(self._opened(path)[1])}, [])
        return [
            partial(self._read, each, place, notes)
            for each, count in counts.items()
            for place in range(count)
        ]

    def _open(self, path: Path) -> tuple[Source, Matrices]:
        with located(path):
            file = Source(path, self.encoding, self.unit, self.columns)
            return file, demand_reader(file)(file, self.network)

    def _read(self, path: Path, place: int, notes: list[str]) -> Demands:
        file, matrices = self._opened(path)
        with located(path):
            return self._finished(matrices[place](), [*file.notes, *notes], file.columns_read)

    def _survey(self, folder: Path) -> tuple[dict[Path, int], list[str]]:
        """How many matrices each file of the series holds. A bad file that is named like them is an error."""
        entries = sorted((each for each in folder.iterdir() if not each.name.startswith(".")), key=_in_order)
        counts, errors = {}, {}
        for path in track([each for each in entries if each.is_file()], f"Reading {folder.name}"):
            try:
                counts[path] = len(self._opened(path)[1])
            except InputError as error:
                errors[path] = error
        if not counts:
            raise next(iter(errors.values()), InputError(f"{folder}: the folder holds no file"))
        endings = Counter(_ending(path) for path, count in counts.items() for _ in range(count))
        counts = {
            path: count for path, count in counts.items() if endings[_ending(path)] == max(endings.values())
        }
        patterns = set(map(_pattern, counts))
        for path, failure in errors.items():
            if _pattern(path) in patterns:
                raise failure
        others = [each.name for each in entries if each not in counts]
        note = f"{counted(len(others), 'file')} in {folder.name} left out, as not of its series: {listed(others)}"
        return counts, [note] if others else []

    def _finished(
        self, flows: list[Flow], notes: list[str], columns: Mapping[str, str] | None = None
    ) -> Demands:
        dropped = self.network.dropped
        kept = [flow for flow in flows if dropped.isdisjoint(flow.pair)] if dropped else flows
        pruned = (
            sum(flow.demand > 0 for flow in flows) - sum(flow.demand > 0 for flow in kept) if dropped else 0
        )
        if pruned:
            notes = [*notes, f"{counted(pruned, 'demand')} of dropped nodes left out"]
        notes = [*notes, *implausible("demand", max((flow.demand for flow in kept), default=0.0), least=0.0)]
        return Demands.merged(kept, notes, separate=self.separate, empty_is_fine=True, columns=columns)


def _in_order(path: Path) -> list[str | int]:
    """2 comes before 10."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"([0-9]+)", path.name))]


def _pattern(path: Path) -> str:
    return re.sub(r"[0-9]+", "0", path.name)


def _ending(path: Path) -> str:
    return Path(_pattern(path).lower().removesuffix(".gz")).suffix
