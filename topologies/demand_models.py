"""Synthetic demands. A model gives the shape of the matrix; `total` gives its size."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import shortest_path

from wanlab.common.arrays import Floats
from wanlab.common.errors import unknown
from wanlab.topologies.demands import Demands, Flow
from wanlab.topologies.network import Network

GRAVITY_NOISE = 0.25
BIMODAL_LARGE_SHARE = 0.2
BIMODAL_RATIO = 10.0
POISSON_MEAN = 100.0


def generate_demands(
    network: Network, model: str, total: float, seed: int = 1, decay: float = 0.6
) -> Demands:
    """Demands between all connected pairs, summing to `total`. Only `poisson` uses `decay`."""
    if model not in DEMAND_MODELS:
        raise unknown("demand model", model, DEMAND_MODELS)
    capacity = np.zeros((len(network.nodes),) * 2)
    for link in network.links:
        capacity[network.node_index[link.source], network.node_index[link.target]] += link.capacity
    hops = shortest_path(capacity, unweighted=True)
    has_traffic = np.isin(network.nodes, network.traffic_nodes)
    connected = np.isfinite(hops) & (hops > 0) & has_traffic & has_traffic[:, None]
    closeness = decay ** np.where(connected, hops, 0)
    matrix = DEMAND_MODELS[model](capacity, closeness, np.random.default_rng(seed)) * connected
    if matrix.any():
        matrix *= total / matrix.sum()
    nodes = network.nodes
    return Demands.merged(
        Flow(source, target, demand)
        for source, row in zip(nodes, matrix.tolist(), strict=True)
        for target, demand in zip(nodes, row, strict=True)
        if demand > 0
    )


def random_demands(network: Network, count: int, seed: int = 1) -> Demands:
    """Flows of uniform size between pairs drawn with replacement, so that several may share a pair."""
    random = np.random.default_rng(seed)
    nodes = network.traffic_nodes
    sources = random.integers(len(nodes), size=count)
    targets = (sources + random.integers(1, max(2, len(nodes)), size=count)) % len(nodes)
    sizes = (1 - random.random(count)).tolist()
    return Demands.merged(
        (Flow(nodes[s], nodes[t], size) for s, t, size in zip(sources, targets, sizes, strict=True)),
        separate=True,
    )


def _gravity(capacity: Floats, _closeness: Floats, random: np.random.Generator) -> Floats:
    """In proportion to the capacity that leaves the source and enters the target, with Gaussian noise."""
    mean = np.outer(capacity.sum(axis=1), capacity.sum(axis=0))
    return mean * np.maximum(random.normal(1, GRAVITY_NOISE, mean.shape), 0.01)


def _uniform(capacity: Floats, _closeness: Floats, random: np.random.Generator) -> Floats:
    return random.uniform(size=capacity.shape)


def _bimodal(capacity: Floats, _closeness: Floats, random: np.random.Generator) -> Floats:
    """A fifth of the pairs are large."""
    large = random.random(capacity.shape) < BIMODAL_LARGE_SHARE
    size = random.uniform(size=capacity.shape)
    return np.where(large, BIMODAL_RATIO * (1 + size) / 2, size)


def _poisson(_capacity: Floats, closeness: Floats, random: np.random.Generator) -> Floats:
    """The mean falls by `decay` with each hop, so a small decay keeps traffic local."""
    return random.poisson(POISSON_MEAN * closeness).astype(float)


DEMAND_MODELS: dict[str, Callable[[Floats, Floats, np.random.Generator], Floats]] = {
    "gravity": _gravity,
    "uniform": _uniform,
    "bimodal": _bimodal,
    "poisson": _poisson,
}


def drifting(rates: Floats, steps: int, change: float, seed: int) -> list[Floats]:
    """A series that starts at `rates` and keeps their total. Each step differs from the last by about `change`
    in the Euclidean norm; the NCFlow paper measured 0.35 on a production WAN."""
    random = np.random.default_rng(seed)
    memory = 0.8
    spread = change / np.sqrt(2 * (1 - memory) + change**2)
    shift, series = np.zeros(len(rates)), [rates]
    for _ in range(steps - 1):
        shift = memory * shift + random.normal(0, spread * np.sqrt(1 - memory**2), len(rates))
        moved = rates * np.exp(shift)
        series.append(moved * rates.sum() / moved.sum())
    return series
