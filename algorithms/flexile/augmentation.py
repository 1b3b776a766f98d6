"""The cheapest added capacity that meets loss targets (Appendix B)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import grouping, identity
from wanlab.algorithms.errors import SolverError
from wanlab.algorithms.flexile.joint import JointProgram, scenario_losses
from wanlab.algorithms.models.percentile import highest_beta
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.linear import Search
from wanlab.algorithms.programs.states import States
from wanlab.common.arrays import Floats, Ints, ratio
from wanlab.common.errors import InputError
from wanlab.common.progress import step
from wanlab.topologies.routes import number_of


@dataclass(frozen=True, eq=False)
class Augmentation:
    problem: Problem
    """With the capacity added, and the tunnels it had."""
    added: Floats
    """Per cable, to each of its directions."""
    search: Search

    def findings(self) -> dict[str, Any]:
        pairs = zip(self.problem.network.pairs, self.added.tolist(), strict=True)
        return {
            "cost": self.search.best,
            "lower_bound": max(0.0, self.search.bound),
            "time_limit_hit": not self.search.finished,
            "links": [
                {"source": pair[0], "target": pair[1], "added": added}
                | ({"link_number": number_of(pair)} if self.problem.network.parallels else {})
                for pair, added in pairs
                if added
            ],
        }

    def warnings(self) -> list[str]:
        return [] if self.search.finished else ["augment: the time limit was hit, so a cheaper way may exist"]


def augment(
    problem: Problem,
    losses: Sequence[float],
    costs: Sequence[float],
    fixed_cost: float = 0.0,
    per_flow: bool = True,
    seconds: float = 300.0,
) -> Augmentation:
    """`losses` are per class. `costs` are per Mbit/s, for each of the network's pairs.

    Without `per_flow`, a class's flows share their critical scenarios, as under SMORE.
    """
    states, network, demands = States(problem), problem.network, problem.demands
    _require_reachable(states, losses)
    short = np.flatnonzero((scenario_losses(states, "augment") > np.array(losses) + 1e-9).any(axis=1))
    if not len(short):
        return Augmentation(problem, np.zeros(len(network.pairs)), Search(0.0, 0.0, True))

    program = JointProgram("capacity augmentation", states, short)
    lp, unit = program.lp, float(network.capacities.max())
    critical = program.choose_critical()
    kept = 1.0 - np.array(losses)[demands.class_of[program.flow_of]]
    lp.constrain([(program.served, program.share), (-sparse.diags_array(kept), critical)], lower=0)
    if not per_flow:
        _share_critical_scenarios(program, critical)
    # (6), with the added capacity.
    pairs, pair_of = len(network.pairs), network.pair_of_link
    growth = ratio(np.full(len(pair_of), unit), network.capacities)
    added = lp.variables(pairs)
    per_state = sparse.vstack([grouping(pair_of, pairs, growth).T] * len(short))
    lp.constrain([(program.utilization, program.share), (-per_state, added)], upper=1)
    built = lp.variables(pairs if fixed_cost else 0, upper=1)
    if fixed_cost:
        enough = states.demand.sum(axis=1).max() / unit
        lp.constrain([(identity(pairs), added), (-enough * identity(pairs), built)], upper=0)

    with step("Finding the cheapest capacity to add"):
        objective = (unit * np.array(costs), added), (fixed_cost, built)
        search = lp.search(np.concatenate([critical, built]), *objective, start=1.0, seconds=seconds)
    if not np.isfinite(search.best):
        raise SolverError(f"capacity augmentation found nothing in {seconds:g} s; raise its time_limit")
    amounts = lp.values(added)
    amounts = np.where(amounts > 1e-9, unit * amounts, 0.0)
    grown = network.with_capacities(network.capacities + amounts[pair_of] * (network.capacities > 0))
    return Augmentation(
        replace(problem, network=grown, class_tunnel_rules=problem.route_tables), amounts, search
    )


def _require_reachable(states: States, losses: Sequence[float]) -> None:
    demands = states.problem.demands
    for each, target, least in zip(demands.classes, losses, states.least_losses, strict=True):
        served = (states.connected | states.idle)[:, demands.in_class(each)]
        highest = highest_beta(served, states.probabilities)
        if (states.spare[demands.in_class(each)] < 0).any():
            raise InputError(
                f"no capacity meets beta {each.beta:g}, since the scenarios cover too little of the time, or cut "
                "a flow off too often; "
                f"the highest reachable beta is {highest:.8g}"
            )
        if least > target + 1e-9:
            raise InputError(
                f"no capacity keeps the loss within {target:.2%}: the links' random loss takes {least:.2%} of a flow "
                "on its best tunnel"
            )


def _share_critical_scenarios(program: JointProgram, critical: Ints) -> None:
    demands = program.states.problem.demands
    groups, group_of = np.unique(
        program.state_of * len(demands.classes) + demands.class_of[program.flow_of], return_inverse=True
    )
    shared = program.lp.variables(len(groups), upper=1)
    program.lp.constrain(
        [(identity(len(critical)), critical), (-grouping(group_of, len(groups)).T, shared)], 0, 0
    )
