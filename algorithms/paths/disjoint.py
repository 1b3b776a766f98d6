"""Link-disjoint routes: as many as exist, up to k, with the least total length (Suurballe, Networks 1974).

Each pair is a unit-capacity minimum-cost flow, solved by successive shortest paths.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from wanlab.algorithms.paths.batch import BatchGraph
from wanlab.algorithms.paths.graph import named
from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.topologies.network import Arc, Network, Route


def disjoint_routes(network: Network, pairs: Sequence[Arc], k: int, lengths: Floats) -> Iterator[list[Route]]:
    """Each pair's routes, shortest first."""
    graph = _ResidualGraph(network, lengths)
    for _, sources, targets in graph.batches(pairs):
        used, counts = graph.min_cost_flows(sources, targets, k)
        for walks in graph.decompose(used, counts, sources, targets):
            yield [named(network, walk) for _, walk in sorted(walks)]


class _ResidualGraph(BatchGraph):
    def __init__(self, network: Network, lengths: Floats) -> None:
        super().__init__(network)
        self.lengths = self.by_arc(lengths)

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
            distances, parents = self.search(np.maximum(costs, 0), sources[active])
            reach = distances[np.arange(len(active)), targets[active]]
            rows = np.flatnonzero(np.isfinite(reach))
            potentials[active[rows]] += np.minimum(distances[rows], reach[rows, None])
            counts[active[rows]] += 1
            for row, arcs in self.steps_back(parents, rows, sources[active], targets[active]):
                used[active[row], arcs] = ~used[active[row], self.opposite[arcs]]
                used[active[row], self.opposite[arcs]] = False
        return used, counts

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
