"""Whether a window with queues had reached its steady state, by what was measured in it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from wanlab.common.arrays import Floats, ratio
from wanlab.emulation.links.scale import USUAL_QUEUE_SECONDS
from wanlab.emulation.measuring.record import BATCHES, WindowRecord
from wanlab.emulation.measuring.sizing import UNSEEN_OVERLOAD, Sizing, filling_seconds

_TELLING_DRIFT = 0.1
"""Of a flow's rate, over the measured time."""
_FALSE_ALARMS = 0.002
_LONGER = 3


class Unsteady(NamedTuple):
    why: str
    warm_up: float
    seconds: float
    """What to try next."""


def unsteadiness(record: WindowRecord, sizing: Sizing, capacities: Floats) -> Unsteady | None:
    return _filling_queue(record, sizing, capacities) or _drifting_flow(record, sizing)


def _filling_queue(record: WindowRecord, sizing: Sizing, capacities: Floats) -> Unsteady | None:
    scale, overload = record.terms.scale, record.hidden_overload(capacities)
    if overload.max() <= UNSEEN_OVERLOAD:
        return None
    link, before = scale.network.links[overload.argmax()], max(sizing.warm_up, USUAL_QUEUE_SECONDS)
    needed = filling_seconds(scale.queue_seconds(capacities) / scale.stretch, overload)
    # In whole doublings, so that the next window's packets do not follow this one's noise.
    warm_up = before * 2 ** max(1, math.ceil(math.log2(needed / before)))
    why = (
        f"the queue from {link.source!r} to {link.target!r} was still filling, and hid up to "
        f"{100 * overload.max():.1f} points of loss: set emulation.warm_up to {math.ceil(warm_up)}"
    )
    return Unsteady(why, warm_up, sizing.seconds)


def _drifting_flow(record: WindowRecord, sizing: Sizing) -> Unsteady | None:
    """One whose goodput rises or falls through the measured time, by more than its ups and downs explain."""
    offer = sizing.scaled.offer
    sent, received = record.by_batch(len(offer.rates))
    shares, moments = ratio(received, sent), np.linspace(-0.5, 0.5, BATCHES)
    drift = shares @ moments / (moments @ moments)
    rest = shares - shares.mean(axis=1, keepdims=True) - np.outer(drift, moments)
    error = np.sqrt((rest**2).sum(axis=1) / (BATCHES - 2) / (moments @ moments))
    is_tried = offer.is_reliable & (sent > 0).all(axis=1) & (received.sum(axis=1) < sent.sum(axis=1))
    deviations = stdtrit(BATCHES - 2, 1 - _FALSE_ALARMS / 2 / max(1, is_tried.sum()))
    telling = np.abs(drift) * (is_tried & (np.abs(drift) > deviations * error))
    if telling.max() <= _TELLING_DRIFT:
        return None
    flow = offer.flows[telling.argmax()]
    why = (
        f"TCP from {flow.source!r} to {flow.target!r} was still finding its rate, which changed by "
        f"{telling.max():.0%} of its demand: set emulation.seconds to {math.ceil(_LONGER * sizing.seconds)}"
    )
    return Unsteady(why, sizing.warm_up + sizing.seconds, _LONGER * sizing.seconds)
