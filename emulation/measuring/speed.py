"""How many packets a second the switches can be given by the clock, on this machine, as it is now."""

import time
from dataclasses import replace

import numpy as np

from wanlab.common.arrays import Floats
from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.hosts.packing import packed_within
from wanlab.emulation.links.interface import Limit
from wanlab.emulation.measuring.timetable import Timetable
from wanlab.emulation.measuring.window import Window
from wanlab.emulation.offer import Offer, Pace
from wanlab.emulation.switches.ports import packets_switched

_HEADROOM = 0.4
"""The share of the measured forwarding rate that is used."""
_BURST_PACKETS, _BURSTS_APART = 40_000, 50
"""It is measured again after so many times as long as measuring takes."""


class Speed:
    def __init__(self, data_plane: DataPlane) -> None:
        self._data_plane = data_plane
        self._rates: Floats | None = None
        self._due_at = 0.0

    def packet_rate(self, offer: Offer, pace: Pace, load: float) -> float:
        """`load` is the share of the usual rate that is wanted."""
        if pace.packet_rate:
            return pace.packet_rate
        if (began := time.monotonic()) > self._due_at or self._rates is None:
            found = self._forwarding_rates(offer)
            self._rates = found if self._rates is None else (found + self._rates) / 2
            self._due_at = began + _BURSTS_APART * (time.monotonic() - began)
        return min(load * _HEADROOM * self._rates.max(), self._data_plane.links.most_packet_rate)

    def doubt(self) -> None:
        """The emulator did not keep up, so measure again before the next use."""
        self._due_at = 0.0

    def _forwarding_rates(self, offer: Offer) -> Floats:
        """Packets a second through all switches, from a burst of probes with no shaping, and from the same again."""
        offer = replace(offer, traffic={})
        packing, rates = packed_within(offer, 1.0, 1, _BURST_PACKETS), []
        burst = Timetable.without_queues(self._data_plane.network, offer, packing, Limit.NONE)
        for _ in range(2):  # the first burst also pays for filling the datapath's cache
            before = packets_switched()
            first, last = Window(self._data_plane, burst, stretch=0.0).run().counts
            rates.append((packets_switched() - before) / last.since(first).seconds)
        return np.array(rates)
