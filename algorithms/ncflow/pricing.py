"""Decides what to ask of each iteration, so that early ones do not take capacity that later ones need.

The published heuristic asks every iteration for all unmet demand. Here links first get prices, by
minimising a smoothed dual of the flow problem. A flow then divides itself over its courses, and over
staying out, by their cost. Costs add up over hops and courses, so a round of this is a few array sums.
"""

from typing import NamedTuple

import numpy as np
import scipy  # it loads `optimize` on first use

from wanlab.algorithms.arrays import sums
from wanlab.algorithms.ncflow.contraction import Contraction
from wanlab.common.arrays import Flags, Floats, ratio

STAGES = ((0.06, 10), (0.02, 25))
"""The temperature, as a share of a flow's worth, and the most rounds spent at it."""
_BASE_COST = 0.15
"""What the longest course costs when all prices are zero; it keeps light loads on short paths."""
_FORGET = 1e-5
_SLIVER = 0.02
"""Smaller shares are given to the larger ones: a select group could not hold them well."""


class Requests(NamedTuple):
    rates: Floats
    """Per leg."""
    preference: Floats
    """Per pathlet, its part of its hop."""


def priced_requests(plan: Contraction, demand: Floats, capacity: Floats) -> Requests:
    market = _Market(plan, demand, capacity)
    prices = np.zeros(len(capacity))
    for temperature, rounds in STAGES:
        prices = market.clear(prices, temperature, rounds)
        market.keep(market.shares > _FORGET)
    flow_of, pathlets = plan.flow_of[market.legs], plan.pathlets
    admitted = sums(flow_of, market.shares, len(demand))
    admitted = np.where(admitted > 1 - _SLIVER, 1, admitted)
    large = market.shares * (market.shares > _SLIVER)
    rates = np.zeros(len(plan.flow_of))
    rates[market.legs] = large * ratio(admitted * demand, sums(flow_of, large, len(demand)))[flow_of]
    return Requests(
        rates, pathlets.shares(market.preference * (market.preference > _SLIVER / pathlets.counts.max()))
    )


class _Market:
    def __init__(self, plan: Contraction, demand: Floats, capacity: Floats) -> None:
        self.plan, self.unit = plan, float(capacity.max()) or 1.0
        self.demand, self.capacity = demand / self.unit, capacity / self.unit
        self.alive = plan.pathlets.usable(capacity > 0)
        self.base = _BASE_COST / (plan.course_lengths.max(initial=0) + 2 * plan.pathlets.lengths.max() + 1)
        self.legs = np.arange(len(plan.flow_of))
        self.shares = np.zeros(len(self.legs))
        self.keep(plan.open_legs(self.legs, capacity > 0, self.alive) & (demand[plan.flow_of] > 0))
        self._by_course = plan.crossings.T.tocsr(), plan.transits.T.tocsr()
        self._by_pathlet = plan.pathlets.incidence.T.tocsr()

    def keep(self, kept: Flags) -> None:
        plan = self.plan
        self.legs, self.shares = self.legs[kept], self.shares[kept]
        self._course, self._first, self._last = (
            plan.course_of[self.legs],
            plan.first_hop[self.legs],
            plan.last_hop[self.legs],
        )
        flows, self._flow = np.unique(plan.flow_of[self.legs], return_inverse=True)
        self._asked = self.demand[flows]

    def clear(self, prices: Floats, temperature: float, rounds: int) -> Floats:
        # In these units the dual curves about equally along every link.
        scale = temperature / np.sqrt(np.maximum(self.capacity, 1e-9))

        def dual(scaled: Floats) -> tuple[float, Floats]:
            value, load = self._respond(scaled * scale, temperature)
            return value / temperature, (self.capacity - load) * scale / temperature

        options = {"maxiter": rounds, "maxfun": 2 * rounds, "gtol": 1e-3, "ftol": 1e-10}
        bounds = scipy.optimize.Bounds(0, 1.5 / scale)
        prices = (
            scale
            * scipy.optimize.minimize(
                dual, prices / scale, jac=True, method="L-BFGS-B", bounds=bounds, options=options
            ).x
        )
        self._respond(prices, temperature)
        return prices

    def _respond(self, prices: Floats, temperature: float) -> tuple[float, Floats]:
        """The dual's value and the links' loads at these prices. An *appeal* is exp(−cost / temperature)."""
        plan, pathlets = self.plan, self.plan.pathlets
        costs = (prices + self.base) / temperature
        of_pathlet = np.exp(-np.minimum(self._by_pathlet @ costs, 200)) * self.alive
        of_hop = sums(pathlets.hop_of, of_pathlet, pathlets.hops)
        crossings, transits = self._by_course
        gain = 1 / temperature - crossings @ costs + transits @ np.log(np.maximum(of_hop, 1e-300))
        of_leg = np.exp(np.maximum(gain, -200))[self._course] * of_hop[self._first] * of_hop[self._last]
        of_flow = 1 + sums(self._flow, of_leg, len(self._asked))
        self.shares, self.preference = (
            of_leg / of_flow[self._flow],
            ratio(of_pathlet, of_hop[pathlets.hop_of]),
        )

        rates = self.shares * self._asked[self._flow]
        on_course = sums(self._course, rates, len(gain))
        on_hop = (
            sums(self._first, rates, len(of_hop))
            + sums(self._last, rates, len(of_hop))
            + plan.transits @ on_course
        )
        load = plan.crossings @ on_course + pathlets.incidence @ (on_hop[pathlets.hop_of] * self.preference)
        return float(
            (self.capacity * prices).sum() + temperature * (self._asked * np.log(of_flow)).sum()
        ), load
