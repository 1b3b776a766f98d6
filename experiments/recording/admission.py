"""What a scheme that limits no source, such as ECMP, gains from the rates that wanlab gives its sources."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from wanlab.algorithms.models.percentile import perc_loss_by_class
from wanlab.algorithms.problem import Problem
from wanlab.experiments.execution.tasks import Outcome


def without_admission(problem: Problem, own: Sequence[Outcome]) -> dict[str, float]:
    """By class, the modelled PercLoss if sources sent their demand. Empty if none was held back on its way."""
    if not any(
        each.open_loss is not None
        and (each.open_loss < 1)[each.prediction.sent < each.prediction.demand].any()
        for each in own
    ):
        return {}
    losses = np.array([each.prediction.loss if each.open_loss is None else each.open_loss for each in own])
    return perc_loss_by_class(losses, problem.probabilities, problem.demands)


def admission_notes(label: str, by_class: dict[str, dict[str, Any]]) -> Iterator[str]:
    figures = [
        f"{own['without_admission']:.2%}, against {own['model']:.2%} with it"
        + f" for {name}" * (len(by_class) > 1)
        for name, own in by_class.items()
        if "without_admission" in own
    ]
    if figures:
        yield (
            f"{label}: its sources are given max-min fair rates by a central admission control, which ECMP and OSPF "
            f"do not have. Without that ('admission: open') its modelled PercLoss is {'; and '.join(figures)}"
        )
