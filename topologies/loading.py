"""Reads networks, demands, tunnels and scenarios. Errors name the file.

Wherever they appear, `unit` is that of numbers which the file gives none, such as `"bit/s"`, and `encoding` is that
of its text, such as `"gbk"`. `columns` says which column of a table holds what, by heading or by number from 1, as in
`{"source": "A End", "capacity": 4}`.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from wanlab.common.errors import InputError, located
from wanlab.common.garbage import collector_paused
from wanlab.common.progress import note
from wanlab.common.text import Columns, Source
from wanlab.common.units import parse_unit
from wanlab.common.words import counted
from wanlab.topologies.availability import circuits_from, stated_failures, stated_groups
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.builtin import is_builtin, read_builtin
from wanlab.topologies.demands import Demands
from wanlab.topologies.failure_models import DEFAULT_CUTOFF, MAX_SCENARIOS
from wanlab.topologies.network import Arc, Network, Route
from wanlab.topologies.parallel import Parallel, checked_parallel
from wanlab.topologies.readers import dote, flexile, link_tables, mininet, objects, teavar, yates
from wanlab.topologies.readers.formats import network_reader
from wanlab.topologies.routes import arcs_along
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
    columns: Columns | None = None,
    parallel: Parallel | None = None,
    directed: bool | None = None,
) -> Network:
    """A file, a built-in network such as `zoo/Ibm`, a networkx graph, or a Mininet `Topo` or its class.

    `capacity` goes to every link; `default_capacity` to those that have none. `parallel` is `"bundle"`,
    `"separate"` or `"merged"`. `directed` says whether each entry is one direction, whatever the file does.
    """
    kind = parallel and checked_parallel(parallel)

    def built(builder: NetworkBuilder) -> Network:
        if directed is not None:
            builder.set_directions(directed)
        return builder.build(capacity, default_capacity, kind)

    if columns and (not isinstance(source, str | Path) or is_builtin(source) or mininet.script_named(source)):
        raise InputError("columns can be named only in a table or a graph's file")
    if not isinstance(source, str | Path):
        return built(objects.read_object(source, parse_unit(unit) if unit else None))
    if is_builtin(source):
        return built(read_builtin(str(source)))
    path = Path(source)
    path = next((path / name for name in _MAIN_FILES if path.is_dir() and (path / name).exists()), path)
    with located(path), collector_paused():
        if script := mininet.script_named(path):
            return built(mininet.read_script(replace(script, encoding=encoding)))
        file = Source(path, encoding, unit, columns)
        builder = network_reader(file)(file)
        builder.notes[:0] = file.notes
        return built(builder)


def load_demands(
    path: str | Path,
    network: Network,
    matrix: int | None = None,
    *,
    separate: bool = False,
    unit: str | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
) -> Demands:
    """One matrix of a file or a folder of files; unless `matrix` says which, the first that is not empty.

    Rows for the same pair are summed, unless `separate` keeps each as a flow of its own.
    """
    with collector_paused():
        series = SeriesReader(network, separate, unit, encoding, columns).series(path)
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
    path: str | Path,
    network: Network,
    *,
    unit: str | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
) -> list[Demands]:
    """Every matrix of a file or a folder of files. Some may be empty."""
    with collector_paused():
        return [read() for read in SeriesReader(network, False, unit, encoding, columns).series(path)]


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
    weights = network.lengths_without(())
    if any(
        arc in network.parallels
        for routes in tunnels.values()
        for route in routes
        for arc in arcs_along(route)
    ):
        file.notes.append(
            f"of separate parallel links, the tunnels in {file.path.name} take that of least weight"
        )
    note(*file.notes)
    return {
        pair: tuple(network.shortest_over(each, weights) for each in own) for pair, own in tunnels.items()
    }


def load_scenarios(
    path: str | Path,
    network: Network,
    cutoff: float = DEFAULT_CUTOFF,
    *,
    encoding: str | None = None,
    columns: Columns | None = None,
) -> tuple[Scenario, ...]:
    """Those that are at least as probable as `cutoff`: of a list of scenarios, or of links with their availability."""
    with located(path):
        file = Source(Path(path), encoding, columns=columns)
        reader = network_reader(file)
        if reader is teavar.read_network:
            scenarios = teavar.read_scenarios(file, network, cutoff)
        elif reader is not link_tables.read_network or columns or link_tables.is_a_table(file):
            circuits = circuits_from(reader(file).build(parallel="separate"), network)
            file.notes[:] = [
                each for each in file.notes if each not in network.notes and " not used: " not in each
            ]
            told = replace(network, notes=(*network.notes, *file.notes))
            scenarios = stated_failures(told, circuits, stated_groups(network, circuits), cutoff, {})
        else:
            scenarios = _listed_scenarios(file, network, cutoff)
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
            f"{counted(left, 'scenario')} of {source.path.name} left out, below the cutoff {cutoff:g}"
        )
    return kept
