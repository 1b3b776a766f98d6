"""Measured losses with their 95% intervals: of a flow, pooled over the repeats, and of the worst of many flows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from wanlab.algorithms.models.percentile import flow_loss, perc_loss
from wanlab.common.arrays import Flags, Floats, ratio
from wanlab.experiments.execution.tasks import Outcome
from wanlab.testbed.offers import measured_loss
from wanlab.testbed.uncertainty import Margins

TAIL = 0.025
"""The chance that the truth lies beyond one end."""
_FEWEST_REPEATS = 4
"""For their scatter to say anything."""
_DRAWS, _MOST_DRAWN = 51, 20_000_000


class Estimate(NamedTuple):
    """Arrays are per flow, or scenarios by flows. All but the first two are shares of the demand."""

    dropped: Floats
    """Of what was sent."""
    packets: Floats
    """As many independent ones as that is worth; infinite where chance has no part in it."""
    sent: Floats
    below: Floats
    above: Floats
    """For hashing, at the usual level."""
    scatter: Floats
    """What the repeats show, at the usual level."""
    unseen: Floats

    @property
    def loss(self) -> Floats:
        return (1 - self.sent * (1 - self.dropped)).round(10) + 0.0

    def low(self, tail: float = TAIL) -> Floats:
        margin = self._margin(self.dropped, self.below, tail)
        return np.maximum(self.loss - margin, np.minimum(self.loss, (1 - self.sent).round(10)))

    def high(self, tail: float = TAIL) -> Floats:
        return np.minimum(self.loss + self._margin(1 - self.dropped, self.above, tail) + self.unseen, 1)

    def _margin(self, share: Floats, hashing: Floats, tail: float) -> Floats:
        """How far a share may be too high: by Jeffreys' interval for the packets, and by the larger of the rest."""
        is_noisy = np.isfinite(self.packets) & (self.packets > 0) & (share > 0)
        seen, count, sampling = (
            (share * np.where(is_noisy, self.packets, 0))[is_noisy],
            self.packets[is_noisy],
            0 * share,
        )
        # It is too narrow where all packets or none were lost, so there it gives way to Clopper and Pearson's.
        prior = 0.5 * np.clip(np.minimum(seen, count - seen), 0, 1)
        sampling[is_noisy] = share[is_noisy] - betaincinv(seen + prior, count - seen + 1 - prior, tail)
        wider = ndtri(tail) / ndtri(TAIL)
        return np.maximum(np.hypot(sampling * self.sent, hashing * wider), self.scatter * wider)


def estimate_of(outcome: Outcome) -> Estimate:
    found, model = outcome.measurements, outcome.prediction
    sent, received = (np.sum([getattr(each, key) for each in found], axis=0) for key in ("sent", "received"))
    packets = np.sum(
        [each.sent if each.effective_packets is None else each.effective_packets for each in found], axis=0
    )
    nothing, repeats = np.zeros(len(sent)), len(found)
    is_dropping = any(np.any(each.link_dropped) for each in found)
    margins = (
        Margins(nothing, nothing, nothing, nothing + is_dropping)
        if outcome.margins is None
        else Margins(*outcome.margins)
    )
    # A flow that is cut off, or on whose paths nothing is ever dropped, would fare the same with more packets.
    has_resent = np.any(
        [nothing if each.retransmits is None else each.retransmits > 0 for each in found], axis=0
    )
    is_certain = ((received == 0) & ~has_resent) | ((received == sent) & (margins.is_random == 0))
    scatter = nothing
    if repeats >= _FEWEST_REPEATS:
        deviation = np.std([measured_loss(model, each) for each in found], axis=0, ddof=1).round(10)
        scatter = stdtrit(repeats - 1, 1 - TAIL) * deviation / repeats**0.5
    return Estimate(
        dropped=np.where(model.demand > 0, 1 - ratio(received, sent), 0.0),
        packets=np.where(is_certain, np.inf, packets),
        sent=ratio(model.sent, model.demand, 1.0).clip(0, 1),
        below=margins.below / repeats**0.5,
        above=margins.above / repeats**0.5,
        scatter=scatter,
        unseen=margins.unseen,
    )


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
