"""The constraints that every tunnel scheme shares, for one scenario."""

import numpy as np
from numpy.typing import ArrayLike

from wanlab.algorithms.arrays import column, grouping
from wanlab.algorithms.errors import SolverError
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.algorithms.programs.methods import Method
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.tunnels import share_steps
from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.topologies.scenarios import Scenario

_EASINGS = (1e-8, 1e-7, 1e-6, 1e-5, 1e-4)
_WORTH_OVER_LOAD = 10


class PathProgram:
    """`share[t]` is the part of its flow's demand on tunnel t; no link is fuller than `peak`."""

    def __init__(self, name: str, problem: Problem, scenario: Scenario, heeds_loss: bool = False) -> None:
        """If it `heeds_loss`, a flow is served only what the links' random loss leaves."""
        self.tunnels, self.scenario, self._turns = problem.tunnels, scenario, problem.turns
        self.has_loss = heeds_loss and bool(problem.network.losses.any())
        self.serving = self.tunnels.arriving if self.has_loss else self.tunnels.by_flow
        self.demand = problem.demand_in(scenario)
        self.connected = self.tunnels.connected(scenario)
        self.lp = LinearProgram(f"{name} in scenario {scenario.name!r}", presolve="off")
        self._utilization = self.tunnels.utilization(self.demand, scenario)
        self.share = self.lp.variables(
            len(self.tunnels), 0, self.tunnels.alive(scenario), share_steps(self._utilization)
        )
        self.peak = self.lp.variables(1, upper=1)
        self._peak_limit = 1.0
        links = len(problem.network.links)
        self.capacity_rows = self.lp.constrain(
            [(self._utilization, self.share), (column(-np.ones(links)), self.peak)], upper=0
        )
        self.demand_rows = self.lp.constrain([(self.serving, self.share)], upper=1)
        if self.has_loss:
            sent = self.lp.constrain([(self.tunnels.by_flow, self.share)], upper=1)
            self.lp.call_rows(sent, "sent", self.tunnels.flow_names)
        self._kept_shares: Floats | None = None
        self.lp.call(self.share, "share", self.tunnels.names)
        self.lp.call(self.peak, "peak_utilization")
        self.lp.call_rows(self.capacity_rows, "capacity", self.tunnels.link_names)
        self.lp.call_rows(self.demand_rows, "demand", self.tunnels.flow_names)

    def served(self) -> Floats:
        return np.clip(self.serving @ self.lp.values(self.share), 0, 1)

    def serve_evenly(self) -> Floats:
        """ScenBest: all connected flows of a class get one share. Returns the shares."""
        demands = self.tunnels.demands
        level = self.lp.variables(len(demands.classes), upper=1)
        # Disconnected flows lose everything, and bind no one.
        of_class = grouping(demands.class_of, len(demands.classes), self.connected).T
        even = self.lp.constrain([(self.serving, self.share), (-of_class, level)], 0, 0)
        self.lp.call(level, "served", lambda: (each.name for each in demands.classes))
        self.lp.call_rows(even, "even", self.tunnels.flow_names)
        if len(self._turns) == 1:
            self.lp.maximize((demands.class_weights, level))
        for own in level[:, None] if len(self._turns) > 1 else ():
            self.lp.bound(own, self.refine(1.0, own) * (1 - 1e-9), 1)
        return self.lp.values(level)

    def spread(self) -> float:
        """Keep what each flow is served. Lower the peak utilisation, which is returned, then shorten the tunnels."""
        served, shares = self.served(), self.lp.values(self.share)
        self.lp.bound_rows(self.demand_rows, served, served)
        self.lp.bound(self.peak)
        try:
            self._peak_limit = self.lp.minimize((1.0, self.peak), method="primal") * (1 + 1e-9)
            shares = self.lp.values(self.share)
            self.lp.bound(self.peak, upper=self._peak_limit)
            self.shorten()
        except SolverError:  # these steps only choose among routings that serve the same
            self._kept_shares = shares
            return float((self._utilization @ shares).max())
        return float(self.lp.values(self.peak)[0])

    def serves_in_full(self, flows: Flags) -> bool:
        """Whether one solve serves all of these, on the shortest tunnels that can. Then they stay served."""
        load, own = self._utilization.sum(axis=0), flows[self.tunnels.flow_of]
        self.lp.bound_rows(self.demand_rows[flows], upper=1)
        self.refine((_WORTH_OVER_LOAD * load[own].max() - load) * own, self.share)
        if is_full := bool((served := self.served()[flows]).min() >= 1 - 1e-9):
            self.lp.bound_rows(self.demand_rows[flows], served, served)
        return is_full

    def shorten(self) -> None:
        self.refine(-self._utilization.sum(axis=0), self.share, "primal")

    def lengthen(self) -> None:
        self.refine(self._utilization.sum(axis=0), self.share, "primal")

    def refine(self, worth: ArrayLike, variables: Ints, method: Method = "dual") -> float:
        """Maximise under bounds that were read off an earlier solution.

        That one was feasible only within the solver's tolerance, so capacities and rates are eased if need be.
        """
        for easing in _EASINGS:
            try:
                return self.lp.maximize((worth, variables), method=method)
            except SolverError:
                self._peak_limit *= 1 + easing
                self.lp.bound(self.peak, upper=self._peak_limit)
                self.lp.ease(self.demand_rows, easing)
        return self.lp.maximize((worth, variables), method=method)

    def routing(self, objective: float | None) -> Routing:
        return self.tunnels.routing_from_shares(
            self.lp.values(self.share) if self._kept_shares is None else self._kept_shares,
            self.demand,
            self.scenario,
            objective,
        )
