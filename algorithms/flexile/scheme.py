"""Flexile, by decomposition and as one integer program."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wanlab.algorithms.flexile.decomposition import Decomposition, Design
from wanlab.algorithms.flexile.exact import exact_design
from wanlab.algorithms.flexile.joint import scenario_losses
from wanlab.algorithms.flexile.online import MaxMinProgram, max_min_sharing
from wanlab.algorithms.options import Count, Positive, Share, Whole
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.by_limits import LimitedSharing
from wanlab.algorithms.programs.pulp_bridge import HIGHS, solving_with
from wanlab.algorithms.programs.states import States
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import TunnelScheme
from wanlab.common.arrays import Floats
from wanlab.common.progress import track
from wanlab.topologies.scenarios import Scenario

_FLOOR_SLACK = 1e-7
_SMALL = 20_000
"""States times flows. Up to here an iteration is so quick that many are worth it."""
_TINY = 2000
_FINISHING_NODES = 1000
_NO_GAP = 1e-5
"""Of the heaviest class's weight."""


@dataclass
class _CriticalFlowScheme(TunnelScheme):
    """The online step, and the bound on loss, that both forms share."""

    gamma: Share | None = None
    """In any scenario, no connected flow loses more than this beyond the least loss that is possible there."""

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        self._states = states = States(problem)
        self._floors = states.no_floors
        if self.gamma is not None:
            self._floors = self._floors_for(scenario_losses(states, self.name)) * states.connected
        self._design = Design(np.zeros_like(states.connected), np.zeros(len(problem.demands.classes)))
        self._stages = [list(range(len(problem.demands.classes)))]
        """Groups of classes. A group's promises are kept only once the groups before it are filled."""

    def allocate(self, scenario: Scenario) -> Routing:
        program = self._filled(scenario, self._stages)
        program.spread()
        demands = self.problem.demands
        out_of_reach = np.bincount(demands.class_of, self._states.spare < 0, len(demands.classes)) > 0
        losses = np.where(out_of_reach, 1, self._design.losses)
        return program.routing(float(losses @ demands.class_weights))

    def _filled(self, scenario: Scenario, stages: list[list[int]]) -> MaxMinProgram | LimitedSharing:
        """In a scenario that was never listed, no flow is critical and all rise together."""
        program, class_of = max_min_sharing(self.name, self._states, scenario), self.problem.demands.class_of
        index, promised = self._states.index_of(scenario), np.zeros(len(class_of))
        if index is not None:
            program.promise(self._floors[index])
            promised = self._design.critical[index] * (1 - self._design.losses[class_of])
        elif self.gamma is not None:
            program.promise(
                self._floors_for(1 - max_min_sharing(self.name, self._states, scenario).serve_evenly())
            )
        for classes in stages:
            program.promise(promised * np.isin(class_of, classes))
            program.fill(classes)
        return program

    def _penalty(self, design: Design) -> float:
        return float(design.losses @ self.problem.demands.class_weights)

    def _floors_for(self, least_losses: Floats) -> Floats:
        return np.maximum(
            1 - (self.gamma or 0) - least_losses[..., self.problem.demands.class_of] - _FLOOR_SLACK, 0
        )


@dataclass
class Flexile(_CriticalFlowScheme):
    """The least loss at a percentile: each flow is served first in scenarios chosen for it."""

    name = "flexile"
    iterations: Whole | None = None
    """The most iterations; it stops sooner at a proven optimum. The default is the paper's 5, or 30 on a small
    problem. Left unset, it also lets the integer program close a gap that remains on a tiny one."""
    hamming_limit: Count | None = None
    """How many of a class's choices of flow and scenario may change in one iteration. The default is 8 for each flow,
    and at least 2000."""
    strict_priority: bool = False
    """A class gets all it can in every scenario before a lower one is promised anything. `priority: strict` sets it."""

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        states, demands = self._states, problem.demands
        if self.strict_priority or problem.strict_priority:
            self._stages = [[index] for index in range(len(demands.classes))]
        limit = self.hamming_limit or max(2000, 8 * len(demands) // len(demands.classes))
        floors = self._floors
        usual = 30 if states.demand.size <= _SMALL else 5
        self._history: list[dict[str, Any]] = []
        self._gap = 0.0
        for done, classes in enumerate(self._stages):
            if done:
                filled = (self._filled(each, self._stages[:done]) for each in states.scenarios)
                served = [
                    each.floor for each in track(filled, "flexile: serving higher classes", len(states))
                ]
                floors = np.maximum(self._floors, np.array(served)) * states.connected
            decomposition = Decomposition(states, np.isin(demands.class_of, classes), floors)
            found = decomposition.run(usual if self.iterations is None else self.iterations, limit)
            self._design = Design(self._design.critical | found.critical, self._design.losses + found.losses)
            self._history += decomposition.history
            self._gap += self._history[-1]["gap"]
        self._finished_exactly = False
        if (
            self.warnings()
            and self.iterations is None
            and len(self._stages) == 1
            and states.demand.size <= _TINY
        ):
            self._finish_exactly()

    def _finish_exactly(self) -> None:
        """Not in the paper. Cuts alone may circle among many choices that look equally good."""
        bound = self._penalty(self._design) - self._gap
        found, search = exact_design(self.name, self._states, self._floors, nodes=_FINISHING_NODES)
        self._design, self._finished_exactly = min(self._design, found, key=self._penalty), True
        self._gap = (
            0.0 if search.finished else max(0.0, self._penalty(self._design) - max(bound, search.bound))
        )

    def warnings(self) -> list[str]:
        if self._gap <= _NO_GAP * self.problem.demands.class_weights.max():
            return []
        return [
            f"the optimum was not proven; PercLoss, summed over the classes by weight, may be {100 * self._gap:.3g} "
            "points above it. Raise 'iterations', or try flexile-ip"
        ]

    def details(self) -> dict[str, Any]:
        return {"decomposition": self._history, "gap": self._gap, "finished_exactly": self._finished_exactly}


@dataclass
class FlexileIp(_CriticalFlowScheme):
    """Flexile's exact integer program; slow where many scenarios have loss."""

    name = "flexile-ip"
    time_limit: Positive = 120.0
    """The seconds after which the best solution so far is used."""
    solver: str = HIGHS
    """HiGHS, or any solver that PuLP finds."""

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        with solving_with(self.solver):
            self._design, self._search = exact_design(self.name, self._states, self._floors, self.time_limit)
        self._gap = 0.0 if self._search.finished else self._penalty(self._design) - max(self._search.bound, 0)

    def warnings(self) -> list[str]:
        hit = f"the time limit of {self.time_limit:g} s was hit; the result may be {self._gap:.4g} above the optimum"
        return [] if self._search.finished else [hit]

    def details(self) -> dict[str, Any]:
        return {"time_limit_hit": not self._search.finished, "gap": self._gap}
