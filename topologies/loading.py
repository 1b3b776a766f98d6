"""Reads networks, demands, tunnels and scenarios. Formats are told by content, and errors name the file."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from wanlab.common.bulk import collector_paused
from wanlab.common.errors import InputError, located
from wanlab.common.text import Source
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.builtin import looks_builtin, read_builtin, read_builtin_demands
from wanlab.topologies.demands import Demands, Flow
from wanlab.topologies.failure_models import DEFAULT_CUTOFF, MAX_SCENARIOS
from wanlab.topologies.network import Arc, Network, Route
from wanlab.topologies.readers import (
    flexile,
    gml,
    graphml,
    matrices,
    node_link,
    objects,
    repetita,
    rocketfuel,
    sndlib,
    tables,
    teavar,
    yates,
)
from wanlab.topologies.readers.capture import is_capture
from wanlab.topologies.readers.matrices import Matrices
from wanlab.topologies.replay import mapped_capture
from wanlab.topologies.scenarios import Scenario, checked_scenarios

Reader = TypeVar("Reader")
_ZIP, _NUMPY = b"PK\x03\x04", b"\x93NUMPY"
_SNDLIB_NATIVE = r"\?SNDlib|(META|NODES|DEMANDS)\s*\("
_NETWORK_FORMATS: dict[str, Callable[[Source], NetworkBuilder]] = {
    r"<(?s:.*)<(\w+:)?network[\s>]|<(\w+:)?network[\s>]": sndlib.read_xml_network,
    r"<[?!\w]": graphml.read_network,
    r"\{": node_link.read_network,
    _SNDLIB_NATIVE: sndlib.read_native_network,
    r'(\w+\s+("[^"]*"|[\d.]+)\s+){0,9}graph\s*\[': gml.read_network,
    r"(?i)(strict\s+)?(di)?graph\b[^{\n]*\s*\{": yates.read_network,
    r"NODES\s+\d": repetita.read_network,
    r"to_node\s+from_node": teavar.read_network,
    r"i\s+j\s+cap": flexile.read_network,
}
_DEMAND_FORMATS: dict[str, Callable[[Source, Network], Matrices]] = {
    r"<[?!\w]": sndlib.read_xml_matrices,
    _SNDLIB_NATIVE: sndlib.read_native_matrices,
    r"DEMANDS\s+\d": repetita.read_matrices,
    r"s\s+t\s+\w+\s+\w+\s*\n": flexile.read_matrices,
}
_MAIN_FILES = ("topology.txt", "weights.intra")
"""A folder that holds one of these stands for it."""


def load_network(
    source: Any, *, capacity: float | None = None, default_capacity: float | None = None
) -> Network:
    """A file, a built-in network such as `zoo/Ibm`, a networkx graph, or a Mininet `Topo` or its class.

    `capacity` goes to every link; `default_capacity` to those that have none.
    """
    if not isinstance(source, str | Path):
        return objects.read_object(source).build(capacity, default_capacity)
    if _is_builtin(source):
        return read_builtin(str(source)).build(capacity, default_capacity)
    path = Path(source)
    path = next((path / name for name in _MAIN_FILES if path.is_dir() and (path / name).exists()), path)
    with located(path), collector_paused():
        if re.search(r"\.py(:\w+)?$", path.name):
            return objects.read_python(path).build(capacity, default_capacity)
        file = Source(path)
        read = tables.read_network if file.data.startswith(_ZIP) else _recognised(file, _NETWORK_FORMATS)
        builder = (read or (rocketfuel.read_network if rocketfuel.fits(file) else tables.read_network))(file)
        builder.notes[:0] = file.notes
        return builder.build(capacity, default_capacity)


def load_demands(
    path: str | Path, network: Network, matrix: int | None = None, *, separate: bool = False
) -> Demands:
    """One matrix of a file or a folder of files; the first unless `matrix` says which.

    Rows for the same pair are summed, unless `separate` keeps each as a flow of its own.
    """
    with collector_paused():
        found = _matrices(path, network, separate)
        if not 0 <= (matrix or 0) < len(found):
            raise InputError(
                f"{path}: there is no matrix {matrix or 0}; it holds {len(found)}, counted from 0"
            )
        demands = found[matrix or 0]()
    if not demands.flows:
        raise InputError(f"{path}: there is no demand between two different nodes")
    if matrix is None and len(found) > 1:
        note = f"{Path(path).name} holds {len(found)} matrices; the first is used"
        return replace(demands, notes=(*demands.notes, note))
    return demands


def load_series(path: str | Path, network: Network) -> list[Demands]:
    """Every matrix of a file or a folder of files. Some may be empty."""
    with collector_paused():
        return [read() for read in _matrices(path, network)]


def load_tunnels(path: str | Path, network: Network) -> dict[Arc, tuple[Route, ...]]:
    with located(path):
        text = Source(Path(path)).text
        tunnels = (yates if "->" in text else flexile).read_tunnels(text, network)
        if not tunnels:
            raise InputError("it has no tunnel")
        return tunnels


def load_scenarios(
    path: str | Path, network: Network, cutoff: float = DEFAULT_CUTOFF
) -> tuple[Scenario, ...]:
    """The file's scenarios that are at least as probable as `cutoff`."""
    with located(path):
        file = Source(Path(path))
        if _recognised(file, _NETWORK_FORMATS) is teavar.read_network:
            return teavar.read_scenarios(file, network, cutoff)
        if file.text.count("\n") > MAX_SCENARIOS + 1:
            raise InputError(f"it has more than the limit of {MAX_SCENARIOS:,} scenarios")
        scenarios = checked_scenarios(flexile.read_scenarios(file.text, network))
        kept = tuple(scenario for scenario in scenarios if scenario.probability >= cutoff)
        if not kept:
            raise InputError(f"no scenario is as probable as the cutoff {cutoff:g}")
        return kept


