"""What it cost a scheme that its plans were cut to fit the tables."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from wanlab.algorithms.models.percentile import perc_loss_by_class
from wanlab.algorithms.planning.planner import Contender
from wanlab.experiments.execution.tasks import Outcome


def cost_of_the_cut(contender: Contender, own: Sequence[Outcome]) -> dict[str, Any] | None:
    """In the model; None if nothing was cut. The flows are those of the likeliest scenario that was."""
    problem, was_cut = contender.problem, np.array([each.uncut_loss is not None for each in own])
    if not was_cut.any():
        return None
    uncut = np.array([each.prediction.loss if each.uncut_loss is None else each.uncut_loss for each in own])
    place = int(np.where(was_cut, problem.probabilities, -1).argmax())
    after = own[place].prediction
    return {
        "fits": any(each.prediction.delivered.any() for each in own),
        "scenarios_cut": int(was_cut.sum()),
        "scenario": problem.scenarios[place].name,
        "flow_before": float(after.demand @ (1 - uncut[place])),
        "flow_after": float(after.delivered.sum()),
        "flows_left_out": int(((after.delivered == 0) & (uncut[place] < 1) & (after.demand > 0)).sum()),
        "perc_loss_before": perc_loss_by_class(uncut, problem.probabilities, problem.demands),
    }


def cut_warnings(contender: Contender, cost: dict[str, Any] | None) -> Iterator[str]:
    if cost and not cost["fits"]:
        why = (
            "its routers install a route for every site, and that cannot be cut"
            if contender.is_refused
            else "not one of its paths has room on all its switches"
        )
        yield f"{contender.label}: nothing fits the tables, so it carries nothing: {why}"
