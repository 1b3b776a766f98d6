"""Reads networks, demands, tunnels and scenarios. Errors name the file.

Wherever they appear, `unit` is that of numbers which the file gives none, such as `"bit/s"`, and `encoding` is that
of its text, such as `"gbk"`.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from wanlab.common.bulk import collector_paused
from wanlab.common.errors import InputError, located
from wanlab.common.progress import note
from wanlab.common.text import Source
from wanlab.common.units import parse_unit
from wanlab.topologies.builtin import is_builtin, read_builtin
from wanlab.topologies.demands import Demands
from wanlab.topologies.failure_models import DEFAULT_CUTOFF, MAX_SCENARIOS
from wanlab.topologies.network import Arc, Network, Route
from wanlab.topologies.readers import dote, flexile, mininet, objects, teavar, yates
from wanlab.topologies.readers.formats import network_reader
from wanlab.topologies.scenarios import Scenario, checked_scenarios
from wanlab.topologies.series import SeriesReader

_MAIN_FILES = ("topology.txt", "weights.intra")
"""A folder that holds one of these stands for it."""


def load_network(
    source: Any,
    *,
    capacity: float | None = None,
    default_capacity: float | None = None,
    unit: str | None = None,
    encoding: str | None = None,
) -> Network:
    """A file, a built-in network such as `zoo/Ibm`, a networkx graph, or a Mininet `Topo` or its class.

    `capacity` goes to every link; `default_capacity` to those that have none.
    """
    if not isinstance(source, str | Path):
        return objects.read_object(source, parse_unit(unit) if unit else None).build(
            capacity, default_capacity
        )
    if is_builtin(source):
        return read_builtin(str(source)).build(capacity, default_capacity)
    path = Path(source)
    path = next((path / name for name in _MAIN_FILES if path.is_dir() and (path / name).exists()), path)
    with located(path), collector_paused():
        if script := mininet.script_named(path):
            return mininet.read_script(replace(script, encoding=encoding)).build(capacity, default_capacity)
        file = Source(path, encoding, unit)
        builder = network_reader(file)(file)
        builder.notes[:0] = file.notes
        return builder.build(capacity, default_capacity)


def load_demands(
    path: str | Path,
    network: Network,
    matrix: int | None = None,
    *,
    separate: bool = False,
    unit: str | None = None,
    encoding: str | None = None,
) -> Demands:
    """One matrix of a file or a folder of files; unless `matrix` says which, the first that is not empty.

    Rows for the same pair are summed, unless `separate` keeps each as a flow of its own.
    """
    with collector_paused():
        series = SeriesReader(network, separate, unit, encoding).series(path)
        if not 0 <= (matrix or 0) < len(series):
            raise InputError(
                f"{path}: there is no matrix {matrix or 0}; it holds {len(series)}, counted from 0"
            )
        for place in range(len(series)) if matrix is None else [matrix]:
            if (demands := series[place]()).flows:
                break
        else:
            raise InputError(f"{path}: there is no demand between two different nodes")
    if matrix is not None or len(series) == 1:
        return demands
    used = f"matrix {place}, the first that is not empty," if place else "the first"
    return replace(
        demands, notes=(*demands.notes, f"{Path(path).name} holds {len(series)} matrices; {used} is used")
    )


def load_series(
    path: str | Path, network: Network, *, unit: str | None = None, encoding: str | None = None
) -> list[Demands]:
    """Every matrix of a file or a folder of files. Some may be empty."""
    with collector_paused():
        return [read() for read in SeriesReader(network, False, unit, encoding).series(path)]


def load_tunnels(
    path: str | Path, network: Network, *, encoding: str | None = None
) -> dict[Arc, tuple[Route, ...]]:
    with located(path):
        file = Source(Path(path), encoding)
        if "->" in file.text:
            tunnels = yates.read_tunnels(file, network)
        else:
            tunnels = (dote if dote.fits(file.text) else flexile).read_tunnels(file.text, network)
        if not tunnels:
            raise InputError("it has no tunnel")
    note(*file.notes)
    return tunnels


def load_scenarios(
    path: str | Path, network: Network, cutoff: float = DEFAULT_CUTOFF, *, encoding: str | None = None
) -> tuple[Scenario, ...]:
    """The file's scenarios that are at least as probable as `cutoff`."""
    with located(path):
        file = Source(Path(path), encoding)
        read = teavar.read_scenarios if network_reader(file) is teavar.read_network else _listed_scenarios
        scenarios = read(file, network, cutoff)
    note(*file.notes)
    return scenarios


def _listed_scenarios(source: Source, network: Network, cutoff: float) -> tuple[Scenario, ...]:
    if source.text.count("\n") > MAX_SCENARIOS + 1:
        raise InputError(f"it has more than the limit of {MAX_SCENARIOS:,} scenarios")
    scenarios = checked_scenarios(flexile.read_scenarios(source.text, network))
    kept = tuple(scenario for scenario in scenarios if scenario.probability >= cutoff)
    if not kept:
        raise InputError(f"no scenario is as probable as the cutoff {cutoff:g}")
    if left := len(scenarios) - len(kept):
        source.notes.append(
            f"{left:,} scenario(s) of {source.path.name} are below the cutoff {cutoff:g}, and left out"
        )
    return kept
