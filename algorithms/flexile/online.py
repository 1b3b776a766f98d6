"""The online step (Section 4.3): promises first, then max-min fairness on loss, class by class."""

from collections.abc import Iterable

import numpy as np

from wanlab.algorithms.arrays import column
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.by_limits import LimitedSharing
from wanlab.algorithms.programs.linear import INF
from wanlab.algorithms.programs.path_program import PathProgram
from wanlab.algorithms.programs.states import States
from wanlab.common.arrays import Flags, Floats
from wanlab.topologies.scenarios import Scenario

_SLACK = 1e-7
"""Taken off a promise, which was computed with the solver's tolerance. Max-min gives it back."""
_BINDING_DUAL = 1e-9


def max_min_sharing(name: str, states: States, scenario: Scenario) -> "MaxMinProgram | LimitedSharing":
    if states.balancer:
        return LimitedSharing(states.balancer, states.problem, scenario)
    return MaxMinProgram(name, states.problem, scenario)


class MaxMinProgram(PathProgram):
    """Only how much each flow gets is ever fixed, so all classes are routed together."""

    def __init__(self, name: str, problem: Problem, scenario: Scenario) -> None:
        super().__init__(name, problem, scenario, heeds_loss=True)
        self._best = self.tunnels.best_survival(scenario)
        self.floor = np.zeros(len(self.demand))
        self._level = self.lp.variables(1, upper=1)
        self._level_rows = self.lp.constrain(
            [(self.serving, self.share), (column(-np.ones(len(self.demand))), self._level)]
        )

    def promise(self, shares: Floats) -> None:
        self._raise_floor(np.where(self.connected, shares - _SLACK, 0))

    def fill(self, classes: Iterable[int]) -> None:
        for index in classes:
            self._fill(self.connected & (self.tunnels.demands.class_of == index))

    def _fill(self, rising: Flags) -> None:
        """Raise a common level. The flows whose constraints stop it stay there, and the others go on."""
        while (rising := self._beyond_their_best(rising) if self.has_loss else rising).any():
            self.lp.bound_rows(self._level_rows, np.where(rising, 0, -INF))
            level = self.refine(1.0, self._level)
            prices = np.abs(self.lp.duals(self._level_rows)) * rising
            stopped = (
                rising if level >= 1 - _SLACK / 100 else rising & (prices >= min(_BINDING_DUAL, prices.max()))
            )
            # The solution at hand proves these floors feasible.
            self._raise_floor(np.minimum(level, self.served()) * stopped)
            rising = rising & ~stopped
        self.lp.bound_rows(self._level_rows)
        self.refine(0.0, self._level, "primal")

    def _beyond_their_best(self, rising: Flags) -> Flags:
        """Random loss stops each flow at a level of its own. Bisection passes those that come before a link is full."""
        levels = np.unique(self._best[rising])
        reached, missed, tried = -1, len(levels), len(levels) - 1
        while reached + 1 < missed:
            self.lp.bound_rows(
                self._level_rows, np.where(rising, (self._best - levels[tried]).clip(max=0), -INF)
            )
            if self.refine(1.0, self._level) >= levels[tried] - _SLACK / 100:
                reached = tried
                self._raise_floor(
                    np.minimum(self._best, self.served()) * (rising & (self._best <= levels[tried]))
                )
            else:
                missed = tried
            tried = (reached + missed) // 2
        return rising & (self._best > levels[reached]) if reached >= 0 else rising

    def _raise_floor(self, shares: Floats) -> None:
        self.floor = np.maximum(self.floor, shares)
        self.lp.bound_rows(self.demand_rows, self.floor, 1)
