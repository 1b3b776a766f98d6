"""The subproblem S_q: the least loss of a scenario's critical flows.

In its reformulated form (17, 18) a scenario changes only bounds, so one warm LP serves them all. A large one is
solved by the limits that bind.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wanlab.algorithms.arrays import grouping
from wanlab.algorithms.programs.by_limits import least_losses
from wanlab.algorithms.programs.linear import INF, LinearProgram
from wanlab.algorithms.programs.states import States
from wanlab.algorithms.tunnels import share_steps
from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.common.processor import usable_cores
from wanlab.common.progress import track

LANES = 4
"""Each has its own LP and a fixed share of the scenarios, so results do not depend on the number of cores."""
_ROUND = 64


class Answer(NamedTuple):
    losses: Floats
    """Per class, of its critical flows."""
    prices: Floats
    """Per link, the dual value of its capacity."""
    rebates: Floats | float = 0.0
    """Per flow, the same for the rule that it sends no more than its demand, which binds only under random loss."""


class Subproblems:
    def __init__(self, states: States) -> None:
        self._states = states
        self._lanes: list[_Subproblem | None] = [None] * LANES

    def solve(
        self,
        which: Sequence[int],
        critical: Flags,
        floors: Floats,
        description: str,
        allowed: ArrayLike = 0.0,
    ) -> Mapping[int, Answer]:
        """Each class loses what it is `allowed` for free, which leaves the room to the others."""
        states = self._states
        if balancer := states.balancer:
            return {
                index: Answer(
                    *least_losses(
                        balancer,
                        states.scenarios[index],
                        states.demand[index],
                        critical[index],
                        floors[index],
                        allowed,
                    )
                )
                for index in track(which, description)
            }

        def run_lane(lane: int, indices: Sequence[int]) -> dict[int, Answer]:
            return {
                index: self._program(lane, index).solve(index, critical[index], floors[index], allowed)
                for index in indices
            }

        answers: dict[int, Answer] = {}
        with ThreadPoolExecutor(min(LANES, usable_cores())) as pool:
            for start in track(range(0, len(which), _ROUND), description):
                shares = [which[start : start + _ROUND][lane::LANES] for lane in range(LANES)]
                for found in pool.map(run_lane, range(LANES), shares):
                    answers.update(found)
        return answers

    def _program(self, lane: int, index: int) -> "_Subproblem":
        """Demands are coefficients, so a scenario with its own matrix needs its own LP."""
        program = self._lanes[lane]
        if program is None or not np.array_equal(program.demand, self._states.demand[index]):
            program = self._lanes[lane] = _Subproblem(self._states, self._states.demand[index])
        return program


class _Subproblem:
    def __init__(self, states: States, demand: Floats) -> None:
        self.states, self.demand = states, demand
        tunnels, demands = states.problem.tunnels, states.problem.demands
        self.lp = LinearProgram("Flexile's subproblem", presolve="off")
        utilization = tunnels.utilization(demand)
        self.share = self.lp.variables(len(tunnels), step=share_steps(utilization))
        self.loss = self.lp.variables(len(demands.classes))
        of_class = grouping(demands.class_of, len(demands.classes)).T
        # (10) and (17) in one: a critical flow is served but for its class's loss.
        self.critical_rows = self.lp.constrain([(tunnels.arriving, self.share), (of_class, self.loss)])
        # (18)
        self.capacity_rows = self.lp.constrain([(utilization, self.share)], upper=1)
        self.lp.call(self.share, "share", tunnels.names)
        self.lp.call(self.loss, "loss", lambda: (each.name for each in demands.classes))
        self.lp.call_rows(self.critical_rows, "critical", tunnels.flow_names)
        self.lp.call_rows(self.capacity_rows, "capacity", tunnels.link_names)
        self.floor_rows: Ints | None = None
        self.sent_rows: Ints | None = None
        if states.problem.network.losses.any():
            self.sent_rows = self.lp.constrain([(tunnels.by_flow, self.share)], upper=1)
            self.lp.call_rows(self.sent_rows, "sent", tunnels.flow_names)
        self.weights = demands.class_weights

    def solve(self, index: int, critical: Flags, floor: Floats, allowed: ArrayLike) -> Answer:
        problem = self.states.problem
        self.lp.bound(self.loss, allowed)
        self.lp.bound_rows(self.critical_rows, np.where(critical, 1, -INF))
        self.lp.bound_rows(self.capacity_rows, upper=self.states.link_shares[index])
        # Implied by (18), but the solver's tolerance would let a tiny flow through a failed link.
        self.lp.bound(self.share, upper=np.where(self.states.live_tunnels(index), INF, 0))
        if floor.any() and self.floor_rows is None:
            self.floor_rows = self.lp.constrain([(problem.tunnels.arriving, self.share)])
        if self.floor_rows is not None:
            self.lp.bound_rows(self.floor_rows, floor)
        self.lp.minimize((self.weights, self.loss))
        losses = self.lp.values(self.loss)
        rebates = 0.0 if self.sent_rows is None else np.maximum(-self.lp.duals(self.sent_rows), 0)
        return Answer(
            np.where(losses > 1e-9, losses, 0.0), np.maximum(-self.lp.duals(self.capacity_rows), 0), rebates
        )
