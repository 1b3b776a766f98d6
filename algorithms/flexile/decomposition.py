"""The offline step (Section 4.2, Algorithm 1): subproblems and master in turn."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wanlab.algorithms.flexile.cuts import Cut, Pricing, least_levels, random_loss_cuts
from wanlab.algorithms.flexile.master import TOLERANCE, Master
from wanlab.algorithms.flexile.subproblems import Answer, Subproblems
from wanlab.algorithms.programs.states import States
from wanlab.common.arrays import Flags, Floats
from wanlab.common.progress import step
from wanlab.topologies.scenarios import PROBABILITY_SLACK

_SHARED_PRICINGS = 24
"""Each iteration tries the prices of this many of its worst scenarios on all the others."""
_MAX_TRADES = 30


@dataclass(frozen=True, eq=False)
class Design:
    """Where each flow is critical (states by flows), and what critical flows lose at most, per class."""

    critical: Flags
    losses: Floats


def percentile_design(states: States, critical: Flags, losses: Floats) -> Design:
    """The percentiles that per-state losses (states by classes) give. A flow stays critical only within them."""
    demands = states.problem.demands
    spare = states.chance_of(critical | states.idle) - states.betas + PROBABILITY_SLACK
    levels, judged = np.zeros(len(demands.classes)), critical.any(axis=0)
    for index, each in enumerate(demands.classes):
        flows = np.flatnonzero(demands.in_class(each) & judged)
        left, levels[index] = spare[flows], 1.0
        # The worst states are given up, until some flow cannot spare one.
        for state in np.argsort(-losses[:, index], kind="stable").tolist():
            if (left < 0).any() or not levels[index]:
                break
            left = left - states.probabilities[state] * critical[state, flows]
            levels[index] = losses[state, index]
        levels[index] *= bool(len(flows))
    return Design(critical & (losses <= levels)[:, demands.class_of], levels)


class Decomposition:
    """Designs for `flows`, while every flow gets at least its entry in `floors` (states by flows)."""

    def __init__(self, states: States, flows: Flags, floors: Floats) -> None:
        self.states, self.floors = states, floors
        self.history: list[dict[str, Any]] = []
        self._classes = states.problem.demands.classes
        self._judged = np.unique(states.problem.demands.class_of[flows])
        self._weights = np.array([each.weight for each in self._classes])
        self._subproblems = Subproblems(states)
        # A flow whose target is out of reach is critical nowhere: it would only cost the others.
        self._wanted = states.connected & flows & (states.spare >= 0)
        self._critical = self._wanted
        self._losses = np.zeros((len(states), len(self._classes)))
        self._cuts: dict[object, Cut] = {
            number: cut for number, cut in enumerate(random_loss_cuts(states)) if flows[cut.flows[0]]
        }

    def run(self, iterations: int, hamming_limit: int) -> Design:
        began = time.perf_counter()
        solved = self._evaluate(range(len(self.states)), 0)
        # Perfect scenarios, which lose nothing with every flow critical, are never looked at again.
        self._imperfect = np.flatnonzero(self._losses.any(axis=1))
        self._at_start = self._losses @ self._weights
        best = design = self._design()
        bound = float(self._weights[self._judged] @ self.states.least_losses[self._judged])
        for iteration in range(iterations + 1):
            if self._penalty(design) < self._penalty(best):
                best = design
            if self._penalty(best) > bound + TOLERANCE:
                with step(f"flexile: master problem {iteration + 1}"):
                    excused = self._wanted & ~design.critical
                    cuts = list(self._cuts.values())
                    proposal = Master(self.states, self._wanted, self.floors, cuts, excused).propose(
                        hamming_limit
                    )
                bound = max(bound, proposal.lower_bound)
            self._record(iteration, design, best, bound, solved, began)
            if iteration == iterations or self._penalty(best) <= bound + TOLERANCE:
                break
            critical = self._wanted & ~self._with_spare_spent(proposal.excused, excused, hamming_limit)
            changed = np.flatnonzero((critical != self._critical).any(axis=1))
            lossless = self._losses.sum(axis=1) + (critical & ~self._critical).sum(axis=1) == 0
            self._critical = critical
            solved = self._evaluate(changed[~lossless[changed]].tolist(), iteration + 1)
            design = self._design()
        return best

    def _design(self) -> Design:
        design = percentile_design(self.states, self._critical, self._losses)
        if len(self._judged) == 1:
            return design
        return min(design, percentile_design(self.states, self._critical, self._traded()), key=self._penalty)

    def _traded(self) -> Floats:
        """States by classes, with the least penalty that the present critical flows allow.

        Alone, a state gives a heavy class all that it can. But a class is judged by its worst state, so in the
        others it may lose as much, and leave that room to the rest. Cuts find the levels at which all states fit.
        """
        losses = self._losses.copy()
        for _ in range(_MAX_TRADES):
            levels = least_levels(self.states, self._critical, self.floors, list(self._cuts.values()))
            above = np.flatnonzero((losses > levels + TOLERANCE / 10).any(axis=1)).tolist()
            answers = self._subproblems.solve(
                above, self._critical, self.floors, "flexile: weighing classes", levels
            )
            known = len(self._cuts)
            for state, answer in answers.items():
                losses[state] = answer.losses
                if (answer.losses > levels + TOLERANCE / 10).any():
                    self._learn(state, answer)
            if len(self._cuts) == known:
                break
        return losses

    def _learn(self, state: int, answer: Answer) -> dict[bytes, Pricing]:
        """Keeps the cut that these prices give in this state."""
        if not (answer.prices.any() or np.any(answer.rebates)):
            return {}
        pricing = Pricing(self.states, answer.prices, answer.rebates)
        self._cuts[state, pricing.key] = pricing.cut(state)
        return {pricing.key: pricing}

    def _penalty(self, design: Design) -> float:
        return float(self._weights @ design.losses)

    def _evaluate(self, which: Iterable[int], iteration: int) -> int:
        answers = self._subproblems.solve(
            list(which), self._critical, self.floors, f"flexile: iteration {iteration}"
        )
        pricings: dict[bytes, Pricing] = {}
        for state, answer in sorted(
            answers.items(), key=lambda entry: -float(entry[1].losses @ self._weights)
        ):
            self._losses[state] = answer.losses
            if answer.losses.any():
                pricings |= self._learn(state, answer)
        suspects = self._imperfect if iteration else np.flatnonzero(self._losses.any(axis=1))
        for key, pricing in list(pricings.items())[:_SHARED_PRICINGS]:
            for state in suspects.tolist():
                cut = pricing.cut(state)
                needed = np.maximum(self._wanted[state, cut.flows], self.floors[state, cut.flows])
                if cut.paid(needed).sum() > cut.worth + TOLERANCE:
                    self._cuts[state, key] = cut
        return len(answers)

    def _with_spare_spent(self, proposed: Flags, before: Flags, hamming_limit: int) -> Flags:
        """Excusing more never raises a loss, and guards against the cuts not yet known.

        Old excuses are kept first. New ones go where loss is highest for its probability.
        """
        states, excused = self.states, proposed.copy()
        spare = states.spare - states.chance_of(excused)
        class_of = states.problem.demands.class_of
        order = self._imperfect[
            np.argsort(states.probabilities[self._imperfect] / self._at_start[self._imperfect])
        ]
        for state in order:
            kept = before[state] & ~excused[state] & (spare >= states.probabilities[state])
            excused[state] |= kept
            spare -= kept * states.probabilities[state]
        room = hamming_limit - np.bincount(class_of, (excused != before).sum(axis=0), len(self._classes))
        for state in order:
            added = self._wanted[state] & ~excused[state] & (spare >= states.probabilities[state])
            added &= (np.bincount(class_of, added, len(room)) <= room)[class_of]
            excused[state] |= added
            spare -= added * states.probabilities[state]
            room -= np.bincount(class_of, added, len(room))
        return excused

    def _record(
        self, iteration: int, design: Design, best: Design, bound: float, solved: int, began: float
    ) -> None:
        self.history.append(
            {
                "iteration": iteration,
                "perc_loss": {
                    self._classes[index].name: float(design.losses[index]) for index in self._judged
                },
                "penalty": self._penalty(design),
                "lower_bound": bound,
                "gap": max(0.0, round(self._penalty(best) - bound, 9)),
                "subproblems": solved,
                "seconds": time.perf_counter() - began,
            }
        )
