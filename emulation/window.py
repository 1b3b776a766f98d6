"""What happened in one window, what it measures, and whether the emulator got in the way.

Every flow is sent evenly through the window. A packet counts as received if it reaches its target host
before the window closes, so congestion shows as the backlog that links could not carry in time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.emulation.fates import Fates
from wanlab.emulation.packets import MAX_METERED_BYTES
from wanlab.emulation.schedule import Schedule
from wanlab.emulation.traffic import Measurement, Offer
from wanlab.topologies.network import Network

GRACE = 0.004
"""Of a window: how long after its end packets still count. Overload below this share goes unseen."""
MAX_LAG = 0.1
"""Of a window: how far the sender may fall behind and catch up again."""
HARMLESS_LATENESS = 0.002
"""The share of a flow that the emulator may deliver late without spoiling the window."""
_LONGEST_LEAP_SECONDS = 60.0


def next_seconds(seconds: float, needed: Sequence[float]) -> float:
    """For a disturbed window: twice as long. Links that were slow in every attempt so far will be so again."""
    return max(2 * seconds, min(3 * min(needed), _LONGEST_LEAP_SECONDS) if len(needed) > 1 else 0)


@dataclass(frozen=True, eq=False)
class WindowRecord:
    """Times are seconds from the window's start."""

    schedule: Schedule
    seconds: float
    fates: Fates
    quota: Floats
    carried: Floats
    left: Floats
    """These three are metered bytes per link. What is left was still waiting at the close, or found no room."""
    dropped: Ints
    head_start: float
    """How long before the start the first link began to earn its quota."""
    closed_at: float
    send_buffer_use: float

    @property
    def on_time(self) -> Flags:
        return self.fates.arrived_at <= self.seconds * (1 + GRACE)

    @property
    def backlogged(self) -> Flags:
        """Per link, whether it was still sending when the hosts had stopped."""
        return self.carried > self.quota * (1 + GRACE / 2)

    def measurement(self, flows: int) -> Measurement:
        flow_of, bytes_per_unit = self.schedule.flow_of, self.schedule.bytes_per_unit
        windows_busy = np.where(self.backlogged, 1 + GRACE, 1.0)
        return Measurement(
            sent=np.bincount(flow_of[self.fates.sent], minlength=flows),
            received=np.bincount(flow_of[self.on_time], minlength=flows),
            link_load=self.carried / bytes_per_unit / windows_busy,
            seconds=self.seconds,
            scale=bytes_per_unit * 8 / self.seconds / 1e6,
            disturbances=tuple(self.disturbances()),
            link_offered=(self.carried + self.left) / bytes_per_unit,
            link_dropped=self.dropped,
        )

    def disturbances(self) -> Iterator[str]:
        yield from self.fates.disturbances(self.seconds, MAX_LAG * self.seconds)
        if self.send_buffer_use > 0.8:
            yield "the links' queues filled Open vSwitch's send buffer"
        if late := self._held_by_emulator():
            yield f"{late} packets were still inside the emulator at the close"
        if self.shortest_seconds() > self.seconds:
            yield "opening or closing the links took too long"

    def shortest_seconds(self) -> float:
        """The shortest window in which links that are opened and closed this slowly hide no overload."""
        overrun = self.closed_at - self.seconds * (1 + GRACE)
        return max(self.head_start, overrun) / (1.5 * GRACE) if self.backlogged.any() else 0.0

    def _held_by_emulator(self) -> int:
        """Late packets, unless links explain them: one with a backlog lets some out around the close."""
        flow_of = self.schedule.flow_of
        late = np.isfinite(self.fates.arrived_at) & ~self.on_time
        closing = self.closed_at / self.seconds - 1
        explained = (self.quota[self.backlogged] * closing + 2 * MAX_METERED_BYTES).sum()
        harmful = np.bincount(flow_of, late) > HARMLESS_LATENESS * np.bincount(flow_of)
        return int(late.sum()) if harmful.any() and self.schedule.metered_bytes[late].sum() > explained else 0


def coarse_links(
    network: Network, capacities: Floats, offer: Offer, schedule: Schedule, found: Measurement
) -> Iterator[str]:
    """Packets and links' rates are whole bytes. On a link that is thin enough, their rounding outweighs the grace."""
    assert found.link_offered is not None and found.link_dropped is not None
    quota, flows = capacities * schedule.bytes_per_unit, len(offer.rates)
    added = (
        np.bincount(schedule.flow_of, schedule.metered_bytes, flows) - offer.rates * schedule.bytes_per_unit
    )
    rounding = (
        1 + found.seconds / 2 + (found.link_dropped > 0) * max(0.0, added[found.received < found.sent].sum())
    )
    is_used = (quota > 0) & ((found.link_offered > 0) | (found.link_dropped > 0))
    if len(coarse := np.flatnonzero(is_used & (GRACE * quota < rounding))):
        thinnest = coarse[quota[coarse].argmin()]
        link, others = network.links[thinnest], f", like {len(coarse) - 1} more" * (len(coarse) > 1)
        yield (
            f"the link from {link.source!r} to {link.target!r} scales down to {quota[thinnest]:.3g} bytes a window, "
            f"too few to measure{others}: raise emulation.seconds, or narrow the range of rates"
        )
