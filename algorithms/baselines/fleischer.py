"""Approximate maximum multi-commodity flow (Fleischer, SIAM Journal on Discrete Mathematics 2000).

Links start very short and grow with the flow put on them. Each phase raises a threshold and pushes flow
along any path shorter than it. A flow's demand is one more link, which all of its paths cross.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Interval
from scipy.sparse.csgraph import dijkstra

from wanlab.algorithms.by_class import class_by_class
from wanlab.algorithms.paths.graph import flow_ends, length_matrix, route_to
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import Scheme
from wanlab.algorithms.tunnels import Tunnels
from wanlab.common.arrays import Floats, ratio
from wanlab.topologies.network import Route
from wanlab.topologies.scenarios import Scenario


@dataclass
class Fleischer(Scheme):
    """Total flow by multiplicative weights, with no LP: over the tunnels, or over any path."""

    name = "fleischer"
    maximizes_flow = True
    form: Literal["path", "edge"] = "path"
    """`path` keeps to the tunnels, and `edge` may take any path."""
    epsilon: Annotated[float, Interval(ge=0.02, le=0.5)] = 0.25
    """The result is at least 1 − 2 × epsilon of the optimum."""

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        self._tunnels = problem.tunnels if self.form == "path" else None

    @class_by_class
    def allocate(self, scenario: Scenario) -> Routing:
        network, demand = self.problem.network, self.problem.demand_in(scenario)
        state = _Lengths(self.problem.capacity_in(scenario), demand, self.epsilon, len(network.nodes))
        tunnels, pushed = (
            self._over_any_path(state) if self._tunnels is None else self._over_tunnels(state, self._tunnels)
        )
        # Each path is divided by its own worst overload, which is no less than the proof's common factor gives.
        rates = ratio(pushed, tunnels.overload(pushed, demand, tunnels.capacities(scenario)))
        return tunnels.routing(rates, scenario, float(rates.sum()))

    def _over_tunnels(self, state: "_Lengths", tunnels: Tunnels) -> tuple[Tunnels, Floats]:
        pushed, crossed = np.zeros(len(tunnels)), tunnels.incidence
        while state.next_phase():
            short = (
                crossed.T @ np.array(state.of_link) + np.array(state.of_flow)[tunnels.flow_of]
                < state.threshold
            )
            for tunnel in np.flatnonzero(short).tolist():
                links = crossed.indices[crossed.indptr[tunnel] : crossed.indptr[tunnel + 1]].tolist()
                pushed[tunnel] += state.push(tunnels.flow_of[tunnel], links)
        return tunnels, pushed

    def _over_any_path(self, state: "_Lengths") -> tuple[Tunnels, Floats]:
        network, demands = self.problem.network, self.problem.demands
        sources, targets = flow_ends(network, demands)
        pushed: list[dict[Route, float]] = [{} for _ in demands]
        while state.next_phase():
            # Lengths only grow, so trees that have gone stale still show every path that may be short.
            while True:
                lengths = np.array(state.of_link)
                distance, parents = dijkstra(length_matrix(network, lengths), return_predecessors=True)
                short = np.flatnonzero(
                    distance[sources, targets] + state.of_flow < state.threshold * (1 - 1e-12)
                )
                for flow in short.tolist():
                    route = route_to(network, parents[sources[flow]], targets[flow], lengths)
                    if amount := state.push(flow, network.links_along(route)):
                        pushed[flow][route] = pushed[flow].get(route, 0.0) + amount
                if not len(short):
                    break
        amounts = np.array([amount for by_route in pushed for amount in by_route.values()], dtype=float)
        return Tunnels(network, demands, [list(by_route) for by_route in pushed]), amounts


class _Lengths:
    def __init__(self, capacity: Floats, demand: Floats, epsilon: float, most_links: int) -> None:
        self._capacity, self._demand, self._epsilon = capacity.tolist(), demand.tolist(), epsilon
        self.threshold = (1 + epsilon) / ((1 + epsilon) * most_links) ** (1 / epsilon)
        self.of_link: list[float] = np.where(capacity > 0, self.threshold, math.inf).tolist()
        self.of_flow: list[float] = np.where(demand > 0, self.threshold, math.inf).tolist()

    def next_phase(self) -> bool:
        going = self.threshold < 1
        self.threshold = min(1.0, self.threshold * (1 + self._epsilon))
        return going

    def push(self, flow: int, links: list[int]) -> float:
        """Fill the path's narrowest link again and again, while the path is short. Returns the total."""
        of_link, total = self.of_link, 0.0
        amount = min(self._demand[flow], *(self._capacity[link] for link in links))
        while self.of_flow[flow] + sum(of_link[link] for link in links) < self.threshold:
            total += amount
            self.of_flow[flow] *= 1 + self._epsilon * amount / self._demand[flow]
            for link in links:
                of_link[link] *= 1 + self._epsilon * amount / self._capacity[link]
        return total
