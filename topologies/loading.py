"""Reads networks, demands, tunnels and scenarios. Every error names the file."""

from pathlib import Path

from wanlab.topologies.builtin import looks_builtin, read_builtin
from wanlab.topologies.demands import Demands
from wanlab.topologies.errors import InputError, located
from wanlab.topologies.failure_models import DEFAULT_CUTOFF
from wanlab.topologies.network import Arc, Network, Route
from wanlab.topologies.readers import flexile, tables
from wanlab.topologies.readers.text import read_text
from wanlab.topologies.scenarios import Scenario, checked_scenarios


def load_network(
    source: str | Path, *, capacity: float | None = None, default_capacity: float | None = None
) -> Network:
    """A file, or a built-in network such as `zoo/Ibm`.

    `capacity` goes to every link; `default_capacity` to those that have none.
    """
    path = Path(source)
    if isinstance(source, str) and looks_builtin(source) and not path.suffix and not path.is_file():
        return read_builtin(source).build(capacity, default_capacity)
    with located(path):
        text = read_text(path)
        reader = tables if "," in text else flexile
        return reader.read_network(text, path.stem).build(capacity, default_capacity)


def load_demands(path: str | Path, network: Network, matrix: int | None = None) -> Demands:
    """One matrix of a file; the first unless `matrix` says which."""
    with located(path):
        text = read_text(Path(path))
        matrices = (tables if "," in text else flexile).read_matrices(text, network)
        if not 0 <= (matrix or 0) < len(matrices):
            raise InputError(f"there is no matrix {matrix or 0}; it holds {len(matrices)}, counted from 0")
        several = matrix is None and len(matrices) > 1
        notes = [f"{Path(path).name} holds {len(matrices)} matrices; the first is used"] if several else []
        return Demands.merged(matrices[matrix or 0], notes)


def load_tunnels(path: str | Path, network: Network) -> dict[Arc, tuple[Route, ...]]:
    with located(path):
        return flexile.read_tunnels(read_text(Path(path)), network)


def load_scenarios(
    path: str | Path, network: Network, cutoff: float = DEFAULT_CUTOFF
) -> tuple[Scenario, ...]:
    """The file's scenarios that are at least as probable as `cutoff`."""
    with located(path):
        scenarios = checked_scenarios(flexile.read_scenarios(read_text(Path(path)), network))
        kept = tuple(scenario for scenario in scenarios if scenario.probability >= cutoff)
        if not kept:
            raise InputError(f"no scenario is as probable as the cutoff {cutoff:g}")
        return kept
