"""The master problem (M): which flows to excuse in which scenarios, given the cuts so far.

A flow is *excused* where it is connected but not critical. Only pairs that appear in a cut get a variable.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import grouping
from wanlab.algorithms.flexile.cuts import Cut
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.algorithms.programs.states import PROBABILITY_SCALE, States
from wanlab.common.arrays import Flags, Floats, ratio

TOLERANCE = 1e-6
_MAX_SEARCHED_VARIABLES = 4000
"""Beyond this, the relaxation is only rounded: single choices then matter little, and a search is slow."""
_SEARCH_NODES = 200


class Proposal(NamedTuple):
    excused: Flags
    lower_bound: float


class Master:
    """`wanted` is states by flows: where a flow may be critical. `floors` is what it gets regardless."""

    def __init__(
        self, states: States, wanted: Flags, floors: Floats, cuts: Sequence[Cut], excused: Flags
    ) -> None:
        self.states, self.excused = states, excused
        demands = states.problem.demands
        excusable = np.zeros_like(wanted)
        for cut in cuts:
            excusable[cut.state, cut.flows] = True
        excusable &= wanted & (states.probabilities[:, None] <= states.spare)
        self.state_of, self.flow_of = (each.astype(np.int32) for each in np.nonzero(excusable))
        self.before = excused[excusable]
        self._pairs = np.flatnonzero(excusable)

        self._least = states.least_losses * (
            np.bincount(demands.class_of, wanted.any(axis=0), len(demands.classes)) > 0
        )
        self.weights = demands.class_weights
        self.chances = grouping(
            self.flow_of.astype(np.int64), len(demands), states.probabilities[self.state_of]
        )
        self._add_cuts(cuts, wanted, excusable, floors)

    def _begin_program(self) -> None:
        """Anew for each solve: the solver keeps more of the last one than the program takes."""
        self.lp = LinearProgram("Flexile's master problem")
        self.excuse = self.lp.variables(len(self.flow_of), upper=1)
        self.loss = self.lp.variables(len(self.weights), self._least, 1)
        # (3): a flow is excused only for the probability it can spare.
        spare = np.maximum(self.states.spare, 0)
        self.lp.constrain([(self.chances * PROBABILITY_SCALE, self.excuse)], upper=spare * PROBABILITY_SCALE)
        self.lp.constrain([(self._relief, self.excuse), (self._by_class, self.loss)], lower=self._limits)

    def _add_cuts(self, cuts: Sequence[Cut], wanted: Flags, excusable: Flags, floors: Floats) -> None:
        """(19). A flow gets at least its floor, and at least 1 − loss − excused × (1 − floor).

        Either bound gives a valid cut. Taking the second for every flow is exact at zero loss; taking it
        for the flows now critical is exact at the present choice. Both cuts are added.
        """
        demands = self.states.problem.demands
        entries, by_class = [], []
        limits: list[float] = []
        for cut in cuts:
            state, flows, costs, worth, _ = cut
            floor, could = floors[state, flows], wanted[state, flows]
            now = could & ~self.excused[state, flows]
            for counted in (could,) if np.array_equal(now, could) else (could, now):
                free = counted & excusable[state, flows]
                relief = (cut.paid(1) - cut.paid(floor))[free]
                numbers = np.searchsorted(self._pairs, state * len(demands) + flows[free])
                entries.append((relief, numbers.astype(np.int32)))
                by_class.append(np.bincount(demands.class_of[flows], costs * counted, len(demands.classes)))
                limits.append(float(cut.paid(np.where(counted, 1, floor)).sum()) - worth)
        starts = np.cumsum([0, *(len(relief) for relief, _ in entries)], dtype=np.int32)
        values, columns = map(np.concatenate, zip(*entries, strict=True))
        entries.clear()  # there may be millions
        self._relief = sparse.csr_array((values, columns, starts), shape=(len(limits), len(self.flow_of)))
        self._by_class, self._limits = np.array(by_class), np.array(limits)

    def propose(self, hamming_limit: int) -> Proposal:
        self._begin_program()
        objective = (self.weights, self.loss)
        bound = relaxed = self.lp.minimize(objective, method="interior")
        # (23). It only steadies the search, so the bound is taken without it.
        classes = self.states.problem.demands
        flips = grouping(classes.class_of[self.flow_of], len(classes.classes), np.where(self.before, -1, 1))
        limited = (np.abs(flips).sum(axis=1) > hamming_limit).any()
        if limited:
            self._begin_program()
            self.lp.constrain([(flips, self.excuse)], upper=hamming_limit + flips @ self.before)
            relaxed = self.lp.minimize(objective, method="interior")
        chosen = self._rounded(self.lp.values(self.excuse))
        if len(chosen) <= _MAX_SEARCHED_VARIABLES and self._penalty_at_most(chosen) > relaxed + TOLERANCE:
            found = self.lp.search(self.excuse, objective, start=chosen, nodes=_SEARCH_NODES, gap=TOLERANCE)
            if np.isfinite(found.best):
                chosen = self.lp.values(self.excuse) > 0.5
            bound = bound if limited else max(bound, found.bound)
        excused = np.zeros_like(self.excused)
        excused[self.state_of[chosen], self.flow_of[chosen]] = True
        return Proposal(excused, bound)

    def _rounded(self, relaxed: Floats) -> Flags:
        """Up wherever the flow can afford it, largest fraction first."""
        chosen = relaxed > 1 - 1e-9
        spare = self.states.spare - self.chances @ chosen
        fractional = np.flatnonzero(~chosen & (relaxed > 1e-9))
        for pair in fractional[np.argsort(-relaxed[fractional], kind="stable")]:
            chance = self.states.probabilities[self.state_of[pair]]
            if chance <= spare[self.flow_of[pair]]:
                chosen[pair] = True
                spare[self.flow_of[pair]] -= chance
        return chosen

    def _penalty_at_most(self, chosen: Flags) -> float:
        """By the cuts, if the relaxation's losses are kept and the cheapest class makes up the rest."""
        losses = self.lp.values(self.loss)
        short = self._limits - self._relief @ chosen - self._by_class @ losses
        per_weight = (self._by_class / self.weights).max(axis=1)
        extra = ratio(short, per_weight)
        return float(self.weights @ losses + extra.max(initial=0))
