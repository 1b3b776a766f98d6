"""The k shortest loop-free routes (Yen, Management Science 1971)."""

from collections.abc import Iterator, Sequence

from scipy.sparse.csgraph import yen

from wanlab.algorithms.paths.graph import length_matrix, named, walk_back
from wanlab.common.arrays import Floats
from wanlab.topologies.network import Arc, Network, Route


def shortest_routes(network: Network, pairs: Sequence[Arc], k: int, lengths: Floats) -> Iterator[list[Route]]:
    graph, index = length_matrix(network, lengths), network.node_index
    for source, target in pairs:
        _, trees = yen(graph, index[source], index[target], k, return_predecessors=True)
        yield [named(network, walk_back(tree, index[target])) for tree in trees]
