"""Algorithm 3 for paths that may share rules, as pathlets and hop-by-hop routes do. Sharing is ours.

The Flow-LP charges a rule in equal parts to the flows that could use it. With none shared, that is the paper's.
"""

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import Matrix, grouping, sums
from wanlab.algorithms.bounded_tables.flow_lp import PathSet
from wanlab.algorithms.bounded_tables.rounding import drawn
from wanlab.common.arrays import Floats, Ints, ratio

_DRAWS = 4


class SharingPaths(PathSet):
    def __init__(
        self,
        incidence: Matrix,
        flow_of: Ints,
        worth: Floats,
        demand: Floats,
        capacity: Floats,
        rules: Matrix,
        node_of: Ints,
        room: Floats,
    ) -> None:
        """`incidence` is links by paths, and may hold shares. `rules` is rules by paths, and `node_of` per rule."""
        self.incidence, self.flow_of, self.worth = sparse.csc_array(incidence), flow_of, worth
        self.demand, self.capacity, self.room = demand, capacity, room
        self.hops = self.incidence.sum(axis=0)
        self._rules, self._node_of = sparse.csc_array(rules > 0, dtype=float), node_of
        users = ((self._rules @ grouping(flow_of, len(demand)).T) > 0).sum(axis=1)
        self.visits = sparse.csc_array(grouping(node_of, len(room), 1 / np.maximum(users, 1)) @ self._rules)
        fullest = (sparse.diags_array(ratio(np.ones(len(capacity)), capacity)) @ self.incidence).max(axis=0)
        alone = sparse.coo_array(grouping(node_of, len(room)) @ self._rules)
        usable = self.incidence.T @ (capacity == 0) == 0
        usable[alone.col[alone.data > room[alone.row]]] = False
        narrowest = ratio(np.ones(len(flow_of)), fullest.toarray().ravel())
        self.path_capacity = np.minimum(narrowest, demand[flow_of]) * usable

    def best_within_tables(self, planned: Floats) -> Floats:
        """A rate for each path: the best of several roundings, and of the `planned` rates cut down."""
        if not self.path_capacity.any():
            return np.zeros(len(planned))
        # Among equals the scheme's own paths are kept, and then the short ones.
        fractional = self.fractional(reluctance=self.hops + self.hops.max() * (planned == 0))
        random = np.random.default_rng(1)
        starts = [
            planned * (self.path_capacity > 0),
            fractional.used * self.path_capacity,
            *(drawn(self, fractional, random) for _ in range(_DRAWS)),
        ]
        worth = self.path_capacity * self.worth
        by_the_lp = np.lexsort(
            (-np.where(worth > 0, fractional.profit, 0) * self.path_capacity, -fractional.used)
        )
        filled = [self._refilled(self.within_limits(self._trimmed(each)), by_the_lp) for each in starts]
        # A path that takes many shared rules at once looks cheaper to the LP than it is.
        filled.append(self._refilled(0 * planned, np.argsort(-worth, kind="stable")))
        best = max(filled, key=lambda each: round(float(each @ self.worth), 9))
        solved = self.best_rates(np.flatnonzero(best))
        return solved if solved @ self.worth > (1 + 1e-9) * (best @ self.worth) else best

    def _left(self, is_held: Floats) -> Floats:
        return self.room - sums(self._node_of, is_held, len(self.room))

    def _trimmed(self, rates: Floats) -> Floats:
        """At the node furthest over its limit, remove the rules that carry least. Their paths free others."""
        rates = rates.copy()
        while True:
            carried = self._rules @ (rates * self.worth + 1e-300 * (rates > 0))
            left = self._left((carried > 0).astype(float))
            if left.min() >= 0:
                return rates
            own = np.flatnonzero((self._node_of == left.argmin()) & (carried > 0))
            is_removed = np.zeros(len(carried))
            is_removed[own[np.argsort(carried[own], kind="stable")[: max(1, int(-left.min()) // 4)]]] = 1
            rates[self._rules.T @ is_removed > 0] = 0

    def _refilled(self, rates: Floats, order: Ints) -> Floats:
        """Give the rules that are left to further paths, in this order."""
        rates, rules, links = rates.copy(), self._rules, self.incidence
        is_held = rules @ rates > 0
        left, spare = self._left(is_held.astype(float)), self.capacity - links @ rates
        unmet = self.demand - sums(self.flow_of, rates, len(self.demand))
        for path in order[((rates == 0) & (self.path_capacity > 0))[order]].tolist():
            flow, crossed = self.flow_of[path], slice(*links.indptr[path : path + 2])
            rate = min(unmet[flow], (spare[links.indices[crossed]] / links.data[crossed]).min())
            if rate <= 1e-9 * self.demand[flow]:
                continue
            own = rules.indices[rules.indptr[path] : rules.indptr[path + 1]]
            after = left - np.bincount(self._node_of[own[~is_held[own]]], minlength=len(left))
            if after.min() >= 0:
                rates[path], is_held[own], left = rate, True, after
                spare[links.indices[crossed]] -= rate * links.data[crossed]
                unmet[flow] -= rate
        return rates
