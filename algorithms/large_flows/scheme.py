"""OSPF for all traffic, and link weights of their own for the large flows."""

import time
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge

from wanlab.algorithms.baselines.ecmp import ecmp_splits
from wanlab.algorithms.baselines.ospf import cost_warnings
from wanlab.algorithms.large_flows.choice import Rounding
from wanlab.algorithms.large_flows.server import LargeFlow, Server
from wanlab.algorithms.large_flows.weights import LsaMethod
from wanlab.algorithms.models.fluid import admitted_rates
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.options import Count, Rate, Whole
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing, Split, Within
from wanlab.algorithms.scheme import Scheme
from wanlab.common.arrays import Flags, Floats
from wanlab.topologies.demands import SCATTERED, Demands
from wanlab.topologies.scenarios import Scenario


@dataclass
class LargeFlows(Scheme):
    """OSPF with ECMP, and ACL entries that reroute the large flows off the busiest links."""

    name = "large-flows"
    threshold: Rate = 1.0
    """Smaller flows than this are background, and stay on their usual paths."""
    k: Count | Literal["any"] = 20
    """The candidate paths for each flow, or `any` path."""
    rounding: Rounding = "search"
    """How each flow gets one path. `lfra` is the paper's method, and `search` is ours."""
    lsa: LsaMethod | None = None
    """Which of the paper's methods chooses the link weights to announce. The default is `opt2`, or `opt1` with `k:
    any`."""
    alpha: Annotated[float, Ge(0)] = 0.0
    """A link costs its utilisation to the power 1 + alpha, divided by 1 + alpha."""
    load: Literal["directed", "both"] = "directed"
    """`both` adds the loads of a link's two directions, as the paper does."""
    seed: Whole = 1
    """Decides the roundings."""
    flooding: Literal["modelled", "ospf"] = "modelled"
    """With `ospf`, real routers flood the weights, and each finds its own ACL entries."""

    def prepare(self, problem: Problem) -> None:
        """The one decision. After a failure the routers find new paths under the same weights."""
        super().prepare(problem)
        k, demands = None if self.k == "any" else self.k, problem.demands
        self.server = Server(
            problem.network,
            k,
            self.rounding,
            self.lsa or ("opt2" if k else "opt1"),
            self.load == "both",
            self.seed,
        )
        is_large = _are_large(demands, demands.rates, self.threshold)
        self.large = true_large_flows(demands, demands.rates, self.threshold)
        forwarding = Forwarding(
            problem.network, demands, Routing(demands.rates, self.normal_splits(Scenario()))
        )
        everything = np.ones(len(problem.network.links))
        self._background = forwarding.offered(demands.rates * ~is_large, everything)
        self._normal_peak = float(
            self.server.loads(forwarding.offered(demands.rates, everything)).background.max()
        )
        began = time.perf_counter()
        self.server.precompute(flow.pair for flow in self.large)
        self._path_seconds = time.perf_counter() - began
        self.decision = self.server.decide(self.large, self._background)

    def warnings(self) -> list[str]:
        return cost_warnings(self.problem.network) if self.flooding == "ospf" else []

    def allocate(self, scenario: Scenario) -> Routing:
        normal = self.normal_splits(scenario)
        entries = self.server.acl(self.decision, normal, scenario.alive(self.problem.network))
        return self.routing_with([*normal, *(split for _, split in entries)], scenario)

    def normal_splits(self, scenario: Scenario) -> list[Split]:
        network = self.problem.network
        lengths = np.where(scenario.alive(network), self.server.assigner.normal, np.inf)
        return ecmp_splits(network, lengths, dict.fromkeys(flow.target for flow in self.problem.demands))

    def routing_with(self, splits: list[Split], scenario: Scenario) -> Routing:
        problem, demand = self.problem, self.problem.demand_in(scenario)
        forwarding = Forwarding(problem.network, problem.demands, Routing(demand, splits))
        return Routing(
            admitted_rates(problem, forwarding, demand, problem.capacity_in(scenario)),
            splits,
            self._cost(self.decision.peak),
        )

    def details(self) -> dict[str, Any]:
        decision, least = self.decision, self._cost(self.server.least_peak(self.large, self._background))
        return {
            "large_flows": len(self.large),
            "rerouted_flows": len(decision.routes),
            "acl_rules": sum(1 for _ in self.server.acl(decision, self.normal_splits(Scenario()))),
            "performance_ratio": self._cost(decision.peak) / least if least else None,
            "ospf_performance_ratio": self._cost(self._normal_peak) / least if least else None,
            "lsas": decision.lsas,
            "configured_hops": sum(len(route) - 1 for route in decision.changes),
            "decision_seconds": decision.seconds,
            "path_seconds": self._path_seconds,
        }

    def _cost(self, utilization: float) -> float:
        return utilization ** (1 + self.alpha) / (1 + self.alpha)


def true_large_flows(demands: Demands, rates: Floats, threshold: float) -> list[LargeFlow]:
    """As a perfect detector would report them. It does not tell classes apart."""
    sizes: dict[tuple[tuple[str, str], Within], float] = {}
    for index in np.flatnonzero(_are_large(demands, rates, threshold)):
        key = demands.flows[index].pair, Within.exactly(demands.flows[index].hosts)
        sizes[key] = sizes.get(key, 0.0) + float(rates[index])
    return [LargeFlow(*key, size) for key, size in sizes.items()]


def _are_large(demands: Demands, rates: Floats, threshold: float) -> Flags:
    return (rates >= threshold) & np.array([flow.hosts != SCATTERED for flow in demands], dtype=bool)
