"""The 95% intervals of a scenario's flows, of what they deliver together, and of the worst of many."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wanlab.algorithms.models.percentile import flow_loss, perc_loss
from wanlab.common.arrays import Flags, Floats, ratio
from wanlab.experiments.execution.tasks import Outcome
from wanlab.testbed.estimates import TAIL, Estimate, estimated

_DRAWS, _MOST_DRAWN = 51, 20_000_000


def estimate_of(outcome: Outcome) -> Estimate:
    return estimated(outcome.prediction, outcome.measurements, outcome.margins)


def flow_intervals(outcome: Outcome) -> tuple[Floats, Floats, Floats]:
    """Per flow: its loss over all repeats, and the ends of its interval."""
    estimate = estimate_of(outcome)
    return estimate.loss, estimate.low(), estimate.high()


def of_flows(outcomes: Sequence[Outcome], chosen: Flags) -> Estimate:
    """Scenarios by the chosen flows."""
    return Estimate(*(np.array(each)[:, chosen] for each in zip(*map(estimate_of, outcomes), strict=True)))


def perc_loss_interval(estimate: Estimate, probabilities: Floats, beta: float) -> list[float]:
    """The worst of many noisy losses is too high. So the lower end must hold for all that could be the worst, at once.

    The upper end need hold only for the flow that is truly worst, in the scenarios that set its loss.
    """
    if not estimate.loss.size:
        return [0.0, 0.0]
    low, high = estimate.low(), estimate.high()
    lowest = perc_loss(estimate.low(TAIL / max(1, (low < high).sum())), probabilities, beta)
    rivals = (low < high) & (high >= lowest) & (low <= perc_loss(estimate.loss, probabilities, beta))
    at_beta = flow_loss(estimate.loss, probabilities, beta)
    own = np.sort(probabilities[high[:, at_beta.argmax()] >= at_beta.max()])[::-1]
    setting = 1 + min(len(own), int(np.searchsorted(np.cumsum(own), probabilities.sum() - beta)))
    return [
        perc_loss(estimate.low(TAIL / max(1, rivals.sum())), probabilities, beta),
        perc_loss(estimate.high(TAIL / setting), probabilities, beta),
    ]


def by_sampling_alone(estimate: Estimate, model: Floats, probabilities: Floats, beta: float) -> float:
    """The PercLoss that so many packets typically show, if each is lost as the model says."""
    chance, random = (1 - ratio(1 - model, estimate.sent, 1.0)).clip(0, 1), np.random.default_rng(0)
    is_noisy = np.isfinite(estimate.packets) & (estimate.packets >= 1)
    counts, found = estimate.packets[is_noisy].astype(np.int64), []
    for _ in range(int(np.clip(_MOST_DRAWN // max(1, model.size), 1, _DRAWS if is_noisy.any() else 1))):
        dropped = chance.copy()
        dropped[is_noisy] = random.binomial(counts, chance[is_noisy]) / counts
        found.append(perc_loss(estimate._replace(dropped=dropped).loss, probabilities, beta))
    return float(np.median(found))


def delivered_share(outcome: Outcome) -> dict[str, Any]:
    """Of all demand. Flows that share a link lose together, so their margins are added, and not their squares."""
    model = outcome.prediction
    if not (total := model.demand.sum()):
        return {"model": None, "measured": None, "interval": None}
    found: dict[str, Any] = {"model": model.delivered.sum() / total, "measured": None, "interval": None}
    if outcome.measurements:
        loss, low, high = (1 - float(model.demand @ each / total) for each in flow_intervals(outcome))
        found |= {"measured": loss, "interval": [high, low]}
    return found
