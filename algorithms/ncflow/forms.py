"""What every form of the scheme gives, and the two forms that need no clusters."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from wanlab.algorithms.any_path.balancing import balanced_flow, compile_loops
from wanlab.algorithms.any_path.bound import suits_a_program
from wanlab.algorithms.any_path.commodities import Commodities
from wanlab.algorithms.any_path.exact import exact_routing
from wanlab.algorithms.any_path.splits import hop_splits
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.most_flow import most_flow
from wanlab.algorithms.routing import Routing
from wanlab.common.arrays import Flags, Floats
from wanlab.common.progress import warn
from wanlab.topologies.scenarios import Scenario


class Loaded(NamedTuple):
    routing: Routing
    load: Floats
    """Per link."""


class Form(Protocol):
    def allocate(self, scenario: Scenario, demand: Floats, capacity: Floats) -> Loaded:
        """`capacity` may be less than the scenario's."""

    def stranded(self, scenario: Scenario) -> Flags:
        """Per flow, whether all the paths that were laid out for it have failed."""

    def details(self) -> dict[str, Any]: ...


class OverTunnels:
    """With few flows there is nothing to bundle, and the plain program is both quicker and exact."""

    def __init__(self, problem: Problem) -> None:
        self._tunnels = problem.tunnels

    def allocate(self, scenario: Scenario, demand: Floats, capacity: Floats) -> Loaded:
        tunnels = self._tunnels
        usable = np.flatnonzero(tunnels.alive(scenario) & (demand > 0)[tunnels.flow_of])
        rates = np.zeros(len(tunnels))
        rates[usable] = most_flow(tunnels, usable, demand, capacity, "interior")
        return Loaded(tunnels.routing(rates, scenario, float(rates.sum())), tunnels.incidence @ rates)

    def stranded(self, scenario: Scenario) -> Flags:
        return ~self._tunnels.connected(scenario)

    def details(self) -> dict[str, Any]:
        return {}


class OverAnyPath:
    """Flows are bundled by target, not by cluster, which gives nothing up."""

    def __init__(self, problem: Problem, gap: float) -> None:
        self._commodities, self._gap = Commodities(problem.network, problem.demands), gap
        self._flows = len(problem.demands)
        self._proof: dict[str, Any] = {}
        compile_loops()

    def allocate(self, scenario: Scenario, demand: Floats, capacity: Floats) -> Loaded:
        commodities = self._commodities
        found = balanced_flow(commodities, commodities.asked(demand), capacity, self._gap)
        rates = commodities.rates(found.sent, demand)
        self._proof = {"upper_bound": max(found.bound, float(rates.sum()))}
        if (proven := rates.sum() / found.bound if found.bound else 1) < 1 - self._gap - 1e-9:
            if suits_a_program(commodities):
                routing, self._proof["upper_bound"] = exact_routing(commodities, demand, capacity)
                forwarding = Forwarding(commodities.network, commodities.demands, routing)
                return Loaded(routing, forwarding.offered(routing.rates, np.ones(len(capacity))))
            warn(
                f"ncflow: in scenario {scenario.name!r} the plan carries at least {proven:.1%} of the most that is "
                "possible; it could not be proven to be any closer"
            )
        routing = Routing(rates, hop_splits(commodities, found.on_link, capacity), float(rates.sum()))
        return Loaded(routing, found.on_link.sum(axis=0))

    def stranded(self, scenario: Scenario) -> Flags:
        return np.zeros(self._flows, dtype=bool)

    def details(self) -> dict[str, Any]:
        return self._proof
