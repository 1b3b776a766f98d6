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
    """In `state`, the sum of `costs` times the share served of `flows` is at most `worth`."""

    state: int
    flows: Ints
    costs: Floats
    worth: float


class Pricing:
    def __init__(self, states: States, prices: Floats) -> None:
        self._states, self._prices = states, prices / prices.max()
        network = states.problem.network
        per_rate = ratio(self._prices, network.capacities)
        self._tunnel_prices = states.problem.tunnels.incidence.T @ per_rate

    def cut(self, state: int) -> Cut:
        states = self._states
        tunnels = states.problem.tunnels
        cheapest = np.full(len(tunnels.demands), np.inf)
        alive = states.live_tunnels[state]
        np.minimum.at(cheapest, tunnels.flow_of[alive], self._tunnel_prices[alive])
        flows = np.flatnonzero(states.connected[state] & (cheapest > 0))
        worth = float(self._prices @ states.link_shares[state])
        return Cut(state, flows, cheapest[flows] * states.demand[state, flows], worth)


def least_levels(states: States, critical: Flags, floors: Floats, cuts: Sequence[Cut]) -> Floats:
    """Per class, the losses of least penalty that the cuts allow with these flows critical."""
    demands = states.problem.demands
    lp = LinearProgram("Flexile's class levels")
    loss = lp.variables(len(demands.classes), upper=1)
    by_class, needed = np.zeros((len(cuts), len(loss))), np.zeros(len(cuts))
    for place, (state, flows, costs, worth) in enumerate(cuts):
        counted = critical[state, flows]
        by_class[place] = np.bincount(demands.class_of[flows], costs * counted, len(loss))
        needed[place] = costs @ np.where(counted, 1, floors[state, flows]) - worth
    whole = by_class.sum(axis=1)
    lp.constrain([(ratio(by_class, whole[:, None]), loss)], lower=np.minimum(ratio(needed, whole), 1))
    lp.minimize(([each.weight for each in demands.classes], loss))
    return lp.values(loss).clip(0, 1)
