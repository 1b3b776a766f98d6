"""Large flows as a step of planning: which sizes count, what the sources then admit, and what the tables hold."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from wanlab.algorithms.large_flows.on_a_plan import Mover, PlanServer
from wanlab.algorithms.large_flows.server import Decision
from wanlab.algorithms.models.fluid import Admission, admitted_rates
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.models.validation import TOLERANCE
from wanlab.algorithms.planning.switches import Switches
from wanlab.algorithms.routing import Routing
from wanlab.topologies.scenarios import Scenario


class Moves(NamedTuple):
    decision: Decision
    large_flows: int
    acl_rules: int
    without_room: int
    peak_before: float

    def findings(self) -> dict[str, Any]:
        """Under the keys of the scheme `large-flows`. Nothing is flooded."""
        return {
            "large_flows": self.large_flows,
            "rerouted_flows": len(self.decision.routes),
            "acl_rules": self.acl_rules,
            "lsas": None,
            "unmoved_for_lack_of_room": self.without_room,
            "utilization_without_moves": self.peak_before,
            "utilization_with_moves": self.decision.peak,
            "decision_seconds": self.decision.seconds,
        }


@dataclass(frozen=True)
class OnTop:
    """Scenarios are those of the real network."""

    mover: Mover
    admission: Admission
    admits_what_fits: bool
    """Whether the scheme's rates only follow from its paths, as ECMP's do. Any other scheme's are never raised."""

    def server(self, plan: Routing, switches: Switches, scenario: Scenario, heeded: Scenario) -> PlanServer:
        """Clos routers have their tables for what is `heeded`."""
        seen = switches.seen(scenario)
        demand = self.mover.problem.demand_in(seen)
        sent = demand if self.admits_what_fits or self.admission == "open" else np.minimum(plan.rates, demand)
        return PlanServer(
            self.mover,
            plan,
            seen,
            sent,
            lambda routing: not switches.room or switches.fits(self.admitting(routing, seen), heeded),
        )

    def moved(self, plan: Routing, switches: Switches, scenario: Scenario) -> tuple[Routing, Moves]:
        """By the true sizes."""
        server = self.server(plan, switches, scenario, scenario)
        flows = server.true_flows()
        decision = server.decide(flows, server.background(flows))
        entries = [split for _, split in server.acl(decision)]
        routing = self.admitting(server.routing(entries), switches.seen(scenario)) if entries else server.plan
        before = server.peak(server.background([]))
        return routing, Moves(decision, len(flows), len(entries), server.unmoved, before)

    def admitting(self, routing: Routing, seen: Scenario) -> Routing:
        """With rates that fit the links."""
        problem = self.mover.problem
        forwarding, capacity = (
            Forwarding(problem.network, problem.demands, routing),
            problem.capacity_in(seen),
        )
        rates = problem.demand_in(seen) if self.admits_what_fits else routing.rates
        fits = (forwarding.offered(rates, np.ones(len(capacity))) <= capacity * (1 + TOLERANCE)).all()
        if fits and not self.admits_what_fits:
            return routing
        return replace(routing, rates=admitted_rates(problem, forwarding, rates, capacity))
