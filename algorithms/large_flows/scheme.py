"""OSPF for all traffic, and link weights of their own for the large flows."""

import time
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge

from wanlab.algorithms.baselines.ecmp import ecmp_splits
from wanlab.algorithms.baselines.ospf import cost_warnings
from wanlab.algorithms.large_flows.adverts import FlowKey
from wanlab.algorithms.large_flows.choice import Rounding
from wanlab.algorithms.large_flows.server import Decision, LargeFlow, Server
from wanlab.algorithms.large_flows.weights import LsaMethod
from wanlab.algorithms.models.fluid import admitted_rates
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.options import Count, Rate, Whole
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing, Split, Within
from wanlab.algorithms.scheme import Scheme
from wanlab.common.arrays import Floats
from wanlab.topologies.addresses import SITE_BITS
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
        self._normal = Forwarding(
            problem.network, demands, Routing(demands.rates, self.normal_splits(Scenario()))
        )
        self.large, self._background = self._large_and_background(SITE_BITS)
        self._normal_peak = float(self.server.loads(self._normal_load(demands.rates)).background.max())
        began = time.perf_counter()
        self.server.precompute(flow.pair for flow in self.large)
        self._path_seconds = time.perf_counter() - began
        self.decision = self.server.decide(self.large, self._background)

    def seen_by(self, source_bits: int) -> tuple[list[LargeFlow], Decision]:
        """The large flows of a perfect detector that tells sources apart by so many bits, and what is decided."""
        if source_bits == SITE_BITS:
            return self.large, self.decision
        large, background = self._large_and_background(source_bits)
        return large, self.server.decide(large, background)

    def _large_and_background(self, source_bits: int) -> tuple[list[LargeFlow], Floats]:
        demands = self.problem.demands
        groups, small = (
            _large_groups(demands, demands.rates, self.threshold, source_bits),
            demands.rates.copy(),
        )
        small[[place for members in groups.values() for place in members]] = 0
        return _sized(groups, demands.rates), self._normal_load(small)

    def _normal_load(self, rates: Floats) -> Floats:
        return self._normal.offered(rates, np.ones(len(self.problem.network.links)))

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


def true_large_flows(
    demands: Demands, rates: Floats, threshold: float, source_bits: int = SITE_BITS
) -> list[LargeFlow]:
    """As a perfect detector would report them. It does not tell classes apart."""
    return _sized(_large_groups(demands, rates, threshold, source_bits), rates)


def _sized(groups: dict[FlowKey, list[int]], rates: Floats) -> list[LargeFlow]:
    return [LargeFlow(*key, float(rates[members].sum())) for key, members in groups.items()]


def _large_groups(
    demands: Demands, rates: Floats, threshold: float, source_bits: int
) -> dict[FlowKey, list[int]]:
    """The demands that make up each large flow."""
    groups: dict[FlowKey, list[int]] = {}
    for place, flow in enumerate(demands):
        if flow.hosts != SCATTERED:
            groups.setdefault((flow.pair, Within.around(flow.hosts, source_bits)), []).append(place)
    sizes = rates.tolist()
    return {key: own for key, own in groups.items() if sum(sizes[place] for place in own) >= threshold}
