"""Small WCMP tables that keep the effective capacity (Section 4, A.9).

A pair's upflow and downflow at each L1 switch are whole multiples of one unit: its *flow counts*. Tables say
how many of them cross each link. Where a unit is too coarse for a link, all are cut into μ parts.
"""

from typing import Literal, TypeAlias

import numpy as np

from wanlab.algorithms.arrays import column, grouping
from wanlab.algorithms.clos import traffic
from wanlab.algorithms.clos.capacity import InternalFlows, fixed_split, peak_flows, wcmp_capacity
from wanlab.algorithms.clos.router import Wired
from wanlab.algorithms.clos.tables import Tables, exit_ports
from wanlab.algorithms.errors import InfeasibleError
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.common.arrays import Ints

Compaction: TypeAlias = Literal["exact", "approx"]
_PARTS = (1, 2, 3, 4, 6, 8)
_SEARCH_NODES = 30
_FINE_PARTS = 100_000
_FINE_TOLERANCE = 0.002


def compact_tables(wired: Wired, method: Compaction) -> Tables:
    """`exact` solves A.9 for the least μ that it can, and keeps that if it is no larger than `approx`."""
    counts, capacity = _FlowCounts(wired), wcmp_capacity(wired)
    candidates = [
        counts.even(capacity),
        next(filter(None, (counts.greedy(capacity, parts) for parts in _PARTS)), None),
    ]
    if method == "exact" and capacity and counts.counts.any():
        candidates.insert(0, next(filter(None, (counts.exact(capacity, parts) for parts in _PARTS)), None))
    found = [each for each in candidates if each]
    return min(found, key=lambda each: each.most_entries(wired)) if found else counts.fine()


class _FlowCounts:
    def __init__(self, wired: Wired) -> None:
        self.wired = wired
        sources, targets = wired.router.pairs
        sizes = wired.residual.sum(axis=0)
        self.source_size, self.exits = sizes[sources], exit_ports(wired)
        excess = wired.residual.T[sources] * sizes[targets, None] - self.exits * sizes[sources, None]
        self.divisor = np.maximum(np.gcd.reduce(excess, axis=1), 1)
        self.counts: Ints = excess // self.divisor[:, None]
        """Pairs by L1 switches; negative where they come down."""
        self.unit = self.divisor / np.maximum(sizes[sources] * sizes[targets], 1)
        """The fractional greatest common divisor, as a share of the pair's traffic."""
        self.largest_unit = self.unit * traffic.largest_entries(wired.traffic_limits)

    def tables(self, up: Ints, down: Ints, parts: int) -> Tables:
        """An egress link takes 1 / (its trunk's size) of the pair, which in these units is μ × the source's size."""
        out = np.where(self.counts > 0, parts * self.source_size[:, None], 1) * (self.exits > 0)
        return Tables(up * self.divisor[:, None, None], out, down).reduced()

    def even(self, capacity: float) -> Tables | None:
        """Every flow count split over as few unharmed L2 switches as hold the busiest L1 switch's traffic."""
        peaks = peak_flows(self.wired)
        unharmed = np.flatnonzero(self.wired.working[peaks > 0].all(axis=0))
        parts = max(1, int(np.ceil(capacity * peaks.max() - 1e-6))) if capacity else max(1, len(unharmed))
        if parts > len(unharmed) and self.counts.any():
            return None
        spread = self.counts[:, :, None] * np.isin(np.arange(self.wired.router.ports), unharmed[:parts])
        return self.tables(spread.clip(0), (-spread).clip(0), parts)

    def greedy(self, capacity: float, parts: int) -> Tables | None:
        """Largest counts first, each through the emptiest L2 switch with room under the element-wise largest matrix."""
        if not capacity:
            return None
        shape = (len(self.counts), *self.wired.working.shape)
        up, down = np.zeros(shape, dtype=np.int64), np.zeros(shape, dtype=np.int64)
        room_up, room_down = (self.wired.working / capacity + 1e-9 for _ in range(2))
        entries = np.zeros(shape[2])
        for pair in np.argsort(-self.largest_unit, kind="stable"):
            left, size = self.counts[pair] * parts, max(self.largest_unit[pair] / parts, 1e-12)
            while left.any():
                source = left.argmax()
                fits = np.minimum(room_up[source], room_down) // size
                amounts = np.minimum(fits, np.minimum(left[source], -left)[:, None])
                target, l2 = np.unravel_index(
                    np.lexsort((np.broadcast_to(entries, fits.shape).ravel(), -amounts.ravel()))[0],
                    fits.shape,
                )
                if (amount := int(amounts[target, l2])) < 1:
                    return None
                up[pair, source, l2] += amount
                down[pair, target, l2] += amount
                left[source] -= amount
                left[target] += amount
                room_up[source, l2] -= amount * size
                room_down[target, l2] -= amount * size
                entries[l2] += amount
        return self.tables(up, down, parts)

    def exact(self, capacity: float, parts: int) -> Tables | None:
        if capacity * (self.largest_unit * self.counts.any(axis=1)).max() > parts + 1e-9:
            return None
        lp = LinearProgram("the compact tables")
        flows, fullest = InternalFlows(self.wired, lp), lp.variables(1)
        needed = parts * np.abs(self.counts).ravel()
        lp.constrain([(flows.at_l1, flows.variables)], needed, needed)
        per_count = flows.by_link_and_pair(capacity * self.unit[flows.pair] / parts)
        lp.constrain(
            [traffic.bound_all_matrices(lp, self.wired.traffic_limits, per_count, flows.variables)],
            upper=1 + 1e-6,
        )
        l2s = self.wired.router.ports
        lp.constrain(
            [(grouping(flows.l2, l2s, ~flows.rising), flows.variables), (column(-np.ones(l2s)), fullest)],
            upper=0,
        )
        try:
            found = lp.search(np.append(flows.variables, fullest), (1.0, fullest), nodes=_SEARCH_NODES)
        except InfeasibleError:
            return None
        up, down = (np.rint(each).astype(np.int64) for each in flows.spread(lp.values(flows.variables)))
        return self.tables(up, down, parts) if np.isfinite(found.best) else None

    def fine(self) -> Tables:
        """The last resort: the best fractional weights, rounded."""
        _, *shares = fixed_split(self.wired)
        up, down = (
            np.rint(each / self.unit[:, None, None] * _FINE_PARTS).astype(np.int64) for each in shares
        )
        return self.tables(up, down, _FINE_PARTS).rounded(self.wired, _FINE_TOLERANCE)
