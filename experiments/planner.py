"""Runs one scheme: its offline step, then a validated and modelled plan for each scenario."""

import copy
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from wanlab.algorithms.errors import InvalidRoutingError
from wanlab.algorithms.fluid import Admission, Prediction, max_utilization, predict_forwarding
from wanlab.algorithms.forwarding import Forwarding
from wanlab.algorithms.percentile import highest_beta
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.validation import validated_forwarding, well_formed
from wanlab.controller.compiler import FIXED_RULES, compile_routing, count_rules
from wanlab.controller.pipeline import Program
from wanlab.emulation.traffic import Offer
from wanlab.experiments.experiment import Contender
from wanlab.experiments.own_schemes import blaming
from wanlab.experiments.spec.schemes import options_of
from wanlab.topologies.addresses import AddressPlan
from wanlab.topologies.errors import InputError, located
from wanlab.topologies.network import Floats
from wanlab.topologies.progress import step
from wanlab.topologies.scenarios import PROBABILITY_SLACK, Scenario


def address_plan(problem: Problem) -> AddressPlan:
    sizes = tuple((node, room + FIXED_RULES) for node, room in problem.table_room.items())
    return AddressPlan(problem.network, tuple(each.name for each in problem.demands.classes), sizes)


@dataclass(frozen=True, eq=False)
class Plan:
    routing: Routing
    forwarding: Forwarding
    prediction: Prediction
    seconds: float
    """What the scheme's online step took."""

    def offer(self, seed: int = 0) -> Offer:
        return offer_of(self.forwarding, self.prediction.sent, seed)


def offer_of(forwarding: Forwarding, rates: Floats, seed: int = 0) -> Offer:
    hops, labels = forwarding.mean_hops(), forwarding.mean_labels()
    return Offer(forwarding.demands.flows, rates, hops, labels, forwarding.is_split(), seed)


class Planner:
    def __init__(self, contender: Contender, admission: Admission) -> None:
        self.label, self.scheme, self.problem = (
            contender.label,
            copy.copy(contender.scheme),
            contender.problem,
        )
        self.admission: Admission = admission
        self._last: tuple[Scenario, Plan] | None = None
        began = time.perf_counter()
        with step(f"{self.label}: preparing"), located(self.label), blaming(self.scheme):
            self.scheme.prepare(self.problem)
        self.prepare_seconds = time.perf_counter() - began

    def plan(self, scenario: Scenario) -> Plan:
        if self._last and self._last[0].state == scenario.state:
            return self._last[1]
        began = time.perf_counter()
        with blaming(self.scheme):
            routing = self.scheme.allocate(scenario)
        seconds = time.perf_counter() - began
        try:
            routing = self._within_tables(well_formed(routing), scenario)
            forwarding = validated_forwarding(self.problem, scenario, routing)
        except InvalidRoutingError as error:
            raise InvalidRoutingError(f"scheme {self.label!r}, scenario {scenario.name!r}: {error}") from None
        prediction = predict_forwarding(self.problem, scenario, forwarding, self.admission)
        self._last = scenario, Plan(routing, forwarding, prediction, seconds)
        return self._last[1]

    def _within_tables(self, routing: Routing, scenario: Scenario) -> Routing:
        """Idle segments are installed ahead of need only while every switch has room for them."""

        def overfull(tried: Routing) -> list[tuple[int, str, int]]:
            counts, sizes = (
                count_rules(tried, self.problem.table_room),
                address_plan(self.problem).table_sizes,
            )
            return [(counts[node], node, size) for node, size in sizes if counts[node] > size]

        if (
            self.problem.table_room
            and overfull(routing)
            and (over := overfull(routing := routing.without_idle()))
        ):
            need, node, size = max(over)
            others = f" (and {len(over) - 1} more switches are over theirs)" if len(over) > 1 else ""
            raise InputError(
                f"scheme {self.label!r}, scenario {scenario.name!r}: switch {node!r} needs {need} rules, but its "
                f"table_size is {size}{others}. The scheme bounded-tables plans within the limit."
            )
        return routing

    def compile(self, plan: Plan, previous: Program | None = None) -> Program:
        return compile_routing(plan.routing, address_plan(self.problem), previous)

    def describe(self) -> dict[str, Any]:
        """The scheme's part of the summary that holds when nothing has failed."""
        with step(f"{self.label}: planning the intact network"):
            plan = self.plan(Scenario())
            by_switch = count_rules(plan.routing, self.problem.network.nodes)
        rules = by_switch.values()
        return {
            "scheme": self.scheme.name,
            "options": options_of(self.scheme),
            "objective": plan.routing.objective,
            "total_flow": float(plan.prediction.delivered.sum()),
            "max_utilization": max_utilization(plan.prediction.offered, self.problem.network.capacities),
            "prepare_seconds": self.prepare_seconds,
            "rules_total": sum(rules),
            "rules_max": max(rules),
            **({"rules_by_switch": list(rules)} if self.problem.table_room else {}),
            "warnings": [
                *self._unreachable_targets(),
                *(f"{self.label}: {each}" for each in self.scheme.warnings()),
            ],
            **self.scheme.details(),
        }

    def _unreachable_targets(self) -> Iterator[str]:
        problem = self.problem
        served = np.array(
            [self.scheme.connected(each) | (problem.demand_in(each) == 0) for each in problem.scenarios]
        )
        covered = float(problem.probabilities.sum())
        for each in problem.demands.classes:
            flows = np.flatnonzero(problem.demands.in_class(each))
            highest = highest_beta(served[:, flows], problem.probabilities)
            if highest >= each.beta - PROBABILITY_SLACK:
                continue
            causes = []
            if covered < each.beta - PROBABILITY_SLACK:
                causes.append(f"the scenarios cover only {_rounded_down(covered)} of the probability")
            if highest < covered - PROBABILITY_SLACK:
                worst = problem.demands.flows[flows[np.argmin(problem.probabilities @ served[:, flows])]]
                causes.append(f"the flow from {worst.source!r} to {worst.target!r} is disconnected too often")
            of_class = f" for class {each.name!r}" if len(problem.demands.classes) > 1 else ""
            yield (
                f"beta {each.beta:g} cannot be met{of_class}, so PercLoss is 100%: {', and '.join(causes)}. "
                f"The highest reachable beta is {_rounded_down(highest)}."
            )


def _rounded_down(probability: float) -> str:
    return f"{math.floor((probability + PROBABILITY_SLACK) * 1e6) / 1e6:g}"
