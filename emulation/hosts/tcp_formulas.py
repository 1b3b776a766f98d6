"""What random loss lets a TCP connection carry, by formula. It times windows and sizes intervals, and is no result."""

import numpy as np

from wanlab.common.arrays import Flags, Floats, ratio
from wanlab.emulation.frames import MAX_METERED_BYTES, MEGABIT
from wanlab.emulation.offer import Offer

MAY_BE_HELD_BACK = 1.5
"""With less `headroom`. The formulas are that rough."""
_RENO = 1.5**0.5
"""Mathis, Semke, Mahdavi and Ott, Computer Communication Review 1997."""
_CUBIC = 1.054
"""RFC 9438, section 5.1."""
_LEAST = 1e-9


def most_rate(round_trip: Floats, loss: Floats, is_cubic: Flags, stretch: float = 1.0) -> Floats:
    """In Mbit/s of the input. Cubic's window grows by the wall clock, so in slow motion it is larger.

    >>> most_rate(np.array([0.05]), np.array([0.001]), np.array([False])).round(1)
    array([8.7])
    """
    round_trip, loss = np.maximum(round_trip, _LEAST), np.maximum(loss, _LEAST**2)
    window = np.maximum(_RENO / np.sqrt(loss), is_cubic * _CUBIC * (round_trip * stretch / loss) ** 0.75)
    return window * MAX_METERED_BYTES / round_trip / MEGABIT


def headroom(offer: Offer, stretch: float = 1.0) -> Floats:
    """Per flow, what its connections can carry as a share of its rate. Infinite unless it is TCP."""
    rates, every = offer.rates, np.ones(len(offer.rates))
    each = most_rate(
        2 * every * offer.delays, every * offer.losses, offer.per_flow("congestion") == "cubic", stretch
    )
    return np.where(offer.is_reliable, ratio(each * offer.connections, rates * offer.sample, np.inf), np.inf)


def sawtooth_seconds(rates: Floats, round_trips: Floats) -> Floats:
    """How long connections of these rates take to win back the half of a window that a loss costs.

    >>> sawtooth_seconds(np.array([11.2]), np.array([0.1])).round(6).tolist()
    [5.0]
    """
    return rates * MEGABIT * round_trips / MAX_METERED_BYTES / 2 * round_trips