def _is_builtin(source: str | Path) -> bool:
    return isinstance(source, str) and looks_builtin(source) and not Path(source).exists()


def _recognised(file: Source, formats: dict[str, Reader]) -> Reader | None:
    """By how the file starts, after any comments."""
    start = re.sub(r"\A(\s*((#|//).*\n|/\*(?s:.*?)\*/))*\s*", "", file.text[:20_000])
    return next((reader for pattern, reader in formats.items() if re.match(pattern, start)), None)


def _matrices(source: str | Path, network: Network, separate: bool = False) -> list[Callable[[], Demands]]:
    """Each is read when it is called, so one matrix of a long series costs little."""

    def finished(flows: list[Flow], notes: list[str]) -> Demands:
        kept = [flow for flow in flows if network.dropped.isdisjoint(flow.pair)] if network.dropped else flows
        pruned = (
            sum(flow.demand > 0 for flow in flows) - sum(flow.demand > 0 for flow in kept)
            if network.dropped
            else 0
        )
        return Demands.merged(
            kept,
            [*notes, *[f"{pruned} demand(s) of dropped nodes left out"] * bool(pruned)],
            separate=separate,
            empty_is_fine=True,
        )

    def from_file(path: Path) -> list[Callable[[], Demands]]:
        def one(read: Callable[[], list[Flow]]) -> Demands:
            with located(path):
                return finished(read(), file.notes)

        with located(path):
            file = Source(path)
            if file.data.startswith(_NUMPY):
                found = matrices.read_array(file, network)
            else:
                read = None if file.data.startswith(_ZIP) else _recognised(file, _DEMAND_FORMATS)
                found = (read or tables.read_matrices)(file, network)
        return [partial(one, read_one) for read_one in found]

    if _is_builtin(source):
        with located(source):
            return [partial(finished, read_builtin_demands(str(source), network), [])]
    if is_capture(Path(source)):
        return [
            partial(
                finished,
                mapped_capture(Path(source), network).flows,
                ["the capture's addresses are hashed onto the nodes"],
            )
        ]
    if not Path(source).is_dir():
        return from_file(Path(source))
    paths = sorted(
        each for each in Path(source).iterdir() if each.is_file() and not each.name.startswith(".")
    )
    return [partial(lambda path: from_file(path)[0](), path) for path in paths]
