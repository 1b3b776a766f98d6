"""The constraints that every tunnel scheme shares, for one scenario."""

import numpy as np

from wanlab.algorithms.linear import LinearProgram, column
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing
from wanlab.topologies.network import Floats
from wanlab.topologies.scenarios import Scenario

SOLVER_SLACK = 1e-9
"""What one stage gives up of its optimum, so that the next is sure to be feasible."""


class PathProgram:
    """`share[t]` is the part of its flow's demand on tunnel t; no link is fuller than `peak`."""

    def __init__(self, name: str, problem: Problem, scenario: Scenario) -> None:
        self.tunnels, self.scenario = problem.tunnels, scenario
        self.demand = problem.demand_in(scenario)
        self.connected = self.tunnels.connected(scenario)
        self.lp = LinearProgram(f"{name} in scenario {scenario.name!r}", presolve="off")
        self.share = self.lp.variables(len(self.tunnels), upper=self.tunnels.alive(scenario))
        self.peak = self.lp.variables(1, upper=1)
        self._utilization = self.tunnels.utilization(self.demand)
        links = len(problem.network.links)
        self.capacity_rows = self.lp.constrain(
            [(self._utilization, self.share), (column(-np.ones(links)), self.peak)], upper=0
        )
        self.demand_rows = self.lp.constrain([(self.tunnels.by_flow, self.share)], upper=1)

    def served(self) -> Floats:
        return np.clip(self.tunnels.by_flow @ self.lp.values(self.share), 0, 1)

    def spread(self) -> None:
        """Keep what each flow is served. Lower the peak utilisation, then take the shortest tunnels."""
        served = self.served()
        self.lp.bound_rows(self.demand_rows, served, served)
        self.lp.bound(self.peak)
        peak = self.lp.minimize((1.0, self.peak), method="primal")
        self.lp.bound(self.peak, upper=peak * (1 + SOLVER_SLACK))
        self.lp.minimize((self._utilization.sum(axis=0), self.share), method="primal")

    def routing(self, objective: float | None) -> Routing:
        return self.tunnels.routing_from_shares(
            self.lp.values(self.share), self.demand, self.scenario, objective
        )
