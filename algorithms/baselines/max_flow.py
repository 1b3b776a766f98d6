"""The path form of multi-commodity flow (Abuzaid et al., NSDI 2021, Equation 2 and Table 1)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wanlab.algorithms.arrays import column
from wanlab.algorithms.by_class import class_by_class
from wanlab.algorithms.options import Positive
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.linear import INF, LinearProgram
from wanlab.algorithms.programs.methods import Method
from wanlab.algorithms.programs.units import unit_for
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import TunnelScheme
from wanlab.common.arrays import Floats, ratio
from wanlab.topologies.scenarios import Scenario


@dataclass
class MaxFlow(TunnelScheme):
    """The largest total flow over the tunnels; PF4 on the default ones."""

    name = "max-flow"
    maximizes_flow = True
    objective: Literal["total", "concurrent"] = "total"
    """`concurrent` maximises the share of its demand that every connected flow can have at once."""
    budget: Positive | None = None
    """A limit on the sum over links of load times weight."""
    solver: Method = "interior"
    """How HiGHS solves the program. `pdlp` is a first-order method, which stops at a tolerance of 0.0001."""
    warm_start: bool = False
    """Start the simplex method from the last allocation. Among equal optima, the choice then depends on it."""

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        self._unit = unit_for(problem.demands.rates, problem.network.capacities)
        self._lp: LinearProgram | None = None

    def allocate(self, scenario: Scenario) -> Routing:
        """A budget is for all classes together, so they are then planned at once."""
        return self._at_once(scenario) if self.budget else class_by_class(MaxFlow._at_once)(self, scenario)

    def _at_once(self, scenario: Scenario) -> Routing:
        tunnels, demand = self.tunnels, self.problem.demand_in(scenario)
        warm = self.warm_start and self.objective == "total" and self._lp is not None
        lp = self._lp = self._lp if warm and self._lp else self._build()
        lp.bound(self._rate, upper=np.where(tunnels.alive(scenario), INF, 0))
        lp.bound_rows(self._volume_rows, upper=demand / self._unit)
        lp.bound_rows(self._capacity_rows, upper=tunnels.capacities(scenario) / self._unit)
        if self.objective == "concurrent":
            value = self._most_concurrent(lp, demand * tunnels.connected(scenario) / self._unit)
        else:
            value = self._unit * lp.maximize((1.0, self._rate), method="dual" if warm else self.solver)
        shares = ratio(self._unit * lp.values(self._rate), demand[tunnels.flow_of])
        return tunnels.routing_from_shares(shares, demand, scenario, value)

    def _build(self) -> LinearProgram:
        tunnels, network = self.tunnels, self.problem.network
        lp = LinearProgram(self.name)
        self._rate = lp.variables(len(tunnels))
        self._volume_rows = lp.constrain([(tunnels.by_flow, self._rate)])
        self._capacity_rows = lp.constrain([(tunnels.incidence, self._rate)])
        lp.call(self._rate, "rate", tunnels.names)
        lp.call_rows(self._volume_rows, "demand", tunnels.flow_names)
        lp.call_rows(self._capacity_rows, "capacity", tunnels.link_names)
        if self.budget is not None:
            costs = tunnels.incidence.T @ np.array([link.weight for link in network.links])
            lp.constrain([(column(costs).T, self._rate)], upper=self.budget / self._unit)
        return lp

    def _most_concurrent(self, lp: LinearProgram, demand: Floats) -> float:
        share = lp.variables(1, upper=1)
        lp.constrain([(self.tunnels.by_flow, self._rate), (column(-demand), share)], 0, 0)
        return lp.maximize((1.0, share), method=self.solver)
