"""What a window saw."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wanlab.common.arrays import Floats, Ints, ratio
from wanlab.emulation.hosts.fates import Fates
from wanlab.emulation.links.counts import Counts
from wanlab.emulation.links.interface import Limit, Terms
from wanlab.emulation.links.quota import GRACE

BATCHES = 6
"""The measured time is cut into so many parts. How they differ shows the noise, and any drift."""


class Connections(NamedTuple):
    """Per connection: its flow, its share of that, and a row of the links that it was seen on, padded with -1."""

    flow_of: Ints | None = None
    shares: Floats | None = None
    links: Ints | None = None
    unconnected: int = 0


@dataclass(frozen=True, eq=False)
class WindowRecord:
    """Times are seconds from the start, by the wall clock."""

    terms: Terms
    measured: tuple[float, float]
    fates: Fates
    counted_at: Floats
    """Per packet, the moment for which it counts as delivered; or infinity."""
    counts: list[Counts]
    """Before, at the timetable's moments, and after."""
    connections: Connections
    disturbances: tuple[str, ...]
    shortest_seconds: float
    """The shortest window that the links could have served."""
    is_timed: bool
    """Whether the links kept time, so that the packets' delays mean something."""

    @property
    def measured_counts(self) -> Counts:
        own = self.counts[1:-1] or self.counts
        return own[-1].since(own[0])

    def batch_of(self, moments: Floats) -> Ints:
        """The part of the measured time that each lies in, or -1."""
        first, last = self.measured
        is_inside = (first <= moments) & (moments < last)
        return np.where(is_inside, BATCHES * (moments - first) / (last - first), -1).astype(np.int64)

    def by_batch(self, flows: int) -> tuple[Floats, Floats]:
        """Flows by parts of the measured time: the packets that were sent, and those delivered."""

        def counted(moments: Floats) -> Floats:
            batch = self.batch_of(np.where(self.fates.sent, moments, np.inf))
            cells = (self.fates.schedule.flow_of * BATCHES + batch)[batch >= 0]
            return np.bincount(cells, minlength=flows * BATCHES).reshape(flows, BATCHES).astype(float)

        return counted(self.fates.due_at), counted(self.counted_at)

    def hidden_overload(self, capacities: Floats) -> Floats:
        """Per link, as a share of its capacity: what it was offered beyond that, and may not have dropped."""
        room = capacities * self.terms.scale.bytes_per_rate
        whole = self.counts[-1].since(self.counts[0])
        overload = (ratio(whole.offered, room * self.terms.seconds) - 1).clip(0)
        if self.terms.limit is not Limit.QUEUES:
            return np.minimum(overload, GRACE)
        was_full, measured = self.counts[1].since(self.counts[0]).overflowed > 0, self.measured_counts
        is_growing = measured.offered > room * measured.seconds
        return overload * (is_growing & ~was_full)
