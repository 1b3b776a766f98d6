"""Lab 2: the student's PercLoss against wanlab's, on cases that each show one mistake."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wanlab.algorithms.models.percentile import perc_loss
from wanlab.labs.checks.work import function_in

CASES = (
    ([[0.0], [0.4], [1.0]], [0.9, 0.08, 0.02], 0.95, "A percentile is one of the losses, not their mean."),
    ([[1.0], [0.0], [0.4]], [0.02, 0.9, 0.08], 0.95, "Scenarios come in any order: sort them by loss."),
    ([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], [0.9, 0.05, 0.05], 0.94, "Each flow has a percentile of its own."),
    ([[0.1, 0.3], [0.2, 0.6]], [0.99, 0.01], 0.9, "PercLoss is that of the worst flow."),
    ([[0.0], [0.2]], [0.9, 0.05], 0.99, "Probability that no scenario covers counts as total loss."),
)


def faults(folder: Path) -> Iterator[str]:
    theirs, random = function_in(folder / "percloss.py", "perc_loss"), np.random.default_rng(1)
    drawn = (random.random((6, 3)).round(2).tolist(), [0.5, 0.2, 0.1, 0.1, 0.05, 0.04], 0.85 + 1e-3, "")
    for losses, probabilities, beta, hint in (*CASES, drawn):
        right = perc_loss(np.array(losses), np.array(probabilities), beta)
        call = f"perc_loss({losses}, {probabilities}, {beta})"
        answer = theirs([list(row) for row in losses], list(probabilities), beta)
        if not isinstance(answer, int | float) or not abs(answer - right) < 1e-9:
            yield f"{call} gave {answer!r}, not {right:g}. {hint}"
            return
