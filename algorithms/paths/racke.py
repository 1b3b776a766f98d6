"""SMORE's tunnels: the likeliest routes of Räcke's oblivious routing (Kumar et al., NSDI 2018).

Each round draws a random hierarchy of clusters (Fakcharoenphol, Rao and Talwar, STOC 2003), routes through
the clusters' centres, and lengthens the links that this loads most, so that the next round avoids them.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import dijkstra

from wanlab.algorithms.paths.graph import length_matrix, link_ends, named, walk_back, without_loops
from wanlab.algorithms.paths.shortest import shortest_routes
from wanlab.common.arrays import Floats, ratio
from wanlab.topologies.network import Arc, Network, Route

TREES = 24
STEP = 0.5


def racke_routes(network: Network, pairs: Sequence[Arc], k: int, lengths: Floats) -> Iterator[list[Route]]:
    """Trees use two-way links only. A pair that those do not join gets its shortest routes."""
    opposite = np.array([network.link_index.get(link.arc[::-1], -1) for link in network.links])
    both_ways = np.where(opposite >= 0, np.maximum(lengths, lengths[opposite]), np.inf)
    random, trees = np.random.default_rng(1), []
    for _ in range(TREES):
        tree = _Tree(network, both_ways, random)
        load = tree.relative_load()
        load = load + load[opposite]
        peak = load.max() or 1.0
        trees.append((tree, 1 / peak))
        both_ways = both_ways * np.exp(STEP * load / peak)
    for source, target in pairs:
        chances: Counter[tuple[int, ...]] = Counter()
        for tree, weight in trees:
            if walk := tree.route(network.node_index[source], network.node_index[target]):
                chances[tuple(walk)] += weight  # type: ignore[assignment]
        routes = [named(network, walk) for walk, _ in chances.most_common(k)]
        yield routes or next(shortest_routes(network, [(source, target)], k, lengths))


class _Tree:
    """`lineage[v]` holds the centres of v's clusters, from its whole component down to v itself."""

    def __init__(self, network: Network, lengths: Floats, random: np.random.Generator) -> None:
        self.network = network
        distance, self._parents = dijkstra(length_matrix(network, lengths), return_predecessors=True)
        finite = distance[np.isfinite(distance)]
        order = random.permutation(len(distance))
        radius, nearest = finite.max() * 2 ** random.random(), finite[finite > 0].min(initial=np.inf)
        levels = []
        while radius >= nearest:
            levels.append(order[(distance[order] <= radius).argmax(axis=0)])
            radius /= 2
        self.lineage = [tuple(row) for row in np.array([*levels, np.arange(len(distance))]).T.tolist()]
        self._climbs = [self._climb(centres) for centres in self.lineage]

    def _climb(self, centres: tuple[int, ...]) -> list[list[int]]:
        """For each level, the walk from the node up to its centre there."""
        walks = [[centres[-1]]]
        for lower, upper in pairwise(centres[::-1]):
            walks.append(without_loops(walks[-1] + walk_back(self._parents[lower], upper)[1:]))
        return walks[::-1]

    def route(self, source: int, target: int) -> list[int]:
        together = zip(self.lineage[source], self.lineage[target], strict=True)
        shared = next(level for level, (one, other) in enumerate(together) if one != other) - 1
        return (
            without_loops(self._climbs[source][shared] + self._climbs[target][shared][-2::-1])
            if shared >= 0
            else []
        )

    def relative_load(self) -> Floats:
        """Per link: all capacity that leaves a cluster may have to go from its centre to its parent's."""
        network = self.network
        leaving: Counter[tuple[int, ...]] = Counter()
        for tail, head, capacity in zip(*link_ends(network), network.capacities, strict=True):
            for depth in range(2, len(self.lineage[tail]) + 1):
                if self.lineage[tail][:depth] != self.lineage[head][:depth]:
                    leaving[self.lineage[tail][:depth]] += capacity
        load = np.zeros(len(network.links))
        for (*_, parent, centre), capacity in leaving.items():
            load[network.links_along(named(network, walk_back(self._parents[centre], parent)))] += capacity
        return ratio(load, network.capacities)
