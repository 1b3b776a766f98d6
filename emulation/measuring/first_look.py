"""How much of a window of probes need be sent. Its first tenth shows which links may be full, and flows that cross
none of those stop early. The others go on, and what they have sent counts.

All that is decided by what was measured: the bytes that each link was handed, and the packets that arrived.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from wanlab.common.arrays import Flags, Floats, ratio
from wanlab.emulation.hosts.packing import Packing, shortest_window
from wanlab.emulation.links.counts import Counts
from wanlab.emulation.links.quota import GRACE
from wanlab.emulation.measurement import NEARLY_FULL
from wanlab.emulation.measuring.record import WindowRecord
from wanlab.emulation.offer import Offer, Pace

if TYPE_CHECKING:
    from wanlab.emulation.measuring.rounds import Rounds

STEPS = 20
"""A window is cut into so many, and each has a whole number of a flow's packets."""
LOOK, PARTING = 2 / STEPS, 1 / STEPS
"""Of the window. A flow that is not split gets through whole or not at all, unless a link is full."""
_ENDS = (LOOK, 0.2, 0.3, 0.5, 1.0)
_FEWEST_IF_SPLIT, _LONG_SECONDS = 20, 15.0
_DEVIATIONS = 3


def in_whole_steps(packing: Packing) -> Packing:
    """But for flows with too few bytes."""
    more = -(-packing.counts // STEPS) * STEPS
    return packing._replace(counts=np.where(more <= packing.volume, more, packing.counts))


def packets_if_split(offer: Offer, pace: Pace, budget: float) -> int:
    """Such a flow needs the full number to try its lighter paths, unless that would take long."""
    each = shortest_window(offer, offer.is_split.astype(np.int64), budget)
    return int(np.clip(_LONG_SECONDS / each if each else 0, _FEWEST_IF_SPLIT, pace.min_packets))


def end_for(share: float) -> float:
    """The first moment from this one on at which a window may stop."""
    return next((end for end in _ENDS if end >= share), 1.0)


class FirstLook:
    """`quota` is per link, in bytes for the whole window."""

    def __init__(self, offer: Offer, packing: Packing, quota: Floats, if_split: int) -> None:
        self._offer, self._counts, self._quota = offer, packing.counts, quota
        self._is_split = offer.is_split & (packing.counts > 0)
        self._is_even = packing.counts % STEPS == 0
        self._wanted = np.where(
            self._is_even, np.minimum(if_split * self._is_split, packing.counts), packing.counts
        )
        self._split_bytes = float(packing.volume[self._is_split].sum())
        self._split_size = ratio(packing.volume, packing.counts)[self._is_split].max(initial=0)
        self.was_misled = False
        """Whether a link that flows had been taken off turned out to be full. Then the record is of no use."""
        self.may_be_luck = False
        """Whether every link that dropped packets may have been overloaded by hashing alone."""

    def run(self, rounds: "Rounds") -> WindowRecord:
        rounds.play(LOOK)
        look, going = rounds.count(), self._counts > 0
        may_part = going & ~self._is_split & self._is_even
        is_busy = self._may_exceed(look, LOOK, NEARLY_FULL)
        rounds.lead = np.where(
            is_busy, 0.0, 2 * PARTING
        )  # for the scouts, and the last step of those that part
        parting, scouted = rounds.scout(may_part, is_busy)
        going &= ~parting
        parted = rounds.play_alone(LOOK + PARTING, parting)
        for end in _ENDS:
            if end > rounds.moment:
                rounds.play(end, going)
            # The flows that stopped would have gone on as in their last step.
            whole = rounds.count().since(scouted).plus(parted, (end - LOOK) / PARTING - 1)
            if self._is_resolved(whole, end) and rounds.has_delivered_all():
                break
        self.was_misled = bool((whole.offered > self._quota * end * (1 + GRACE))[parted.offered > 0].any())
        is_overloaded = whole.offered - self._noise(whole, end) > self._quota * end * (1 + GRACE)
        self.may_be_luck = bool(whole.dropped.any() and not is_overloaded.any())
        whole = replace(whole, offered=whole.offered / end, carried=whole.carried / end)
        return replace(rounds.finish(), counts=[whole.since(whole), whole])

    def _is_resolved(self, counts: Counts, end: float) -> bool:
        """Whether more packets could show nothing new, if these have all arrived."""
        has_enough = (self._counts * end >= self._wanted).all()
        return bool(has_enough) and not self._may_exceed(counts, end, 1 + GRACE).any()

    def _may_exceed(self, counts: Counts, end: float, share: float) -> Flags:
        """Per link, whether it may be offered over that share of its capacity, whatever the hashing."""
        return (counts.offered + self._noise(counts, end) > share * self._quota * end) | (counts.dropped > 0)

    def _noise(self, counts: Counts, end: float) -> Floats:
        """Per link, the most bytes by which hashing may have changed what it was offered."""
        return (
            _DEVIATIONS * np.sqrt(np.minimum(counts.offered, self._split_bytes * end) * self._split_size) / 2
        )
