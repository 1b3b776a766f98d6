"""A network as the arrays that scipy's graph routines take."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse

from wanlab.algorithms.linear import Matrix
from wanlab.topologies.network import Floats, Ints, Network, Route

Length: TypeAlias = Literal["weight", "inverse-capacity", "hops"]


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
    elif length == "inverse-capacity":
        lengths[usable] = capacities.max(initial=0) / capacities[usable]
    return np.where(usable, lengths, np.inf)


def length_matrix(network: Network, lengths: Floats) -> Matrix:
    tails, heads = (ends.astype(np.int32) for ends in link_ends(network))
    usable = np.isfinite(lengths)
    return sparse.csr_array(
        (lengths[usable], (tails[usable], heads[usable])), shape=(len(network.nodes),) * 2
    )


def walk_back(predecessors: Ints, target: int) -> list[int]:
    """The nodes from the root of a shortest-path tree to `target`."""
    nodes = [target]
    while predecessors[nodes[-1]] >= 0:
        nodes.append(int(predecessors[nodes[-1]]))
    return nodes[::-1]


def named(network: Network, nodes: Iterable[int]) -> Route:
    return tuple(map(network.nodes.__getitem__, nodes))
