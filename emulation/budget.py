"""How many packets a second the switches can be given on this machine, as it is now."""

import time
from dataclasses import replace

import numpy as np

from wanlab.common.arrays import Floats
from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.hosts import Transmission
from wanlab.emulation.link_settings import LinkScale
from wanlab.emulation.schedule import plan_schedule
from wanlab.emulation.traffic import Offer, Pace

HEADROOM, HEADROOM_IF_LONG, HEADROOM_IF_UNTIMED = 0.4, 0.5, 0.7
"""The share of the measured forwarding rate that is used."""
MAX_PACKET_RATE = 120_000.0
"""More gains no accuracy, and a fixed rate sends the same packets on every machine that reaches it."""
MAX_PACKET_RATE_WITH_PACKET_LINKS = MAX_PACKET_RATE / 2
"""Their process takes a good part of a core, and all must keep time to the millisecond."""
_BURST_PACKETS, _BURSTS_APART = 40_000, 50
"""It is measured again after so many times as long as measuring takes."""


class Budget:
    def __init__(self, data_plane: DataPlane) -> None:
        self._data_plane = data_plane
        self._rates: Floats | None = None
        self._due_at = 0.0

    def packet_rate(self, offer: Offer, pace: Pace, long_share: float | None = None) -> float:
        """A long window has time to make up for a pause, but many of its packets find nothing in the cache.

        So its `long_share` is of the mean of the rates with and without the cache.
        """
        if pace.packet_rate:
            return pace.packet_rate
        if (began := time.monotonic()) > self._due_at or self._rates is None:
            found = self.forwarding_rates(offer)
            self._rates = found if self._rates is None else (found + self._rates) / 2
            self._due_at = began + _BURSTS_APART * (time.monotonic() - began)
        most = MAX_PACKET_RATE_WITH_PACKET_LINKS if self._data_plane.has_packet_links else MAX_PACKET_RATE
        return min(long_share * self._rates.mean() if long_share else HEADROOM * self._rates.max(), most)

    def doubt(self) -> None:
        """The emulator did not keep up, so measure again before the next use."""
        self._due_at = 0.0

    def forwarding_rates(self, offer: Offer) -> Floats:
        """Packets a second through all switches, from a burst of probes with no shaping, and from the same again."""
        data_plane, offer = self._data_plane, replace(offer, traffic={})
        schedule = plan_schedule(offer, 1.0, 1, _BURST_PACKETS)
        if data_plane.has_packet_links:
            data_plane.link_agent.shape(
                LinkScale(data_plane.plan.network, 1.0, 0.0).unlimited(data_plane.capacities())
            )
        rates = []
        for _ in range(2):  # the first burst also pays for filling the datapath's cache
            sending = Transmission(data_plane.hosts, offer, schedule, 0.0)
            sending.load()
            before = data_plane.devices.port_counters()[0]
            sending.begin()
            sending.wait()
            data_plane.wait_until_empty()
            rates.append(
                (data_plane.devices.port_counters()[0] - before) / (time.monotonic() - sending.start)
            )
        return np.array(rates)
