"""Probes that keep flowing while someone watches the network. Nothing is recorded of them."""

import threading
import time

from wanlab.common.arrays import Floats, ratio
from wanlab.emulation.frames import MEGABIT
from wanlab.emulation.hosts.agents import Sender
from wanlab.emulation.hosts.hosts import Hosts
from wanlab.emulation.hosts.packing import packed_within
from wanlab.emulation.hosts.schedule import make_schedule
from wanlab.emulation.offer import Offer

LONGEST_SECONDS = 600
_LAP_SECONDS, _PACKET_RATE = 2.0, 15_000


class SteadyTraffic:
    """One short schedule, sent lap after lap by a process of its own."""

    def __init__(self, hosts: Hosts, offer: Offer, most_scale: float, packet_rate: float | None) -> None:
        budget = min(packet_rate or _PACKET_RATE, _PACKET_RATE)
        schedule = make_schedule(
            offer, packed_within(offer, _LAP_SECONDS, 4, budget, most_scale * MEGABIT), True
        )
        self.scale = schedule.bytes_per_unit / schedule.seconds / MEGABIT
        """Emulated Mbit/s for each Mbit/s of the input."""
        self._hosts, self._rates, self._lap = hosts, offer.rates, schedule.seconds
        self._sender, self._stopping = Sender(hosts.devices), threading.Event()
        self.allow(offer.rates)
        hosts.load(offer, schedule, schedule.seconds, self._sender)
        self._emptier = threading.Thread(target=self._empty_the_receivers, daemon=True)

    def allow(self, rates: Floats) -> None:
        self._sender.admit(ratio(rates, self._rates).clip(0, 1))

    def begin(self) -> None:
        laps = max(1, int(LONGEST_SECONDS / self._lap))
        self._sender.begin(now := time.monotonic(), laps, self._lap)
        self._ends_at = now + laps * self._lap
        self._emptier.start()

    def is_flowing(self) -> bool:
        return time.monotonic() < self._ends_at

    def stop(self) -> None:
        self._sender.stop()
        self._stopping.set()
        self._emptier.join()

    def _empty_the_receivers(self) -> None:
        while not self._stopping.wait(1):
            self._hosts.receiver.arrivals()
