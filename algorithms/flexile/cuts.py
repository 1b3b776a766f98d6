"""Cuts (21, 22): what link prices prove about a scenario.

At any prices, the flows served cannot cost more than the working links are worth, where a flow costs at
least its cheapest live tunnel. That holds in every scenario, so one subproblem's prices give cuts for all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.algorithms.programs.states import States
from wanlab.common.arrays import Flags, Floats, Ints, ratio


class Cut(NamedTuple):
    """In `state`, what `flows` pay for the shares that they are served is at most `worth`."""

    state: int
    flows: Ints
    costs: Floats
    worth: float
    rebates: Floats | float = 0.0
    """Under random loss a flow's last part costs more than its first, since it needs the better tunnels."""

    def paid(self, served: Floats | float) -> Floats:
        return (self.costs * served - self.rebates).clip(0)


class Pricing:
    def __init__(self, states: States, prices: Floats, rebates: Floats | float) -> None:
        unit = max(prices.max(), np.max(rebates))
        self._states, self._prices, self._rebates = states, prices / unit, rebates / unit
        self.key = np.round(np.append(self._prices, self._rebates), 9).tobytes()
        self._tunnel_prices = states.problem.tunnels.summed(
            ratio(self._prices, states.problem.network.capacities)
        )

    def cut(self, state: int) -> Cut:
        states, tunnels, rebates = self._states, self._states.problem.tunnels, self._rebates
        costs = self._tunnel_prices * states.demand[state][tunnels.flow_of]
        if isinstance(rebates, np.ndarray):
            costs = (costs + rebates[tunnels.flow_of]) / tunnels.survival
        cheapest = tunnels.least(np.where(states.live_tunnels(state), costs, np.inf))
        flows = np.flatnonzero(states.connected[state] & (cheapest > 0))
        worth = float(self._prices @ states.link_shares[state])
        return Cut(
            state, flows, cheapest[flows], worth, rebates[flows] if isinstance(rebates, np.ndarray) else 0.0
        )


def random_loss_cuts(states: States) -> list[Cut]:
    """A flow gets no more than its best tunnel delivers. Subproblems would find these one flow at a time."""
    if not states.problem.network.losses.any():
        return []
    above = states.random_loss > states.least_losses[states.problem.demands.class_of] + 1e-9
    return [
        Cut(state, np.array([flow]), np.ones(1), 0.0, 1 - states.random_loss[state, flow])
        for state, flow in np.argwhere(above & (states.spare >= 0)).tolist()
    ]


def least_levels(states: States, critical: Flags, floors: Floats, cuts: Sequence[Cut]) -> Floats:
    """Per class, the losses of least penalty that the cuts allow with these flows critical."""
    demands = states.problem.demands
    lp = LinearProgram("Flexile's class levels")
    loss = lp.variables(len(demands.classes), states.least_losses, 1)
    by_class, needed = np.zeros((len(cuts), len(loss))), np.zeros(len(cuts))
    for place, cut in enumerate(cuts):
        state, flows, costs, worth, _ = cut
        counted = critical[state, flows]
        by_class[place] = np.bincount(demands.class_of[flows], costs * counted, len(loss))
        needed[place] = cut.paid(np.where(counted, 1, floors[state, flows])).sum() - worth
    whole = by_class.sum(axis=1)
    lp.constrain([(ratio(by_class, whole[:, None]), loss)], lower=np.minimum(ratio(needed, whole), 1))
    lp.minimize((demands.class_weights, loss))
    return lp.values(loss).clip(0, 1)
