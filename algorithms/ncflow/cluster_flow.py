"""Step 2, MaxClusterFlow: what each cluster can carry of the commodities that touch it."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from wanlab.algorithms.arrays import grouping, identity, sums
from wanlab.algorithms.ncflow.contraction import Pathlets
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.common.processor import usable_cores

_NUDGE = 1e-4
_COMMODITIES_PER_PROGRAM = 1500
"""Clusters are independent. Small ones share a program, since starting one costs more than solving it."""


class Commodities(NamedTuple):
    """Local flows, (source, target cluster), (source cluster, target), and bundles in transit."""

    hop: Ints
    most: Floats
    worth: Floats
    group: Ints
    """The commodities of a group together get no more than its limit: step 1's flow for their bundle."""
    limits: Floats
    """Per group."""


class ClusterFlow:
    """Keeps each pathlet's flow from one iteration to the next.

    With `reroute`, a cluster may move earlier iterations' flow to other pathlets of the same hop, and prefers
    short ones. Without, as published, it has the residual capacity only, and prefers an even spread.
    """

    def __init__(
        self, pathlets: Pathlets, link_cluster: Ints, capacity: Floats, preference: Floats, reroute: bool
    ):
        self.pathlets, self.capacity, self.reroute = pathlets, capacity, reroute
        self.flow = np.zeros(len(preference))
        self._link_cluster, self._preference = link_cluster, preference
        self._alive = pathlets.usable(capacity > 0)

    def residual(self) -> Floats:
        return np.maximum(self.capacity - self.pathlets.incidence @ self.flow, 0)

    def open_pathlets(self) -> Flags:
        """Those that more flow could use, at once or after rerouting."""
        pathlets = self.pathlets
        if not self.reroute:
            return self._alive
        has_choice = np.isin(pathlets.cluster_of_hop, pathlets.cluster_of_hop[pathlets.counts > 1])
        return pathlets.usable(self.residual() > 1e-9 * self.capacity) | (
            self._alive & has_choice[pathlets.hop_of]
        )

    def offer(self, asked: Commodities) -> Floats:
        """What each commodity may have. A cluster that has room for all that is asked needs no program."""
        pathlets = self.pathlets
        self._kept = self.flow.copy()
        self._offered = sums(asked.hop, asked.most, pathlets.hops)[pathlets.hop_of] * self._preference
        full = pathlets.incidence @ self._offered > self.residual() + 1e-9 * self.capacity
        cluster_of = pathlets.cluster_of_hop[asked.hop]
        contested = np.unique(self._link_cluster[full])
        sizes = np.bincount(cluster_of, minlength=len(pathlets.members))[contested]
        batch_of = (np.cumsum(sizes) - sizes) // _COMMODITIES_PER_PROGRAM
        granted = asked.most.copy()

        def solve(batch: int) -> None:
            chosen = np.flatnonzero(np.isin(cluster_of, contested[batch_of == batch]))
            granted[chosen] = self._solve(asked, chosen, contested[batch_of == batch])

        with ThreadPoolExecutor(usable_cores()) as pool:
            list(pool.map(solve, np.unique(batch_of)))
        return granted

    def settle(self, taken: Floats) -> None:
        """Of the last offer, each hop took this much."""
        pathlets = self.pathlets
        needed = taken + sums(pathlets.hop_of, self.flow - self._kept, pathlets.hops)
        self.flow = self._kept + needed[pathlets.hop_of] * pathlets.shares(self._offered)

    def _solve(self, asked: Commodities, chosen: Ints, clusters: Ints) -> Floats:
        pathlets = self.pathlets
        in_clusters = np.isin(pathlets.cluster_of_hop, clusters)
        movable = (in_clusters & (pathlets.counts > 1) & self.reroute)[pathlets.hop_of]
        moved = sums(pathlets.hop_of, self.flow * movable, pathlets.hops)
        hops = np.union1d(asked.hop[chosen], np.flatnonzero(moved))
        paths = np.flatnonzero(np.isin(pathlets.hop_of, hops) & self._alive)
        links = np.flatnonzero(np.isin(self._link_cluster, clusters))
        # What is in place stays possible, even if rounding has left it a hair over capacity.
        room = (self.residual() + pathlets.incidence @ (self.flow * movable))[links]
        groups, group_of = np.unique(asked.group[chosen], return_inverse=True)
        of_hop = grouping(np.searchsorted(hops, pathlets.hop_of[paths]), len(hops))

        unit = float(self.capacity[links].max()) / 100
        lp = LinearProgram("NCFlow's cluster step", presolve="off")
        on_path, rate = lp.variables(len(paths)), lp.variables(len(chosen), upper=asked.most[chosen] / unit)
        lp.constrain([(pathlets.incidence[:, paths].tocsr()[links], on_path)], upper=room / unit)
        by_hop = grouping(np.searchsorted(hops, asked.hop[chosen]), len(hops))
        lp.constrain([(of_hop, on_path), (-by_hop, rate)], moved[hops] / unit, moved[hops] / unit)
        # NoMoreFlowThruCluster (4), where it can bind.
        binds = sums(group_of, asked.most[chosen], len(groups)) > asked.limits[groups] * (1 + 1e-9)
        lp.constrain(
            [(grouping(group_of, len(groups))[binds], rate)], upper=asked.limits[groups[binds]] / unit
        )
        nudge = -_NUDGE * pathlets.lengths[paths], on_path
        if not self.reroute:
            largest = lp.variables(len(hops))
            lp.constrain([(identity(len(paths)), on_path), (-of_hop.T, largest)], upper=0)
            nudge = np.full(len(hops), -_NUDGE), largest
        lp.maximize((asked.worth[chosen], rate), nudge)

        self._kept[movable] = 0
        self._offered[in_clusters[pathlets.hop_of]] = 0
        self._offered[paths] = unit * lp.values(on_path).clip(0)
        served = sums(pathlets.hop_of[paths], self._offered[paths], pathlets.hops) > 0
        return np.clip(unit * lp.values(rate), 0, asked.most[chosen]) * served[asked.hop[chosen]]
