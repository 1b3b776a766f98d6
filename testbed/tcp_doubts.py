"""What a window of TCP cannot show of itself: the clock that was not stretched, and swings that outlast it."""

from dataclasses import replace

import numpy as np

from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.common.arrays import Floats, ratio
from wanlab.emulation.hosts import tcp_formulas
from wanlab.emulation.links.scale import true_queue_seconds
from wanlab.emulation.measurement import Measurement
from wanlab.emulation.offer import Offer

_NOTICEABLE_STRETCH, _TELLING_BIAS = 1.5, 0.05
_SWING = 0.6
"""The deviation of a connection's rate over one tooth of its sawtooth, as a share of that rate."""


def clock_bias(offer: Offer, found: Measurement) -> Floats:
    """Cubic's clock cannot be stretched: the share of its rate that random loss should cost it, and does not."""
    in_life, here = (np.minimum(tcp_formulas.headroom(offer, each), 1) for each in (1.0, found.stretch))
    return here - in_life


def with_clock_judged(offer: Offer, found: Measurement) -> Measurement:
    """Says what it means that TCP other than Reno ran in slow motion."""
    kinds = sorted({each.congestion for each in offer.kinds if each.is_reliable} - {"reno"})
    if not kinds:
        return found
    what = f"{kinds[0]} keeps its own clock, and the network ran {found.stretch:.2g} times slower than life"
    if (bias := clock_bias(offer, found).max()) > _TELLING_BIAS:
        why = f"{what}, so its loss may be {100 * bias:.0f} percentage points too low: "
        why += "set traffic.congestion to reno, which has no clock"
        return replace(found, disturbances=(*found.disturbances, why))
    if found.stretch > _NOTICEABLE_STRETCH and found.has_lost_despite_resending:
        note = f"{what}. So it recovers sooner from a loss, and may share a full link otherwise. Reno has no clock"
        return replace(found, caveats=(*found.caveats, note))
    return found


def contest_noise(rounded: Forwarding, offer: Offer, found: Measurement) -> Floats:
    """Per flow, as a share of what it sends: the deviation of what it wins of the full links that it shares.

    A window of few teeth looks steady, and the next is quite another. What one flow wins, the others lose.
    """
    if found.link_overflow is None or not offer.is_reliable.any():
        return np.zeros(len(offer.rates))
    rates, every = offer.rates * ratio(found.received, found.sent), np.ones(len(found.link_load))
    per_load = ratio((found.link_overflow > 0).astype(float), found.link_load)
    share = np.minimum(rates * _along_paths(rounded, per_load), 1)
    waits = rounded.network.delays * 2 + true_queue_seconds(rounded.network) * (found.link_overflow > 0)
    tooth = tcp_formulas.sawtooth_seconds(
        ratio(rates * offer.sample, offer.connections), _along_paths(rounded, waits)
    )
    teeth = np.maximum(ratio(offer.connections * found.seconds / found.stretch, tooth), 1)
    own = (_SWING * rates * (1 - share)) ** 2 / teeth * (offer.is_reliable & (share > 0))
    of_others = rates**2 * _along_paths(rounded, rounded.offered(own, every) * per_load**2) - share**2 * own
    has_lost = offer.is_reliable & (found.received < found.sent)
    return ratio(np.sqrt(own + of_others.clip(0)), offer.rates) * has_lost


def _along_paths(rounded: Forwarding, by_link: Floats) -> Floats:
    """Per flow, the sum over a path's links, averaged over its paths."""
    small = 1e-6 / max(float(by_link.max()), 1e-300)
    return (rounded.arriving(np.ones(len(by_link))) - rounded.arriving(1 - small * by_link)) / small
