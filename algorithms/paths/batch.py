"""Shortest paths for many pairs, each under its own lengths.

A call into scipy costs more than a search, so a batch is searched at once, each pair in its own copy of the graph.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from wanlab.algorithms.paths.graph import link_ends, named
from wanlab.common.arrays import Floats, Ints
from wanlab.topologies.network import Arc, Network, Route

ARCS_PER_BATCH = 100_000


class BatchGraph:
    """Its *arcs* are both directions of every link, sorted by tail. One that does not exist is infinitely long."""

    def __init__(self, network: Network) -> None:
        self.network, self.size = network, len(network.nodes)
        tails, heads = link_ends(network)
        self.keys = np.union1d(tails * self.size + heads, heads * self.size + tails)
        self.tails, self.heads = np.divmod(self.keys, self.size)
        self.opposite = self.arc(self.heads, self.tails)
        self.first_out = np.searchsorted(self.tails, np.arange(self.size + 1))
        self._arc_of_link = self.arc(tails, heads)
        self._copies: sparse.csr_array | None = None

    def arc(self, tails: Ints, heads: Ints) -> Ints:
        return np.searchsorted(self.keys, tails * self.size + heads)

    def by_arc(self, lengths: Floats) -> Floats:
        """From those per link. Of parallel links, the shortest counts."""
        values = np.full(len(self.keys), np.inf)
        np.minimum.at(values, self._arc_of_link, lengths)
        return values

    def batches(self, pairs: Sequence[Arc]) -> Iterator[tuple[slice, Ints, Ints]]:
        """Which of the pairs, their sources and their targets."""
        size, index = max(1, ARCS_PER_BATCH // max(1, len(self.keys))), self.network.node_index
        for start in range(0, len(pairs), size):
            ends = np.array(
                [(index[source], index[target]) for source, target in pairs[start : start + size]]
            )
            yield slice(start, start + size), ends[:, 0], ends[:, 1]

    def search(self, lengths: Floats, sources: Ints) -> tuple[Floats, Ints]:
        """`lengths` has a row for each source. Returns each one's distances and parents."""
        copies = np.arange(len(sources))
        if self._copies is None or self._copies.nnz != lengths.size:
            heads = (self.heads + self.size * copies[:, None]).ravel().astype(np.int32)
            starts = np.append(self.first_out[:-1] + len(self.keys) * copies[:, None], lengths.size).astype(
                np.int32
            )
            self._copies = sparse.csr_array(
                (lengths.ravel(), heads, starts), shape=(self.size * len(copies),) * 2
            )
        self._copies.data = lengths.ravel()
        roots = sources + self.size * copies
        distances, parents, _ = dijkstra(self._copies, indices=roots, min_only=True, return_predecessors=True)
        return distances.reshape(-1, self.size), (parents.astype(np.int64) % self.size).reshape(-1, self.size)

    def steps_back(
        self, parents: Ints, rows: Ints, sources: Ints, targets: Ints
    ) -> Iterator[tuple[Ints, Ints]]:
        """From the targets of these rows to their sources: the rows still on their way, and the arc each crosses."""
        at = targets[rows]
        while len(rows):
            parent = parents[rows, at]
            yield rows, self.arc(parent, at)
            going = parent != sources[rows]
            rows, at = rows[going], parent[going]

    def routes(self, steps: Sequence[tuple[Ints, Ints]], targets: Ints) -> list[Route]:
        """What `steps_back` walked, for every row; the target alone where it did not."""
        walks = [[target] for target in targets.tolist()]
        for rows, arcs in steps:
            for row, node in zip(rows.tolist(), self.tails[arcs].tolist(), strict=True):
                walks[row].append(node)
        return [named(self.network, reversed(walk)) for walk in walks]
