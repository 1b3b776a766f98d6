"""A network as the arrays that scipy's graph routines take."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import Matrix
from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.common.errors import InputError
from wanlab.topologies.demands import Demands
from wanlab.topologies.network import Network, Route
from wanlab.topologies.scenarios import Scenario

Length: TypeAlias = Literal["weight", "inverse-capacity", "hops", "delay"]


def link_ends(network: Network) -> tuple[Ints, Ints]:
    """Per link, the indices of its source and its target."""
    index = network.node_index
    ends = np.array([(index[link.source], index[link.target]) for link in network.links], dtype=np.int64)
    tails, heads = ends.reshape(-1, 2).T
    return tails, heads


def link_lengths(network: Network, length: Length) -> Floats:
    """Per link. One with no capacity is infinitely long."""
    capacities = network.capacities
    usable = capacities > 0
    lengths = np.ones(len(capacities))
    if length == "weight":
        lengths = np.array([link.weight for link in network.links], dtype=float)
    elif length == "delay":
        if not network.delays.any():
            raise InputError("tunnels: 'length: delay' needs links that have delays; set topology.delay")
        lengths = network.delays / network.delays.max() + 1e-6  # among equals, the fewest hops
    elif length == "inverse-capacity":
        lengths[usable] = capacities.max(initial=0) / capacities[usable]
    return np.where(usable, lengths, np.inf)


def is_shortest(network: Network, lengths: Floats) -> Flags:
    """Per link, whether it is the one that `Network.shortest_over` takes between its nodes."""
    chosen = np.ones(len(lengths), dtype=bool)
    for own in network.parallels.values():
        chosen[own] = np.arange(len(own)) == lengths[own].argmin()
    return chosen


def length_matrix(network: Network, lengths: Floats) -> Matrix:
    """Of parallel links, it has the shortest."""
    tails, heads = (ends.astype(np.int32) for ends in link_ends(network))
    usable = np.isfinite(lengths) & is_shortest(network, lengths)
    return sparse.csr_array(
        (lengths[usable], (tails[usable], heads[usable])), shape=(len(network.nodes),) * 2
    )


def flow_ends(network: Network, demands: Demands) -> tuple[Ints, Ints]:
    """Per flow, the indices of its source and its target."""
    index = network.node_index
    sources = np.array([index[flow.source] for flow in demands], dtype=np.int64)
    return sources, np.array([index[flow.target] for flow in demands], dtype=np.int64)


def connected_flows(network: Network, demands: Demands, scenario: Scenario) -> Flags:
    lengths = np.where(scenario.alive(network), link_lengths(network, "hops"), np.inf)
    return np.isfinite(sparse.csgraph.dijkstra(length_matrix(network, lengths))[flow_ends(network, demands)])


def without_loops(walk: Iterable[int]) -> list[int]:
    nodes = list(walk)
    last = {node: place for place, node in enumerate(nodes)}
    kept, place = [], 0
    while place < len(nodes):
        kept.append(nodes[place])
        place = last[nodes[place]] + 1
    return kept


def walk_back(predecessors: Ints, target: int) -> list[int]:
    """The nodes from the root of a shortest-path tree to `target`."""
    nodes = [target]
    while predecessors[nodes[-1]] >= 0:
        nodes.append(int(predecessors[nodes[-1]]))
    return nodes[::-1]


def named(network: Network, nodes: Iterable[int]) -> Route:
    return tuple(map(network.nodes.__getitem__, nodes))


def route_to(network: Network, predecessors: Ints, target: int, lengths: Floats) -> Route:
    """From the root of a tree that was found with these lengths."""
    return network.shortest_over(named(network, walk_back(predecessors, target)), lengths)
