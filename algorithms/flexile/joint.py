"""Routing in many scenarios as one program: constraints (5) to (7), for the programs that couple them."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import Matrix, grouping, identity
from wanlab.algorithms.errors import TooLargeError
from wanlab.algorithms.flexile.subproblems import Subproblems
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.algorithms.programs.states import PROBABILITY_SCALE, States
from wanlab.algorithms.tunnels import share_steps
from wanlab.common.arrays import Flags, Floats, Ints

MAX_VARIABLES = 3_000_000


def scenario_losses(states: States, name: str) -> Floats:
    """States by classes: the least loss when every connected flow is critical."""
    return losses_for(states, states.connected, states.no_floors, name)


def losses_for(states: States, critical: Flags, floors: Floats, name: str) -> Floats:
    answers = Subproblems(states).solve(range(len(states)), critical, floors, f"{name}: scenarios")
    return np.array([answers[index].losses for index in range(len(states))])


def imperfect_states(states: States, name: str) -> Ints:
    return np.flatnonzero(scenario_losses(states, name).any(axis=1))


class JointProgram:
    """Its *pairs* are the connected flows of the chosen states; `served @ share` is what each pair gets."""

    def __init__(self, name: str, states: States, chosen: Ints | Sequence[int]) -> None:
        self.states, self.chosen = states, np.asarray(chosen, dtype=np.int64)
        tunnels = states.problem.tunnels
        if (size := len(chosen) * len(tunnels)) > MAX_VARIABLES:
            raise TooLargeError(
                f"{name} would need {size:,} variables, over its limit of {MAX_VARIABLES:,}; try flexile"
            )
        self.lp = LinearProgram(name)
        live = np.flatnonzero([states.live_tunnels(state) for state in self.chosen])
        place, self.flow_of = np.nonzero(states.connected[self.chosen])
        self.state_of = self.chosen[place]

        def by_pair(by_flow: Matrix) -> Matrix:
            every = sparse.kron(identity(len(chosen)), by_flow, format="csr")
            return every[np.flatnonzero(states.connected[self.chosen])][:, live]

        self.served = by_pair(tunnels.arriving)
        blocks = [tunnels.utilization(states.demand[state], states.scenarios[state]) for state in self.chosen]
        self.utilization: Matrix = sparse.block_diag(blocks, format="csc")[:, live]
        """A row for each chosen state and link."""
        self.share = self.lp.variables(len(live), step=share_steps(self.utilization))
        self.lp.call(self.share, "share", lambda: np.array(self._in_states(tunnels.names()))[live])
        if states.problem.network.losses.any():
            sent = self.lp.constrain([(by_pair(tunnels.by_flow), self.share)], upper=1)
            self.lp.call_rows(sent, "sent", self.pair_names)

    def pair_names(self) -> list[str]:
        flows = list(self.states.problem.tunnels.flow_names())
        return [f"{flows[flow]} in {state}" for state, flow in zip(self.state_of, self.flow_of, strict=True)]

    def _in_states(self, names: Iterable[str]) -> list[str]:
        return [f"{name} in {state}" for state, name in product(self.chosen, names)]

    def limit_capacity(self) -> None:
        """(6)"""
        rows = self.lp.constrain([(self.utilization, self.share)], upper=1)
        self.lp.call_rows(rows, "capacity", lambda: self._in_states(self.states.problem.tunnels.link_names()))

    def choose_critical(self) -> Ints:
        """(3), and a 0/1 variable per pair. Flows count as critical in the states not chosen."""
        states = self.states
        chance, spare = states.probabilities[self.state_of], states.spare[self.flow_of]
        critical = self.lp.variables(len(chance), lower=(chance > spare) & (spare >= 0), upper=spare >= 0)
        chances = grouping(self.flow_of, len(states.spare), chance * PROBABILITY_SCALE)
        least = np.where(states.spare >= 0, chances.sum(axis=1) - states.spare * PROBABILITY_SCALE, 0)
        rows = self.lp.constrain([(chances, critical)], lower=least)
        self.lp.call(critical, "critical", self.pair_names)
        self.lp.call_rows(rows, "percentile", states.problem.tunnels.flow_names)
        return critical
