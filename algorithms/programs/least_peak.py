"""The least peak utilisation over the tunnels, for problems of thousands of flows.

The plain program has a row for each flow, and the simplex method takes a step for each flow that it moves. Here
every flow starts on one tunnel, and a variable is the share that leaves it for another. Rows are then only links,
one step moves any number of flows, and a move gets its variable only once link prices show that it pays.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import column, runs, sums
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.algorithms.programs.methods import Method
from wanlab.algorithms.tunnels import Tunnels
from wanlab.common.arrays import Floats, Ints, ratio
from wanlab.topologies.scenarios import Scenario

FULL = 1 + 1e-9
_PEAK_COST = 1e4
"""Beside the sum of all links' utilisations, which is lowered in the same program."""
_WORTH_A_VARIABLE = 1e-7
_STEEPNESS = 30
"""Of the first guess at prices: a link that is 2% less busy costs about half."""


class Balance(NamedTuple):
    peak: float
    rates: Floats
    """Per tunnel."""


class Limit(NamedTuple):
    """What link prices prove of a scenario: `costs @ shares <= 1` for any shares of demand that fit."""

    prices: Floats
    """Per link, for all of the capacity that it has left."""
    costs: Floats
    """Per flow, for its whole demand on its cheapest tunnel."""


class Balancer:
    """Every scenario starts from the intact network's prices, so no answer depends on those before it."""

    def __init__(self, tunnels: Tunnels) -> None:
        self.tunnels, self.guide = tunnels, np.ones(len(tunnels.network.links))
        intact = _Moves(self, Scenario(), tunnels.demands.rates)
        intact.lower_peak_and_load()
        self.guide = intact.prices

    def balance(self, scenario: Scenario, rates: Floats) -> Balance:
        """The least peak, and then the shortest tunnels. `rates` are per flow."""
        moves = _Moves(self, scenario, rates)
        moves.lower_peak_and_load()
        found = moves.balance()
        moves.lower_peak()
        if moves.peak * (1 + 1e-8) < found.peak:  # the load had outweighed the peak
            moves.lower_load()
            return moves.balance()
        return found

    def broken_limit(self, scenario: Scenario, demand: Floats, shares: Floats) -> Limit | None:
        """None if these shares of the demand fit. Mostly the first tunnels show that, with no program."""
        moves = _Moves(self, scenario, demand * shares)
        if moves.peak > FULL:
            moves.lower_peak_and_load(enough=FULL)
        if moves.peak > FULL:
            moves.lower_peak()
        if moves.peak <= FULL:
            return None
        prices = np.where(moves.prices > 1e-9 * moves.prices.max(), moves.prices, 0)
        prices /= prices.sum()
        cheapest = self.tunnels.least(moves.tunnel_prices(prices))
        return Limit(prices, demand * np.where(np.isfinite(cheapest), cheapest, 0))


class _Moves:
    def __init__(self, balancer: Balancer, scenario: Scenario, rates: Floats) -> None:
        self._tunnels = tunnels = balancer.tunnels
        self._per_capacity = ratio(np.ones(len(balancer.guide)), tunnels.capacities(scenario))
        self._if_dead = np.where(tunnels.alive(scenario), 0, np.inf)
        self._first = tunnels.cheapest(self.tunnel_prices(balancer.guide))
        self._rates = np.where(self._first >= 0, rates, 0)
        self._at_first = sums(self._first.clip(0), self._rates, len(tunnels))
        self._start = tunnels.incidence @ self._at_first * self._per_capacity
        self.peak = float(self._start.max())

    def tunnel_prices(self, link_prices: Floats) -> Floats:
        return self._tunnels.summed(link_prices * self._per_capacity) + self._if_dead

    def lower_peak_and_load(self, enough: float = 0.0) -> None:
        links = len(self._start)
        self._lp = lp = LinearProgram("the least peak utilisation", presolve="off")
        self._link_rows = lp.rows(links, upper=-self._start)
        self._peak = lp.columns([(column(-np.ones(links)), self._link_rows)], _PEAK_COST)
        self._variable = np.full(len(self._tunnels), -1)
        self._lengths = self._tunnels.summed(self._per_capacity)
        busy = np.exp(_STEEPNESS * (self._start / (self.peak or 1) - 1))
        self._load_cost, self.prices = 1.0, 1 + _PEAK_COST * busy / busy.sum()
        self._add_moves()
        self._solve("dual", enough)

    def lower_peak(self) -> None:
        """Alone, so that the prices are those of the peak."""
        self._load_cost = 0.0
        self._lp.minimize((_PEAK_COST, self._peak), method="primal")
        self._solve("primal")

    def lower_load(self) -> None:
        self._load_cost, moved = 1.0, np.flatnonzero(self._variable >= 0)
        self._lp.bound(self._peak, upper=self.peak * (1 + 1e-9))
        self._lp.minimize((self._added_load(moved), self._variable[moved]), method="primal")
        self._solve("primal")

    def balance(self) -> Balance:
        moved = np.flatnonzero(self._variable >= 0)
        flows, rates = self._tunnels.flow_of[moved], self._at_first.copy()
        rates[moved] = self._lp.values(self._variable[moved]) * self._rates[flows]
        rates -= sums(self._first[flows], rates[moved], len(rates))
        return Balance(self.peak, rates.clip(0))

    def _solve(self, method: Method, enough: float = 0.0) -> None:
        while True:
            self._lp.solve(method)
            self.peak = float(self._lp.values(self._peak)[0])
            self.prices = self._load_cost + (-self._lp.duals(self._link_rows)).clip(0)
            if self.peak <= enough or not self._add_moves():
                return

    def _add_moves(self) -> bool:
        """For each flow, to its cheapest tunnel, if that is cheaper than all that it may take so far."""
        tunnels, prices = self._tunnels, self.tunnel_prices(self.prices)
        best, asking = tunnels.cheapest(prices), np.flatnonzero(self._rates)
        so_far = tunnels.least(np.where((self._variable >= 0) | (self._at_first > 0), prices, np.inf))
        flows = asking[self._rates[asking] * (so_far[asking] - prices[best[asking]]) > _WORTH_A_VARIABLE]
        if not len(flows):
            return False
        change = tunnels.incidence[:, best[flows]] - tunnels.incidence[:, self._first[flows]]
        change.data *= self._per_capacity[change.indices] * np.repeat(
            self._rates[flows], np.diff(change.indptr)
        )
        costs = self._load_cost * self._added_load(best[flows])
        self._variable[best[flows]] = self._lp.columns([(change, self._link_rows)], costs, upper=1)
        self._limit_to_whole(flows)
        return True

    def _limit_to_whole(self, flows: Ints) -> None:
        """Only a flow with several moves needs a row."""
        tunnels = self._tunnels
        counts = np.bincount(tunnels.flow_of, self._variable >= 0, len(self._rates)).astype(np.int64)
        if len(flows := flows[counts[flows] > 1]):
            variables = self._variable[runs(tunnels.firsts[flows], tunnels.counts[flows])]
            variables = variables[variables >= 0]
            parts = np.ones(len(variables)), np.arange(len(variables)), np.cumsum([0, *counts[flows]])
            self._lp.constrain([(sparse.csr_array(parts), variables)], upper=1)

    def _added_load(self, moved: Ints) -> Floats:
        flows = self._tunnels.flow_of[moved]
        return self._rates[flows] * (self._lengths[moved] - self._lengths[self._first[flows]])
