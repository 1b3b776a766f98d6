"""NCFlow: maximum flow on a network contracted into clusters."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import grouping, sums
from wanlab.algorithms.ncflow import clustering
from wanlab.algorithms.ncflow.allocation import Allocation
from wanlab.algorithms.ncflow.contraction import Contraction
from wanlab.algorithms.ncflow.courses import cycled_courses, diverse_courses
from wanlab.algorithms.ncflow.forms import Loaded
from wanlab.algorithms.ncflow.pricing import Requests, priced_requests
from wanlab.algorithms.ncflow.splits import PathletSplits
from wanlab.algorithms.paths.rules import TunnelRule
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.packing import packed
from wanlab.algorithms.routing import Routing
from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.common.errors import InputError
from wanlab.common.progress import track
from wanlab.topologies.scenarios import Scenario

Clustering: TypeAlias = Literal["modularity", "spectral", "leader-election", "search"]
_AS_GOOD = 0.995
"""The search takes the fewest courses among clusterings that carry this much of the best one's flow."""


class OverClusters:
    """The published heuristic; or, `priced`, with link prices to guide it."""

    def __init__(self, problem: Problem, priced: bool, iterations: int, min_gain: float) -> None:
        self.problem, self.priced, self.iterations, self.min_gain = problem, priced, iterations, min_gain
        self._searched: list[dict[str, Any]] = []
        self._added: list[float] = []

    def contract(self, method: Clustering, clusters: int | Sequence[Sequence[str]] | None, seed: int) -> None:
        """The offline step."""
        network = self.problem.network
        if isinstance(clusters, Sequence):
            if method != "modularity":
                raise InputError("'clustering' does not go with a list of clusters")
            self._plan = self._contract(clustering.given_clusters(network, clusters))
        elif method == "search":
            self._plan = self._search(clusters, seed)
        else:
            count = clusters or clustering.usual_count(network)
            self._plan = self._contract(clustering.find_clusters(network, method, count, seed))
        self._splits = PathletSplits(self._plan)

    def allocate(self, scenario: Scenario, demand: Floats, capacity: Floats) -> Loaded:
        plan = self._plan
        allocation = self._solve(plan, demand, capacity)
        shares = allocation.shares()
        weights = plan.fitted(allocation.rates, shares, capacity)  # takes out the solver's rounding
        rates, load = sums(plan.flow_of, weights, len(demand)), plan.load(weights, shares)
        # A flow that gets nothing keeps its first live course, for sources that send regardless.
        spare = np.flatnonzero(self._live_legs(capacity) & (rates == 0)[plan.flow_of])
        weights[spare[np.diff(plan.flow_of[spare], prepend=-1) > 0]] = 1.0
        splits = self._splits.splits(weights, shares)
        return Loaded(Routing(np.minimum(rates, demand), splits, float(rates.sum())), load)

    def stranded(self, scenario: Scenario) -> Flags:
        live = self._live_legs(self.problem.capacity_in(scenario))
        return np.bincount(self._plan.flow_of[live], minlength=len(self.problem.demands)) == 0

    def details(self) -> dict[str, Any]:
        nodes = self.problem.network.nodes
        return {
            "clusters": [[nodes[node] for node in members] for members in self._plan.pathlets.members],
            "flow_by_iteration": self._added,
            "cluster_search": self._searched,
        }

    def _live_legs(self, capacity: Floats) -> Flags:
        plan = self._plan
        return plan.open_legs(np.arange(len(plan.flow_of)), capacity > 0, plan.pathlets.usable(capacity > 0))

    def _contract(self, cluster_of: Ints) -> Contraction:
        network, rule = self.problem.network, self.problem.tunnel_rule
        if not isinstance(rule, TunnelRule):
            rule = TunnelRule()  # a file holds tunnels from end to end, not pathlets
        if not self.priced or _all_alone(cluster_of):
            find = partial(cycled_courses, network, cluster_of, iterations=self.iterations, rule=rule)
        else:
            find = partial(diverse_courses, network, cluster_of, iterations=self.iterations)
        return Contraction(network, self.problem.demands, cluster_of, rule, find)

    def _solve(self, plan: Contraction, demand: Floats, capacity: Floats) -> Allocation:
        requests, preference = self._requests(plan, demand, capacity)
        allocation = Allocation(plan, demand, capacity, preference, guided=self.priced)
        self._added = [0.0] * plan.iterations
        for turn in range(plan.iterations):
            legs = plan.legs_in(turn)
            self._added[turn] += allocation.iterate(legs, requests[legs])
            requests[legs] = 0
        for turn in range(plan.iterations):
            legs = plan.legs_in(turn)
            self._added[turn] += allocation.iterate(legs, allocation.unmet()[plan.flow_of[legs]])
            if not self.priced and self._added[turn] < self.min_gain * sum(self._added[:turn]):
                break
        return allocation

    def _requests(self, plan: Contraction, demand: Floats, capacity: Floats) -> Requests:
        """What the iterations are asked for first. After that, they are asked for all that is unmet."""
        even = plan.pathlets.shares(plan.pathlets.usable(capacity > 0).astype(float))
        if _all_alone(plan.cluster_of):
            # Single nodes cannot disagree, so the first step may choose among all courses at once.
            limits = sparse.vstack([plan.crossings[:, plan.course_of], grouping(plan.flow_of, len(demand))])
            worth = 1 - 1e-6 * plan.course_lengths[plan.course_of]
            return Requests(
                packed(limits, np.concatenate([capacity, demand]), demand[plan.flow_of], worth, "ncflow"),
                even,
            )
        if not self.priced:
            return Requests(np.zeros(len(plan.flow_of)), even)
        return priced_requests(plan, demand, capacity)

    def _search(self, count: int | None, seed: int) -> Contraction:
        """Every method at several counts, judged on past demands, or on the present ones if there are none."""
        problem, network = self.problem, self.problem.network
        counts = (
            [count] if count else sorted({clustering.usual_count(network, factor) for factor in (1, 2, 3)})
        )
        plans = []
        for method, asked in track(
            [(m, c) for m in clustering.METHODS for c in counts], "ncflow: trying clusterings"
        ):
            plans.append(self._contract(clustering.find_clusters(network, method, asked, seed)))
            matrices = problem.past_rates or (problem.demands.rates,)
            flow = np.mean(
                [self._solve(plans[-1], rates, network.capacities).rates.sum() for rates in matrices]
            )
            self._searched.append(
                {"method": method, "clusters": len(plans[-1].pathlets.members), "total_flow": float(flow)}
            )
        best = max(tried["total_flow"] for tried in self._searched)
        good = [place for place, tried in enumerate(self._searched) if tried["total_flow"] >= _AS_GOOD * best]
        chosen = min(good, key=lambda place: len(plans[place].courses))
        self._searched[chosen]["chosen"] = True
        return plans[chosen]


def _all_alone(cluster_of: Ints) -> bool:
    return bool(cluster_of.max() + 1 == len(cluster_of))
