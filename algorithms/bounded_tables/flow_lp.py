"""The Flow-LP. A path used to the fraction x carries x times its capacity, and takes x of a rule at each node."""

import hashlib
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import Matrix, grouping, sums
from wanlab.algorithms.paths.graph import flow_ends, link_ends
from wanlab.algorithms.programs.linear import INF, LinearProgram
from wanlab.algorithms.programs.smoothed_packing import smoothed_packing
from wanlab.algorithms.tunnels import Tunnels, worst_of
from wanlab.common.arrays import Floats, Ints, ratio

MAX_EXACT_PATHS = 12_000
"""More go to a first-order method, which also proves how near the optimum it came."""
_TIE_BREAK = 1e-4


class Fractional(NamedTuple):
    used: Floats
    """x, per path."""
    bound: float
    """No routing over these paths is worth more."""
    profit: Floats
    """Per path, its worth for a unit of rate less the prices of what it uses."""


_kept_unlimited: dict[bytes, Fractional] = {}
_MOST_KEPT = 4
"""One for each of greedy's starts."""


class PathSet:
    """Tunnels in one scenario, with what the Flow-LP needs to know of them. `room` is infinite where unlimited."""

    def __init__(self, tunnels: Tunnels, demand: Floats, capacity: Floats, room: Floats) -> None:
        self.tunnels, self.demand, self.capacity, self.room = tunnels, demand, capacity, room
        self.flow_of, self.incidence, self.hops, nodes = (
            tunnels.flow_of,
            tunnels.incidence,
            tunnels.hops,
            len(room),
        )
        sources = flow_ends(tunnels.network, tunnels.demands)[0][self.flow_of]
        entered = grouping(link_ends(tunnels.network)[1], nodes) @ tunnels.incidence
        self.visits: Matrix = sparse.csc_array(entered + grouping(sources, nodes))
        """Nodes by paths, ends included."""
        narrowest = ratio(
            np.ones(len(tunnels)), worst_of(tunnels.incidence, ratio(np.ones(len(capacity)), capacity))
        )
        usable = tunnels.incidence.T @ (capacity == 0) + self.visits.T @ (room < 1) == 0
        self.path_capacity: Floats = np.minimum(narrowest, demand[self.flow_of]) * usable
        self.worth: Floats = np.array([flow.weight for flow in tunnels.demands])[self.flow_of]

    def fractional(
        self, limit_tables: bool = True, most: float = INF, reluctance: Floats | None = None
    ) -> Fractional:
        """`most` is Algorithm 2's cap on every x. Among optima, paths of low `reluctance` are preferred."""
        limited = np.flatnonzero(np.isfinite(self.room) & limit_tables)
        live = np.flatnonzero(self.path_capacity)
        size, worth, flow_of = self.path_capacity[live], self.worth[live], self.flow_of[live]
        # In rates: (1) capacity and (2) path degree, each as a share of its limit.
        limits = np.concatenate([self.capacity, self.room[limited]])
        rules = self.visits[:, live].tocsr()[limited] @ sparse.diags_array(1 / size)
        usage = sparse.diags_array(ratio(np.ones(len(limits)), limits)) @ sparse.vstack(
            [self.incidence[:, live], rules]
        )
        if len(live) > MAX_EXACT_PATHS and most == INF:
            lengths = self.hops if reluctance is None else reluctance
            rates, bound, prices = smoothed_packing(usage, flow_of, self.demand, worth, lengths[live])
        else:
            if reluctance is not None:
                worth = worth * (1 - _TIE_BREAK * reluctance[live] / reluctance.max(initial=1))
            rates, bound, prices = _exact(usage, flow_of, self.demand, worth, size * most)
        used, profit = np.zeros(len(self.flow_of)), np.full(len(self.flow_of), -np.inf)
        used[live], profit[live] = np.minimum(rates / size, 1), worth - usage.T @ prices
        return Fractional(used, bound, profit)

    def unlimited(self, reluctance: Floats | None = None) -> Fractional:
        """The optimum without tables. Large ones are kept: a sweep of table sizes asks for the same each time."""
        if len(self.flow_of) <= MAX_EXACT_PATHS:
            return self.fractional(limit_tables=False, reluctance=reluctance)
        digest = hashlib.sha256(b"" if reluctance is None else reluctance.tobytes())
        own = self.incidence.indptr, self.incidence.indices, self.incidence.data, self.flow_of
        for each in (*own, self.demand, self.capacity, self.path_capacity, self.worth):
            digest.update(np.ascontiguousarray(each).data)
        if (key := digest.digest()) not in _kept_unlimited:
            if len(_kept_unlimited) == _MOST_KEPT:
                del _kept_unlimited[next(iter(_kept_unlimited))]
            _kept_unlimited[key] = self.fractional(limit_tables=False, reluctance=reluctance)
        return _kept_unlimited[key]

    def best_rates(self, kept: Ints) -> Floats:
        """The best rates on these paths alone, per path."""
        rates, size = np.zeros(len(self.flow_of)), self.path_capacity[kept]
        usage = (
            sparse.diags_array(ratio(np.ones(len(self.capacity)), self.capacity)) @ self.incidence[:, kept]
        )
        # Links that cannot fill, and flows that cross none that can, need no solver.
        tight = usage.tocsr()[np.flatnonzero(usage @ size > 1)]
        flow_of = self.flow_of[kept]
        contested = np.isin(flow_of, flow_of[tight.indices])
        rates[kept] = size * np.minimum(ratio(self.demand, sums(flow_of, size, len(self.demand))), 1)[flow_of]
        if contested.any():
            own = kept[contested]
            rates[own] = _exact(
                tight[:, contested], flow_of[contested], self.demand, self.worth[own], size[contested]
            )[0]
        return self.within_limits(rates)

    def within_limits(self, rates: Floats) -> Floats:
        """Each path slowed by its worst overload of a link or of its demand."""
        limits = sparse.vstack([self.incidence, grouping(self.flow_of, len(self.demand))], format="csr")
        return rates / worst_of(
            limits, ratio(limits @ rates, np.concatenate([self.capacity, self.demand]))
        ).clip(1)

    def rules_at(self, chosen: Floats) -> Floats:
        return self.visits @ (chosen > 0)


def _exact(
    usage: Matrix, flow_of: Ints, demand: Floats, worth: Floats, most: Floats
) -> tuple[Floats, float, Floats]:
    """Rates, their worth, and the price of each row of `usage`."""
    if not len(flow_of):
        return np.zeros(0), 0.0, np.zeros(usage.shape[0])
    lp, asked = LinearProgram("the Flow-LP"), demand[flow_of]
    unit = float((worth * asked).mean()) or 1.0
    share = lp.variables(len(flow_of), upper=most / asked)
    rows = lp.constrain([(usage @ sparse.diags_array(asked), share)], upper=1)
    lp.constrain([(grouping(flow_of, len(demand)), share)], upper=1)  # (3)
    value = unit * lp.maximize((worth * asked / unit, share), method="interior")
    shares = lp.values(share)
    return np.where(shares > 1e-9, shares, 0) * asked, value, unit * np.maximum(lp.duals(rows), 0)
