"""Teavar (Bogle et al., SIGCOMM 2019) and its total-flow form (Abuzaid et al., NSDI 2021, Appendix F).

Both minimise a conditional value at risk: value + E[excess over it] / (1 − β). The probability that no
scenario covers is one more scenario, in which everything is lost.
"""

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import column, grouping, identity
from wanlab.algorithms.models.percentile import flow_loss
from wanlab.algorithms.programs.reservation import ReservingScheme
from wanlab.common.arrays import Floats, Ints

_WORST_FLOWS = 30
"""Each round adds the constraints of this many flows per scenario."""


class _RiskScheme(ReservingScheme):
    def add_risk(self) -> tuple[Ints, Ints, list[tuple[Floats | float, Ints]]]:
        """The value at risk, each state's excess, and the terms of the objective. Losses run from 0 to 1."""
        value, excess, uncovered = (
            self.lp.variables(1),
            self.lp.variables(len(self.states)),
            self.lp.variables(1),
        )
        self.lp.constrain([(identity(1), value), (identity(1), uncovered)], lower=1)
        for variables, name in (
            (value, "value_at_risk"),
            (excess, "excess_in_scenario"),
            (uncovered, "uncovered"),
        ):
            self.lp.call(variables, name)
        tail = 1 - self.beta
        return (
            value,
            excess,
            [
                (1.0, value),
                (self.states.probabilities / tail, excess),
                (self.states.uncovered / tail, uncovered),
            ],
        )


class Teavar(_RiskScheme):
    """Fixed reservations with the least expected loss of the worst flow beyond the percentile."""

    name = "teavar"

    def reserve(self) -> float:
        lp, states = self.lp, self.states
        value, excess, risk = self.add_risk()
        # There is a constraint for every flow in every state, but few bind: add those that are broken.
        added = np.zeros(states.demand.shape, dtype=bool)
        while True:
            objective = lp.minimize(*risk)
            reserved = lp.values(self.share) * self.peak_demand[self.tunnels.flow_of]
            over = (self.losses(reserved) - lp.values(value) - lp.values(excess)[:, None]) * ~added
            new = np.zeros_like(added)
            np.put_along_axis(new, np.argsort(-over, axis=1, kind="stable")[:, :_WORST_FLOWS], True, axis=1)
            new[states.probabilities.argmax()] = True
            new &= over > 1e-8
            if not new.any():
                return objective
            added |= new
            state_of, flow_of = np.nonzero(new)
            allowance = [(column(np.ones(len(flow_of))), value), (grouping(state_of, len(states)).T, excess)]
            rows = lp.constrain([(self.served(state_of, flow_of), self.share), *allowance], lower=1)
            lp.call_rows(rows, "loss")


class TeavarStar(_RiskScheme):
    """Teavar for total flow: each flow is admitted what it keeps at the percentile."""

    name = "teavar-star"
    maximizes_flow = True

    def reserve(self) -> float:
        lp, states = self.lp, self.states
        value, excess, risk = self.add_risk()
        lp.constrain([(self.tunnels.by_flow, self.share)], upper=1)  # flow below volume
        state_of, flow_of, situation_of = self.situations()
        lp.call(loss := lp.variables(len(flow_of)), "loss")
        lp.constrain([(self.served(state_of, flow_of), self.share), (identity(len(loss)), loss)], lower=1)
        total = float(self.peak_demand.sum())
        asking = ~states.idle
        lost = sparse.csr_array(
            (states.demand[asking] / total, (np.nonzero(asking)[0], situation_of[asking])),
            (len(states), len(loss)),
        )
        lp.constrain(
            [(identity(len(states)), excess), (column(np.ones(len(states))), value), (-lost, loss)], lower=0
        )
        return total * lp.minimize(*risk, method="interior")

    def admit(self) -> Floats:
        states = self.states
        held = self.held(self.reserved)
        peak = np.where(self.peak_demand > 0, self.peak_demand, 1)
        return peak * (
            1 - flow_loss(1 - held / peak, states.probabilities, min(self.beta, 1 - states.uncovered))
        )
