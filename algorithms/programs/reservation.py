"""Schemes that reserve bandwidth on tunnels once. After a failure, sources rescale over what is left.

A reservation on a bundle is spread over its members, so a tunnel loses the share that its worst bundle has lost.
"""

from abc import abstractmethod

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import Matrix
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.algorithms.programs.states import States
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import TunnelScheme
from wanlab.algorithms.tunnels import NEGLIGIBLE_SHARE, share_steps, shrunk_to_fit
from wanlab.common.arrays import Floats, Ints, ratio
from wanlab.topologies.scenarios import Scenario


class ReservingScheme(TunnelScheme):
    """`share[t]` is tunnel t's reservation, as a share of the most that its flow ever asks."""

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        self.states = States(problem)
        self.kept: Floats = np.array([self.tunnels.kept(each) for each in self.states.scenarios])
        """States by tunnels."""
        self.peak_demand: Floats = np.maximum(self.states.demand.max(axis=0), problem.demands.rates)
        self.beta = max(each.beta for each in problem.demands.classes)
        self.lp = LinearProgram(self.name)
        utilization = self.tunnels.utilization(self.peak_demand)
        # No tunnel needs more than holds its flow's demand when it has least left.
        most = self.tunnels.alive(Scenario()) / self.least_kept()
        self.share = self.lp.variables(len(self.tunnels), 0, most, share_steps(utilization))
        self.lp.call(self.share, "reserved", self.tunnels.names)
        capacity = self.lp.constrain([(utilization, self.share)], upper=1)
        self.lp.call_rows(capacity, "capacity", self.tunnels.link_names)
        self.objective = self.reserve()
        shares = self.lp.values(self.share)
        reserved = np.where(shares > NEGLIGIBLE_SHARE, shares, 0) * self.peak_demand[self.tunnels.flow_of]
        self.reserved = shrunk_to_fit(reserved, self.tunnels.incidence, problem.network.capacities)
        self.admitted = self.admit()

    def least_kept(self) -> Floats:
        """Per tunnel, while it works at all."""
        return np.where(self.kept > 0, self.kept, 1.0).min(axis=0)

    @abstractmethod
    def reserve(self) -> float:
        """Add the scheme's constraints, solve, and return the objective."""

    def admit(self) -> Floats:
        """The most that each flow may ever send."""
        return np.full(len(self.peak_demand), np.inf)

    def allocate(self, scenario: Scenario) -> Routing:
        live = self.reserved * self.tunnels.kept(scenario)
        available = self.tunnels.by_flow @ live
        rate = np.minimum(available, np.minimum(self.admitted, self.problem.demand_in(scenario)))
        used = ratio(rate, available)
        return self.tunnels.routing(live * used[self.tunnels.flow_of], scenario, self.objective)

    def served(self, state_of: Ints, flow_of: Ints) -> Matrix:
        """A row per (state, flow) given: times `share`, the part of its demand that live tunnels hold."""
        rows = sparse.coo_array(self.tunnels.by_flow[flow_of])
        state, flow = state_of[rows.row], flow_of[rows.row]
        values = self.kept[state, rows.col] * self.peak_demand[flow] / self.states.demand[state, flow]
        return sparse.csr_array((values, (rows.row, rows.col)), shape=rows.shape)

    def held(self, reserved: Floats) -> Floats:
        """States by flows: the reservations that survive."""
        return (self.tunnels.by_flow @ (self.kept * reserved).T).T

    def losses(self, reserved: Floats) -> Floats:
        """States by flows."""
        return 1 - ratio(self.held(reserved), self.states.demand, 1.0).clip(max=1)

    def situations(self) -> tuple[Ints, Ints, Ints]:
        """Most states look alike to a flow: the same demand, and the same tunnels up.

        Returns a state and the flow of each distinct situation, and the situation of every (state, flow).
        """
        states = self.states
        state_of: list[int] = []
        flow_of: list[int] = []
        situation_of = np.full(states.demand.shape, -1)
        for flow in range(len(self.peak_demand)):
            asking = np.flatnonzero(~states.idle[:, flow])
            seen = np.column_stack([self.kept[:, self.tunnels.of_flow(flow)], states.demand[:, flow]])
            _, first, kind = np.unique(seen[asking], axis=0, return_index=True, return_inverse=True)
            situation_of[asking, flow] = len(state_of) + kind.ravel()
            state_of += asking[first].tolist()
            flow_of += [flow] * len(first)
        return np.array(state_of, dtype=np.int64), np.array(flow_of, dtype=np.int64), situation_of
