"""Lab 2: the student's PercLoss against wanlab's, on cases that each show one mistake, and on random ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wanlab.algorithms.models.percentile import perc_loss
from wanlab.labs import NotYetError, Part, Question, Work, answer_parts
from wanlab.labs.checks.given import is_near

_OURS = ("wanlab.algorithms.models.percentile:perc_loss", "wanlab.algorithms.models.percentile:flow_loss")
BASICS = (
    ([[0.0], [0.4], [1.0]], [0.9, 0.08, 0.02], 0.95, "A percentile is one of the losses, not their mean."),
    ([[1.0], [0.0], [0.4]], [0.02, 0.9, 0.08], 0.95, "Scenarios come in any order: sort them by loss."),
    ([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], [0.9, 0.05, 0.05], 0.94, "Each flow has a percentile of its own."),
    ([[0.1, 0.3], [0.2, 0.6]], [0.99, 0.01], 0.9, "PercLoss is that of the worst flow."),
)
EDGES = (
    ([[0.0], [0.2]], [0.9, 0.05], 0.99, "Probability that no scenario covers counts as total loss."),
    ([[0.0], [0.2], [0.7]], [0.5, 0.25, 0.25], 0.75, "Exactly β of the time is enough."),
    ([[0.0], [0.2], [0.7]], [0.7, 0.1, 0.2], 0.8, "In floating point, 0.7 + 0.1 is a little less than 0.8."),
)


def _agrees(work: Work, cases: Sequence[tuple[Any, ...]]) -> None:
    answers = work.calls("percloss.py", "perc_loss", [case[:3] for case in cases], _OURS)
    for (losses, probabilities, beta, hint), answer in zip(cases, answers, strict=True):
        if not is_near(answer, right := perc_loss(np.array(losses), np.array(probabilities), beta)):
            raise NotYetError(
                f"perc_loss({losses}, {probabilities}, {beta}) gave {answer!r:.40}, not {right:g}. {hint}"
            )


def _unseen(work: Work) -> None:
    random, cases = work.random, []
    for _ in range(60):
        probabilities = (random.multinomial(63, np.ones(6) / 6) / 64).tolist()
        cases.append(
            (random.random((6, 3)).round(2).tolist(), probabilities, int(random.integers(32, 65)) / 64, "")
        )
    _agrees(work, cases)


PARTS = (
    Part("percentile", 2, lambda work: _agrees(work, BASICS)),
    Part("edges", 2, lambda work: _agrees(work, EDGES)),
    Part("unseen", 2, _unseen),
    *answer_parts(
        {
            "intact_percent": Question(97.03, 0.01, "Three links must all be up, each 99% of the time."),
            "flexile_at_three_nines": Question(
                50, 0.1, "Run it. Which failures are now too likely to be ignored?"
            ),
            "highest_beta_percent": Question(
                99.98, 0.004, "When is A cut off from B? Its own link, and one more."
            ),
        }
    ),
)
