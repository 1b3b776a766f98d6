"""Shares of demand for thousands of flows, chosen under the few limits that bind.

The shares are chosen as if the limits known so far were all. If they do not fit, that gives one more limit, and they
are chosen again. Shares that fit are then the best of all, since they were the best of more.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.least_peak import FULL, Balancer, Limit
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.algorithms.programs.listing import is_listing
from wanlab.algorithms.programs.path_program import PathProgram
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.tunnels import share_steps
from wanlab.common.arrays import Flags, Floats, ratio
from wanlab.topologies.scenarios import Scenario

FEWEST_TUNNELS = 400
"""With fewer, the plain program is as quick."""


def balancer_for(problem: Problem, heeds_loss: bool = False) -> Balancer | None:
    """None where the plain programs are needed: to be written out, for random loss, or for rates far apart."""
    tunnels = problem.tunnels
    if len(tunnels) < FEWEST_TUNNELS or is_listing() or (heeds_loss and problem.network.losses.any()):
        return None
    most = reduce(np.maximum, map(problem.demand_in, problem.scenarios), problem.demands.rates)
    return Balancer(tunnels) if share_steps(tunnels.utilization(most)).min() == 1 else None


def least_peak_of(problem: Problem) -> Callable[[Floats], float]:
    """The least peak utilisation at which the intact network's tunnels carry given rates. It may exceed 1."""
    tunnels, intact = problem.tunnels, Scenario()
    if balancer := balancer_for(problem):
        return lambda rates: balancer.balance(intact, rates).peak

    def by_the_plain_program(rates: Floats) -> float:
        program = PathProgram("the least peak", problem, replace(intact, rates=tuple(rates.tolist())))
        program.lp.bound_rows(program.demand_rows, tunnels.connected(intact), 1)
        program.lp.bound(program.peak)
        return program.lp.minimize((1.0, program.peak))

    return by_the_plain_program


class Levels(NamedTuple):
    losses: Floats
    """Per class."""
    prices: Floats
    """Per link: what its capacity is worth to those."""


def least_losses(
    balancer: Balancer,
    scenario: Scenario,
    demand: Floats,
    counted: Flags,
    floor: Floats,
    allowed: ArrayLike = 0.0,
) -> Levels:
    """By the classes' weights. A `counted` flow is served but for its class's loss, and any flow gets its `floor`."""
    demands, lp, links = balancer.tunnels.demands, None, len(balancer.guide)
    found, prices, rows = Levels(np.full(len(demands.classes), allowed, dtype=float), np.zeros(links)), [], []
    while True:
        level = counted * (1 - found.losses[demands.class_of])
        shares = np.maximum(floor, level)
        limit = balancer.broken_limit(scenario, demand, shares)
        if limit is None or limit.costs @ shares <= FULL:
            return found
        if lp is None:
            lp = LinearProgram("the classes' losses", presolve="off", primal_feasibility_tolerance=1e-10)
            loss = lp.variables(len(found.losses), allowed, 1)
        yielding = level > floor
        by_class = np.bincount(demands.class_of, limit.costs * yielding, len(loss))
        excess = min(limit.costs @ np.where(yielding, 1, floor) - 1, by_class.sum())
        rows += lp.constrain([(by_class[None], loss)], lower=excess).tolist()
        prices.append(limit.prices)
        lp.minimize((demands.class_weights, loss))
        before, found = found, Levels(lp.values(loss), lp.duals(np.array(rows)).clip(0) @ np.array(prices))
        if (
            np.abs(found.losses - before.losses).max() < 1e-12
        ):  # floors may overfill a link by a solver's error
            return found


class LimitedSharing:
    """The steps of the plain programs, for one scenario. They are taken when their result is asked for."""

    def __init__(self, balancer: Balancer, problem: Problem, scenario: Scenario) -> None:
        self._balancer, self._problem, self._scenario = balancer, problem, scenario
        self._demand, self._connected = problem.demand_in(scenario), problem.tunnels.connected(scenario)
        self._steps: list[Callable[[Floats], Floats]] = []
        self._costs = np.zeros((0, len(self._demand)))
        self._found: Floats | None = None

    def serve_evenly(self) -> Floats:
        """ScenBest: all connected flows of a class get one share. Returns the shares."""
        demands, floor = self._problem.demands, np.zeros(len(self._demand))
        levels = np.ones(len(demands.classes))
        for turn in self._problem.turns:
            counted = turn & self._connected
            losses = least_losses(self._balancer, self._scenario, self._demand, counted, floor).losses
            floor, levels = (
                np.where(counted, 1 - losses[demands.class_of], floor),
                np.minimum(levels, 1 - losses),
            )
        self._found = floor
        return levels

    def promise(self, shares: Floats) -> None:
        self._add(lambda floor: np.maximum(floor, shares * self._connected))

    def fill(self, classes: Iterable[int]) -> None:
        for index in classes:
            self._fill(self._connected & (self._problem.demands.class_of == index))

    @property
    def floor(self) -> Floats:
        """Per flow, the share of its demand that it gets."""
        while self._found is None:
            shares = np.zeros(len(self._demand))
            for each in self._steps:
                shares = each(shares)
            limit = self._balancer.broken_limit(self._scenario, self._demand, shares)
            if limit is None or self._adds_nothing(limit, shares):
                self._found = shares
            else:
                self._costs = np.vstack([self._costs, limit.costs])
        return self._found

    def spread(self) -> float:
        """Lower the peak utilisation, then take the shortest tunnels. Returns the peak."""
        peak, self._rates = self._balancer.balance(self._scenario, self.floor * self._demand)
        return peak

    def routing(self, objective: float | None) -> Routing:
        tunnels = self._problem.tunnels
        shares = ratio(self._rates, self._demand[tunnels.flow_of])
        return tunnels.routing_from_shares(shares, self._demand, self._scenario, objective)

    def _fill(self, rising: Flags) -> None:
        self._add(lambda floor: max_min(self._costs, floor, rising))

    def _add(self, step: Callable[[Floats], Floats]) -> None:
        self._steps.append(step)
        self._found = None

    def _adds_nothing(self, limit: Limit, shares: Floats) -> bool:
        """Promises may overfill a link by a solver's error, and are not taken back."""
        return bool(limit.costs @ shares <= (self._costs @ shares).max(initial=1) * FULL)


def max_min(costs: Floats, floor: Floats, rising: Flags) -> Floats:
    """Raises a common level under `costs @ shares <= 1`. The flows of a limit that is reached stay, and the rest go on.

    >>> max_min(np.array([[1, 1, 0], [0, 0.5, 1]]), np.array([0, 0.6, 0]), np.ones(3, dtype=bool))
    array([0.4, 0.6, 0.7])
    """
    shares, rising = floor.copy(), rising.copy()
    while rising.any():
        order = np.flatnonzero(rising)[np.argsort(shares[rising], kind="stable")]
        floors, own = shares[order], costs[:, order]
        if not len(binding := np.flatnonzero(own.any(axis=1))):
            return np.where(rising, 1.0, shares)
        # Raising only the lowest few flows gives a level for each such few. The least of those is the true one.
        room = (1 - costs[binding] @ shares).clip(0)[:, None] + np.cumsum(own[binding] * floors, axis=1)
        levels = ratio(room, np.cumsum(own[binding], axis=1), np.inf).min(axis=1)
        shares[order] = np.maximum(floors, min(levels.min(), 1))
        rising &= (costs[binding[levels.argmin()]] == 0) & (levels.min() < 1)
    return shares
