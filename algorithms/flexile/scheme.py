"""Flexile, by decomposition and as one integer program."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wanlab.algorithms.arrays import grouping, identity
from wanlab.algorithms.flexile.decomposition import Decomposition, Design, percentile_design
from wanlab.algorithms.flexile.joint import JointProgram, scenario_losses
from wanlab.algorithms.flexile.online import MaxMinProgram
from wanlab.algorithms.flexile.subproblems import Subproblems
from wanlab.algorithms.options import Count, Positive, Share, Whole
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.path_program import PathProgram
from wanlab.algorithms.programs.states import States
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import TunnelScheme
from wanlab.common.arrays import Floats
from wanlab.common.progress import track
from wanlab.topologies.scenarios import Scenario

_FLOOR_SLACK = 1e-7


@dataclass
class _CriticalFlowScheme(TunnelScheme):
    """The online step, and the bound on loss, that both forms share."""

    gamma: Share | None = None
    """No connected flow loses more than this beyond the least possible loss of the scenario."""

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        self._states = states = States(problem)
        self._floors = np.zeros(states.demand.shape)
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
        return program.routing(float(losses @ [each.weight for each in demands.classes]))

    def _filled(self, scenario: Scenario, stages: list[list[int]]) -> MaxMinProgram:
        """In a scenario that was never listed, no flow is critical and all rise together."""
        program, class_of = MaxMinProgram(self.name, self.problem, scenario), self.problem.demands.class_of
        index, promised = self._states.index_of(scenario), np.zeros(len(class_of))
        if index is not None:
            program.promise(self._floors[index])
            promised = self._design.critical[index] * (1 - self._design.losses[class_of])
        elif self.gamma is not None:
            program.promise(
                self._floors_for(1 - PathProgram(self.name, self.problem, scenario).serve_evenly())
            )
        for classes in stages:
            program.promise(promised * np.isin(class_of, classes))
            program.fill(classes)
        return program

    def _floors_for(self, least_losses: Floats) -> Floats:
        return np.maximum(
            1 - (self.gamma or 0) - least_losses[..., self.problem.demands.class_of] - _FLOOR_SLACK, 0
        )


@dataclass
class Flexile(_CriticalFlowScheme):
    """The least loss at a percentile: each flow is served first in scenarios chosen for it."""

    name = "flexile"
    iterations: Whole = 5
    hamming_limit: Count | None = None
    """How many (flow, scenario) choices of a class may change at once; 8 a flow, and 2000 at least."""
    strict_priority: bool = False
    """A class gets all it can in every scenario before a lower class is promised anything."""

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        states, demands = self._states, problem.demands
        if self.strict_priority:
            self._stages = [[index] for index in range(len(demands.classes))]
        limit = self.hamming_limit or max(2000, 8 * len(demands) // len(demands.classes))
        floors = self._floors
        self._history: list[dict[str, Any]] = []
        for done, classes in enumerate(self._stages):
            if done:
                filled = (self._filled(each, self._stages[:done]) for each in states.scenarios)
                served = [
                    each.floor for each in track(filled, "flexile: serving higher classes", len(states))
                ]
                floors = np.maximum(self._floors, np.array(served)) * states.connected
            decomposition = Decomposition(states, np.isin(demands.class_of, classes), floors)
            found = decomposition.run(self.iterations, limit)
            self._design = Design(self._design.critical | found.critical, self._design.losses + found.losses)
            self._history += decomposition.history

    def details(self) -> dict[str, Any]:
        return {"decomposition": self._history, "gap": self._history[-1]["gap"]}


@dataclass
class FlexileIp(_CriticalFlowScheme):
    """Flexile's exact integer program; slow beyond a dozen nodes."""

    name = "flexile-ip"
    time_limit: Positive = 120.0

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        states, demands = self._states, problem.demands
        program = JointProgram(self.name, states, range(len(states)))
        lp, weights = program.lp, np.array([each.weight for each in demands.classes])
        program.limit_capacity()
        critical = program.choose_critical()
        loss = lp.variables(len(weights), upper=1)
        # (4) and (5) in one: served + loss >= critical.
        of_class = grouping(demands.class_of[program.flow_of], len(weights)).T
        lp.constrain(
            [(program.served, program.share), (of_class, loss), (-identity(len(critical)), critical)], lower=0
        )
        if self.gamma is not None:
            lp.constrain([(program.served, program.share)], lower=self._floors[states.connected])
        self._search = lp.search(critical, (weights, loss), seconds=self.time_limit, gap=1e-7)

        # The connected-flows start stands in if the search found nothing better in time.
        chosen = states.connected & (states.spare >= 0)
        answers = Subproblems(states).solve(
            range(len(states)), chosen, self._floors, f"{self.name}: scenarios"
        )
        self._design = percentile_design(
            states, chosen, np.array([answers[i].losses for i in range(len(states))])
        )
        if self._search.best < weights @ self._design.losses - 1e-6:
            chosen[states.connected] = lp.values(critical) > 0.5
            # Solved again with the choice fixed, since the search keeps its constraints only to 1e-6.
            lp.bound(critical, chosen[states.connected], chosen[states.connected])
            lp.relax(critical)
            lp.minimize((weights, loss))
            self._design = Design(chosen, np.maximum(lp.values(loss), 0))
        self._gap = (
            0.0
            if self._search.finished
            else float(weights @ self._design.losses - max(self._search.bound, 0))
        )

    def warnings(self) -> list[str]:
        hit = f"the time limit of {self.time_limit:g} s was hit; the result may be {self._gap:.4g} above the optimum"
        return [] if self._search.finished else [hit]

    def details(self) -> dict[str, Any]:
        return {"time_limit_hit": not self._search.finished, "gap": self._gap}
