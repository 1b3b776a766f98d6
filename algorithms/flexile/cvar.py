"""Teavar generalised to each flow's own risk (Jiang et al., CoNEXT 2022, Section 5 and Appendix C)."""

import numpy as np

from wanlab.algorithms.arrays import column, grouping, identity
from wanlab.algorithms.flexile.joint import JointProgram, imperfect_states
from wanlab.algorithms.flexile.online import max_min_sharing
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.linear import INF
from wanlab.algorithms.programs.reservation import ReservingScheme
from wanlab.algorithms.programs.states import States
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import TunnelScheme
from wanlab.algorithms.tunnels import shrunk_to_fit
from wanlab.topologies.scenarios import Scenario


class CvarFlowStatic(ReservingScheme):
    """Fixed reservations with the least conditional value at risk of the worst flow."""

    name = "cvar-flow-st"

    def reserve(self) -> float:
        lp, states = self.lp, self.states
        state_of, flow_of, situation_of = self.situations()
        flows, asking = len(self.peak_demand), ~states.idle
        chance = np.bincount(situation_of[asking], states.probabilities[np.nonzero(asking)[0]], len(flow_of))
        worst, value, excess, uncovered = map(lp.variables, (1, flows, len(flow_of), flows))
        # (30) and (32) in one; and the same for the uncovered probability, where all is lost.
        of_flow = grouping(flow_of, flows).T
        lp.constrain(
            [(self.served(state_of, flow_of), self.share), (of_flow, value), (identity(len(excess)), excess)],
            lower=1,
        )
        lp.constrain([(identity(flows), value), (identity(flows), uncovered)], lower=1)
        # (28) and (29)
        tail = 1 - states.betas
        risk = [
            (identity(flows), value),
            (grouping(flow_of, flows, chance / tail[flow_of]), excess),
            (grouping(np.arange(flows), flows, states.uncovered / tail), uncovered),
        ]
        lp.constrain([*risk, (column(-np.ones(flows)), worst)], upper=0)
        return lp.minimize((1.0, worst), method="interior")


class CvarFlowAdaptive(TunnelScheme):
    """The same objective as cvar-flow-st, with a routing of its own for each scenario."""

    name = "cvar-flow-ad"

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        self._states = states = States(problem)
        self._promised, self._objective = np.zeros(states.demand.shape), 0.0
        imperfect = imperfect_states(states, self.name)
        if not len(imperfect):
            return
        program = JointProgram(self.name, states, imperfect)
        lp, flow_of, flows = program.lp, program.flow_of, len(problem.demands)
        program.limit_capacity()
        worst, value, excess = map(lp.variables, (1, flows, len(flow_of)))
        # (26)
        of_flow = grouping(flow_of, flows).T
        lp.constrain(
            [(program.served, program.share), (of_flow, value), (identity(len(excess)), excess)], lower=1
        )
        # (24) and (25). As published, disconnections and uncovered time are left out, and shorten the tail.
        tail = states.chance_of(states.connected | states.idle) - states.betas
        counted = tail > 1e-12
        per_excess = states.probabilities[program.state_of] / np.where(counted, tail, 1)[flow_of]
        risk = [(identity(flows), value), (grouping(flow_of, flows, per_excess), excess)]
        lp.constrain([*risk, (column(-np.ones(flows)), worst)], upper=np.where(counted, 0, INF))
        self._objective = lp.minimize((1.0, worst), method="interior")
        shares = shrunk_to_fit(
            lp.values(program.share).clip(0), program.utilization, np.ones(program.utilization.shape[0])
        )
        needed = (1 - lp.values(value)[flow_of] - lp.values(excess)) * counted[flow_of]
        self._promised[program.state_of, flow_of] = np.minimum(needed, program.served @ shares)

    def allocate(self, scenario: Scenario) -> Routing:
        """What the program leaves open is shared as Flexile shares it."""
        program, index = max_min_sharing(self.name, self._states, scenario), self._states.index_of(scenario)
        if index is not None:
            program.promise(self._promised[index])
        program.fill(range(len(self.problem.demands.classes)))
        program.spread()
        return program.routing(self._objective)
