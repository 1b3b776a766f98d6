"""Ways to divide a network into connected clusters (Section 3.4)."""

import math
from collections.abc import Callable, Iterable, Sequence
from warnings import catch_warnings, simplefilter

import networkx as nx
import numpy as np
import scipy  # it loads `cluster` on first use

from wanlab.common.arrays import Ints
from wanlab.common.errors import InputError
from wanlab.topologies.network import Network


def usual_count(network: Network, factor: int = 3) -> int:
    return min(len(network.nodes), factor * math.isqrt(len(network.nodes)))


def find_clusters(network: Network, method: str, count: int, seed: int) -> Ints:
    """Each node's cluster. A cluster that comes out in pieces is split, so there may be more than `count`."""
    graph = _undirected(network)
    count = min(count, len(graph))
    groups = [{node} for node in graph] if count == len(graph) else METHODS[method](graph, count, seed)
    pieces = [piece for group in groups for piece in nx.connected_components(graph.subgraph(group))]
    return _numbered(sorted(pieces, key=min), len(graph))


def given_clusters(network: Network, clusters: Sequence[Sequence[str]]) -> Ints:
    listed = [network.require_node(node) for cluster in clusters for node in cluster]
    for node in network.nodes:
        if listed.count(node) != 1:
            raise InputError(
                f"clusters: node {node!r} must be in one cluster, and is in {listed.count(node)}"
            )
    groups = [[network.node_index[node] for node in cluster] for cluster in clusters if cluster]
    return _numbered(groups, len(network.nodes))


def _undirected(network: Network) -> nx.Graph:
    graph = nx.empty_graph(len(network.nodes))
    for link in network.links:
        ends = network.node_index[link.source], network.node_index[link.target]
        if link.capacity:
            graph.add_edge(*ends, weight=link.capacity + graph.get_edge_data(*ends, {"weight": 0})["weight"])
    return graph


def _numbered(groups: Iterable[Iterable[int]], nodes: int) -> Ints:
    cluster_of = np.zeros(nodes, dtype=np.int64)
    for number, group in enumerate(groups):
        cluster_of[list(group)] = number
    return cluster_of


def _modularity(graph: nx.Graph, count: int, _seed: int) -> Iterable[Iterable[int]]:
    """Clauset, Newman and Moore's greedy merging, weighted by capacity."""
    return nx.community.greedy_modularity_communities(graph, "weight", cutoff=count, best_n=count)


def _spectral(graph: nx.Graph, count: int, seed: int) -> Iterable[Iterable[int]]:
    """Ng, Jordan and Weiss: k-means on the leading eigenvectors of the normalised adjacency."""
    adjacency = nx.to_numpy_array(graph)
    scale = 1 / np.sqrt(np.maximum(adjacency.sum(axis=1), 1e-30))
    points = np.linalg.eigh(adjacency * scale * scale[:, None]).eigenvectors[:, -count:]
    points /= np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-30)
    with catch_warnings():
        simplefilter("ignore")  # an empty cluster does no harm
        _, labels = scipy.cluster.vq.kmeans2(points, count, minit="++", seed=seed)
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]


def _leader_election(graph: nx.Graph, count: int, seed: int) -> Iterable[Iterable[int]]:
    """Random leaders; each node joins the nearest by inverse capacity."""
    leaders = np.random.default_rng(seed).choice(len(graph), count, replace=False).tolist()
    return nx.voronoi_cells(graph, leaders, lambda _u, _v, edge: 1 / edge["weight"]).values()


METHODS: dict[str, Callable[[nx.Graph, int, int], Iterable[Iterable[int]]]] = {
    "modularity": _modularity,
    "spectral": _spectral,
    "leader-election": _leader_election,
}
