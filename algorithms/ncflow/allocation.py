"""The four steps of the paper's Figure 6, and the flow that their iterations add up to."""

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import grouping, sums
from wanlab.algorithms.ncflow.cluster_flow import ClusterFlow, Commodities
from wanlab.algorithms.ncflow.contraction import Contraction
from wanlab.algorithms.programs.packing import packed
from wanlab.common.arrays import Floats, Ints


class Allocation:
    """`rates` is per leg. `preference` splits each hop over its pathlets while there is room.

    With `guided`, every step prefers short courses, so that clusters apart tend to choose the same bundles.
    """

    def __init__(
        self, plan: Contraction, demand: Floats, capacity: Floats, preference: Floats, guided: bool
    ) -> None:
        self.plan, self.demand, self.capacity = plan, demand, capacity
        self.rates = np.zeros(len(plan.flow_of))
        self._on_course = np.zeros(len(plan.courses))
        link_cluster = np.where(
            plan.cluster_of[plan.tails] == plan.cluster_of[plan.heads], plan.cluster_of[plan.tails], -1
        )
        self._preference = preference
        self.clusters = ClusterFlow(plan.pathlets, link_cluster, capacity, preference, reroute=guided)
        self._worth = 1 - guided * 0.5 * plan.course_lengths / max(1, plan.course_lengths.max(initial=0))

    def unmet(self) -> Floats:
        return np.maximum(self.demand - sums(self.plan.flow_of, self.rates, len(self.demand)), 0)

    def shares(self) -> Floats:
        """Each pathlet's part of its hop. An idle hop keeps its preference."""
        pathlets = self.plan.pathlets
        idle = sums(pathlets.hop_of, self.clusters.flow, pathlets.hops) == 0
        return np.where(idle[pathlets.hop_of], self._preference, pathlets.shares(self.clusters.flow))

    def iterate(self, legs: Ints, asked: Floats) -> float:
        """Carry what fits of `asked` on `legs`, which hold one course a bundle. Returns the flow added."""
        plan = self.plan
        room = np.maximum(self.capacity - plan.crossings @ self._on_course, 0)
        live = plan.open_legs(legs, room > 1e-9 * self.capacity, self.clusters.open_pathlets())
        live &= asked > 1e-9 * self.demand[plan.flow_of[legs]]
        legs, asked = legs[live], asked[live]
        if not len(legs):
            return 0.0
        courses, course_of = np.unique(plan.course_of[legs], return_inverse=True)
        worth = self._worth[courses]

        # Step 1, MaxAggFlow: bundles on the crossing links alone.
        bundled = packed(
            plan.crossings[:, courses],
            room,
            sums(course_of, asked, len(courses)),
            worth,
            "NCFlow's first step",
        )
        going = bundled[course_of] > 0
        legs, asked, course_of = legs[going], asked[going], course_of[going]
        if not len(legs):
            return 0.0

        # Step 2, MaxClusterFlow: each cluster alone, with bundles capped by step 1.
        hops = plan.pathlets.hops
        leaving, leaving_of = np.unique(course_of * hops + plan.first_hop[legs], return_inverse=True)
        entering, entering_of = np.unique(course_of * hops + plan.last_hop[legs], return_inverse=True)
        transit = sparse.coo_array(plan.transits[:, courses])
        passing = bundled[transit.col] > 0
        owner = np.concatenate([leaving // hops, entering // hops, transit.col[passing]])
        ends = len(leaving) + len(entering)
        at_ends = sums(np.concatenate([leaving_of, len(leaving) + entering_of]), np.tile(asked, 2), ends)
        most = np.minimum(np.append(at_ends, np.full(passing.sum(), np.inf)), bundled[owner])
        group = np.concatenate(
            [
                owner[: len(leaving)],
                len(courses) + owner[len(leaving) : ends],
                np.full(passing.sum(), 2 * len(courses)),
            ]
        )
        hop = np.concatenate([leaving % hops, entering % hops, transit.row[passing]])
        granted = self.clusters.offer(
            Commodities(hop, most, worth[owner], group, np.append(np.tile(bundled, 2), np.inf))
        )

        # Step 3, MinPathE2E: a bundle gets the least that any cluster on its course gave it.
        agreed = np.minimum(
            bundled, sums(group[:ends], granted[:ends], 2 * len(courses)).reshape(2, -1).min(axis=0)
        )
        np.minimum.at(agreed, owner[ends:], granted[ends:])

        # Step 4, SrcTargetMax: flows, within their source's, their target's and their bundle's share.
        limits = np.concatenate([granted[:ends], agreed])
        rows = np.stack([leaving_of, len(leaving) + entering_of, ends + course_of])
        rates = _transported(rows, limits, np.minimum(asked, limits[rows].min(axis=0)), course_of)

        on_course, on_hop = plan.totals(legs, rates)
        self.rates[legs] += rates
        self._on_course += on_course
        self.clusters.settle(on_hop)
        return float(rates.sum())


def _transported(rows: Ints, limits: Floats, most: Floats, bundle_of: Ints) -> Floats:
    """The most flow with each of a flow's three rows (source, target, bundle) within its limit.

    Scaling down row by row is optimal where it fills the bundle or cuts one side only. The rest go to an LP.
    """
    rates = most.copy()
    sides_cut = np.zeros(len(most), dtype=np.int64)
    for row in rows:
        total = sums(row, rates, len(limits))
        cut = (total > limits * (1 + 1e-9))[row]
        rates[cut] *= limits[row[cut]] / total[row[cut]]
        sides_cut += np.bincount(bundle_of, cut)[bundle_of] > 0
    unsure = (sides_cut > 1) & (sums(rows[2], rates, len(limits)) < limits * (1 - 1e-6))[rows[2]]
    if unsure.any():
        matrix = sum(grouping(row[unsure], len(limits)) for row in rows)
        rates[unsure] = packed(matrix, limits, most[unsure], np.ones(unsure.sum()), "NCFlow's last step")
    return rates
