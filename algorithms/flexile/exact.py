"""The integer program (I), over the scenarios that have any loss."""

import numpy as np

from wanlab.algorithms.arrays import grouping, identity
from wanlab.algorithms.flexile.decomposition import Design, percentile_design
from wanlab.algorithms.flexile.joint import JointProgram, losses_for
from wanlab.algorithms.programs.linear import INF, MOST_NODES, Search
from wanlab.algorithms.programs.states import States
from wanlab.common.arrays import Floats
from wanlab.common.progress import step


def exact_design(
    name: str, states: States, floors: Floats, seconds: float = INF, nodes: int = MOST_NODES
) -> tuple[Design, Search]:
    """If the search finds nothing better within its limits, every connected flow is critical."""
    demands = states.problem.demands
    weights, wanted = (
        demands.class_weights,
        states.connected & (states.spare >= 0),
    )
    losses = losses_for(states, wanted, floors, name)
    start = percentile_design(states, wanted, losses)
    least = states.least_losses
    if (start.losses <= least + 1e-9).all():
        return start, Search(float(weights @ least), float(weights @ least), True)
    # As in the decomposition, a perfect scenario needs no choice: all its flows are critical.
    program = JointProgram(name, states, np.flatnonzero((losses > least + 1e-9).any(axis=1)))
    lp, pairs = program.lp, (program.state_of, program.flow_of)
    program.limit_capacity()
    critical, loss = program.choose_critical(), lp.variables(len(weights), least, 1)
    # (4) and (5) in one: served + loss >= critical.
    of_class = grouping(demands.class_of[program.flow_of], len(weights)).T
    rows = lp.constrain(
        [(program.served, program.share), (of_class, loss), (-identity(len(critical)), critical)], lower=0
    )
    lp.call(loss, "perc_loss", lambda: (each.name for each in demands.classes))
    lp.call_rows(rows, "served", program.pair_names)
    if floors.any():
        lp.constrain([(program.served, program.share)], lower=floors[pairs])
    with step(f"{name}: integer program"):
        search = lp.search(critical, (weights, loss), seconds=seconds, nodes=nodes, gap=1e-7)
    if search.best >= weights @ start.losses - 1e-6:
        return start, search
    chosen = wanted.copy()
    chosen[pairs] = lp.values(critical) > 0.5
    # Solved again with the choice fixed, since the search keeps its constraints only to 1e-6.
    lp.bound(critical, chosen[pairs], chosen[pairs])
    lp.relax(critical)
    lp.minimize((weights, loss))
    return Design(chosen, np.maximum(lp.values(loss), 0)), search
