"""Schemes written as PuLP models, in the notation of a paper."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from wanlab.algorithms.errors import InvalidRoutingError
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.listing import offer_program
from wanlab.algorithms.programs.pulp_bridge import HIGHS, as_text, readable, solved, solver_named
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import TunnelScheme
from wanlab.algorithms.tunnels import NEGLIGIBLE_SHARE, shrunk_to_fit
from wanlab.common.arrays import Floats, ratio
from wanlab.topologies.demands import Flow
from wanlab.topologies.network import Arc, Route
from wanlab.topologies.routes import arcs_along
from wanlab.topologies.scenarios import Scenario

_SOLVER_SLACK = 1e-5
_VERDICTS = {
    "infeasible": "is infeasible: no rates meet all its constraints. Can every demand be met in this scenario?",
    "unbounded": "is unbounded: its objective can improve without end. Is a limit by capacity or demand missing?",
}


class PulpModel:
    """One scenario's program. It has no constraint until one is added with `+=`, as to PuLP's own.

    Attributes:
        flows: Those that ask for something and have a working tunnel.
        links: Those that work, each as (from, to).
        tunnels: By flow, its working tunnels, each a tuple of nodes.
        demand: By flow, in Mbit/s.
        capacity: By link, in Mbit/s.
        x: By flow and tunnel, as in `x[f, t]`: the variable for its rate.
        rate: By flow, the sum of its variables.
        load: By link, the sum of the variables that cross it.
        lp: PuLP's own problem.
    """

    def __init__(self, name: str, problem: Problem, scenario: Scenario) -> None:
        import pulp

        self._pulp, self._names, self.scenario = pulp, set[str](), scenario
        self.lp = pulp.LpProblem(readable([name])[0])
        tunnels, demand, capacity = (
            problem.tunnels,
            problem.demand_in(scenario),
            problem.capacity_in(scenario),
        )
        usable = np.flatnonzero(tunnels.alive(scenario) & (demand > 0)[tunnels.flow_of]).tolist()
        self.capacity = {
            arc: own for arc, own in zip(problem.network.link_index, capacity.tolist(), strict=True) if own
        }
        self.tunnels: dict[Flow, list[Route]] = {}
        self.demand: dict[Flow, float] = {}
        self.x: dict[tuple[Flow, Route], Any] = {}
        self._by_tunnel, self._count = {}, len(tunnels)
        crossing: dict[Arc, list[Any]] = {arc: [] for arc in self.capacity}
        for tunnel in usable:
            flow, route = problem.demands.flows[tunnels.flow_of[tunnel]], tunnels.routes[tunnel]
            if (flow, route) not in self.x:
                self.tunnels.setdefault(flow, []).append(route)
                self.demand[flow] = float(demand[tunnels.flow_of[tunnel]])
                self.x[flow, route] = self._by_tunnel[tunnel] = self.variable(f"x {tunnels.name_of(tunnel)}")
                for arc in arcs_along(route):
                    crossing[arc].append(self.x[flow, route])
        self.flows, self.links = list(self.tunnels), list(self.capacity)
        self.rate = {
            flow: pulp.lpSum(self.x[flow, route] for route in own) for flow, own in self.tunnels.items()
        }
        self.load = {arc: pulp.lpSum(own) for arc, own in crossing.items()}

    def variable(
        self, name: str, low: float | None = 0, high: float | None = None, whole: bool = False
    ) -> Any:
        """A further variable."""
        return self.lp.add_variable(
            readable([name], self._names)[0], low, high, "Integer" if whole else "Continuous"
        )

    def maximize(self, objective: Any) -> None:
        """Set the objective."""
        self._aim(objective, self._pulp.LpMaximize)

    def minimize(self, objective: Any) -> None:
        """Set the objective."""
        self._aim(objective, self._pulp.LpMinimize)

    def __iadd__(self, constraint: Any) -> Self:
        """It may come with a name: `m += m.load[e] <= m.capacity[e], f"capacity {e}"`."""
        if isinstance(constraint, tuple):
            constraint = constraint[0], readable([str(constraint[1])], self._names)[0]
        self.lp += constraint
        return self

    def _aim(self, objective: Any, sense: Any) -> None:
        self.lp.sense = sense
        self.lp.setObjective(self._pulp.lpSum([objective]))

    def _rates(self) -> Floats:
        """Per tunnel, once solved."""
        rates = np.zeros(self._count)
        rates[list(self._by_tunnel)] = [each.value() or 0.0 for each in self._by_tunnel.values()]
        return rates


@dataclass
class PulpScheme(TunnelScheme):
    """A subclass states its program in `formulate`. A flow that is given more than its demand sends only that."""

    solver: str = field(default=HIGHS, kw_only=True)

    @abstractmethod
    def formulate(self, model: PulpModel) -> None:
        """Add the constraints, and set the objective."""

    def allocate(self, scenario: Scenario) -> Routing:
        name, tunnels = getattr(self, "name", type(self).__name__), self.tunnels
        model = PulpModel(name, self.problem, scenario)
        if not model.flows:
            return tunnels.routing(np.zeros(len(tunnels)), scenario)
        self.formulate(model)
        if model.lp.objective is None:
            raise InvalidRoutingError("the model has no objective: call its maximize or minimize")
        offer_program(name, lambda: as_text(model.lp))
        if (verdict := solved(model.lp, solver_named(self.solver))) != "optimal":
            raise InvalidRoutingError(f"the model {_VERDICTS.get(verdict, 'was not solved')}")
        rates, demand, capacity = (
            model._rates(),
            self.problem.demand_in(scenario),
            tunnels.capacities(scenario),
        )
        rates = np.where(rates > NEGLIGIBLE_SHARE * demand[tunnels.flow_of], rates, 0.0)
        rates *= ratio(demand, tunnels.by_flow @ rates).clip(max=1)[tunnels.flow_of]
        if (
            tunnels.incidence @ rates <= capacity * (1 + _SOLVER_SLACK)
        ).all():  # any more is the model's to mend
            rates = shrunk_to_fit(rates, tunnels.incidence, capacity)
        return tunnels.routing(rates, scenario, model._pulp.value(model.lp.objective))
