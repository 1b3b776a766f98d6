"""A flow's measured loss, pooled over the repeats, with its 95% interval."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from wanlab.algorithms.models.fluid import Prediction
from wanlab.common.arrays import Floats, ratio
from wanlab.emulation.measurement import Measurement
from wanlab.testbed.offers import measured_loss
from wanlab.testbed.uncertainty import Margins

TAIL = 0.025
"""The chance that the truth lies beyond one end."""
_FEWEST_REPEATS = 4
"""For their scatter to say anything."""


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


def estimated(model: Prediction, found: Sequence[Measurement], rows: Floats | None) -> Estimate:
    """From the repeats of one measurement, and the `rows` of its margins."""
    sent, received = (np.sum([getattr(each, key) for each in found], axis=0) for key in ("sent", "received"))
    packets = np.sum(
        [each.sent if each.effective_packets is None else each.effective_packets for each in found], axis=0
    )
    nothing, repeats = np.zeros(len(sent)), len(found)
    is_dropping = any(np.any(each.link_dropped) for each in found)
    margins = Margins(nothing, nothing, nothing, nothing + is_dropping) if rows is None else Margins(*rows)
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
