"""How an offer's rates are cut into packets: the scale, and each flow's bytes and packets."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wanlab.common.arrays import Ints
from wanlab.emulation.frames import MAX_METERED_BYTES, MEGABIT
from wanlab.emulation.offer import Offer

_MAX_FINENESS = 20.0
SMALL_FLOW_SHARE = 0.75
"""The most of the budget that may go to giving every flow its minimum."""


class Packing(NamedTuple):
    seconds: float
    bytes_per_unit: float
    """What a rate of one sends in that time."""
    volume: Ints
    counts: Ints
    """Per flow: its metered bytes, and its packets."""

    @property
    def bytes_per_rate(self) -> float:
        """A second, for a rate of one."""
        return self.bytes_per_unit / self.seconds

    def lasting(self, offer: Offer, seconds: float) -> "Packing":
        """The same for a longer time."""
        fewest = np.rint(self.counts * seconds / self.seconds).astype(np.int64)
        return packed(offer, seconds, self.bytes_per_rate, fewest)


def packed(
    offer: Offer, seconds: float, bytes_per_rate: float, min_packets: int | Ints, fineness: float = 1.0
) -> Packing:
    """Large flows get full packets. Small ones get `min_packets` small packets, down to one metered byte.

    Probes that are split are cut `fineness` times as small.
    """
    volume = np.maximum(np.rint(offer.rates * bytes_per_rate * seconds), offer.rates > 0).astype(np.int64)
    is_cut = offer.is_split & (offer.connections == 0)
    needed = np.ceil(volume / MAX_METERED_BYTES * np.where(is_cut, fineness, 1)).astype(np.int64)
    return Packing(
        seconds, bytes_per_rate * seconds, volume, np.minimum(np.maximum(needed, min_packets), volume)
    )


def shortest_window(offer: Offer, min_packets: int | Ints, budget: float) -> float:
    return float((min_packets * offer.work).sum() / (SMALL_FLOW_SHARE * budget))


def packed_within(
    offer: Offer, seconds: float, min_packets: int | Ints, budget: float, most_bytes_per_rate: float = np.inf
) -> Packing:
    """At the largest scale that `budget` packets a second through all switches allow. The time grows if it must.

    Half of what the minimums leave raises the scale. The other half cuts split probes into smaller packets,
    because the error of hashing falls with the root of their number. Connections need the scale alone.
    """
    seconds = max(seconds, shortest_window(offer, min_packets, budget))
    whole = budget * seconds
    for_scale = whole if offer.has_connections else (whole + (min_packets * offer.work).sum()) / 2

    def work(scale: float, fineness: float = 1.0) -> float:
        return float(packed(offer, seconds, scale, min_packets, fineness).counts @ offer.work)

    scale = min(
        most_bytes_per_rate,
        offer.most_scale * MEGABIT,
        budget * MAX_METERED_BYTES / float(offer.rates @ offer.work),
    )
    if work(scale) > for_scale:
        scale = _largest(lambda each: work(each) <= for_scale, 0, scale)
    fineness = _largest(lambda each: work(scale, each) <= whole, 1, _MAX_FINENESS)
    return packed(offer, seconds, scale, min_packets, fineness)


def _largest(fits: Callable[[float], object], low: float, high: float) -> float:
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return low
