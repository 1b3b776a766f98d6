"""Link-disjoint routes: as many as exist, up to k, with the least total length (Suurballe, Networks 1974).

Each pair is a unit-capacity minimum-cost flow, solved by successive shortest paths. A call into scipy
costs more than a search, so a batch of pairs is searched at once, each in its own copy of the graph.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from wanlab.algorithms.paths.graph import link_ends, named
from wanlab.topologies.network import Arc, Flags, Floats, Ints, Network, Route

ARCS_PER_BATCH = 100_000


def disjoint_routes(network: Network, pairs: Sequence[Arc], k: int, lengths: Floats) -> Iterator[list[Route]]:
    """Each pair's routes, shortest first."""
    graph = _ResidualGraph(network, lengths)
    size = max(1, ARCS_PER_BATCH // max(1, len(graph.tails)))
    for start in range(0, len(pairs), size):
        ends = np.array([[network.node_index[node] for node in pair] for pair in pairs[start : start + size]])
        used, counts = graph.min_cost_flows(ends[:, 0], ends[:, 1], k)
        for walks in graph.decompose(used, counts, ends[:, 0], ends[:, 1]):
            yield [named(network, walk) for _, walk in sorted(walks)]


class _ResidualGraph:
    """Both directions of every link, sorted by tail. A direction that does not exist is infinitely long."""

    def __init__(self, network: Network, lengths: Floats) -> None:
        self.size = len(network.nodes)
        tails, heads = link_ends(network)
        self.keys = np.union1d(tails * self.size + heads, heads * self.size + tails)
        self.tails, self.heads = np.divmod(self.keys, self.size)
        self.opposite = self.arc(self.heads, self.tails)
        self.lengths = np.full(len(self.keys), np.inf)
        self.lengths[self.arc(tails, heads)] = lengths
        self.first_out = np.searchsorted(self.tails, np.arange(self.size + 1))

    def arc(self, tails: Ints, heads: Ints) -> Ints:
        return np.searchsorted(self.keys, tails * self.size + heads)

    def min_cost_flows(self, sources: Ints, targets: Ints, k: int) -> tuple[Flags, Ints]:
        """Per pair, the arcs in use and the number of routes."""
        degrees = np.diff(self.first_out)
        most = np.minimum(k, np.minimum(degrees[sources], degrees[targets]))
        used = np.zeros((len(sources), len(self.keys)), dtype=bool)
        counts = np.zeros(len(sources), dtype=np.int64)
        potentials = np.zeros((len(sources), self.size))
        for found in range(k):
            active = np.flatnonzero((counts == found) & (most > found))
            if not len(active):
                break
            forward = np.where(used[active], np.inf, self.lengths)
            costs = np.where(used[active][:, self.opposite], -self.lengths[self.opposite], forward)
            costs += potentials[active][:, self.tails] - potentials[active][:, self.heads]
            distances, parents = self._search(np.maximum(costs, 0), sources[active])
            reach = distances[np.arange(len(active)), targets[active]]
            rows = np.flatnonzero(np.isfinite(reach))
            potentials[active[rows]] += np.minimum(distances[rows], reach[rows, None])
            counts[active[rows]] += 1
            at = targets[active[rows]]
            while len(rows):
                parent, pair = parents[rows, at], active[rows]
                arcs = self.arc(parent, at)
                used[pair, arcs] = ~used[pair, self.opposite[arcs]]
                used[pair, self.opposite[arcs]] = False
                going = parent != sources[pair]
                rows, at = rows[going], parent[going]
        return used, counts

    def _search(self, costs: Floats, sources: Ints) -> tuple[Floats, Ints]:
        copies = np.arange(len(sources))
        heads = (self.heads + self.size * copies[:, None]).ravel().astype(np.int32)
        starts = np.append(self.first_out[:-1] + len(self.keys) * copies[:, None], costs.size).astype(
            np.int32
        )
        graph = sparse.csr_array((costs.ravel(), heads, starts), shape=(self.size * len(copies),) * 2)
        roots = sources + self.size * copies
        distances, parents, _ = dijkstra(graph, indices=roots, min_only=True, return_predecessors=True)
        return distances.reshape(-1, self.size), (parents.astype(np.int64) % self.size).reshape(-1, self.size)

    def decompose(
        self, used: Flags, counts: Ints, sources: Ints, targets: Ints
    ) -> Iterator[list[tuple[float, list[int]]]]:
        """Per pair, the length and the nodes of each route."""
        tails, heads, lengths = self.tails.tolist(), self.heads.tolist(), self.lengths.tolist()
        for arcs, count, source, target in zip(used, counts, sources.tolist(), targets.tolist(), strict=True):
            leaving: dict[int, list[int]] = {}
            for arc in np.flatnonzero(arcs).tolist():
                leaving.setdefault(tails[arc], []).append(arc)
            walks = []
            for _ in range(count):
                length, walk = 0.0, [source]
                while walk[-1] != target:
                    arc = leaving[walk[-1]].pop()
                    length += lengths[arc]
                    walk.append(heads[arc])
                walks.append((length, walk))
            yield walks
