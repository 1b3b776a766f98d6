"""Probes and UDP: each packet is sent once, when it is due."""

import time

import numpy as np

from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.emulation.frames import PROBE_PORT
from wanlab.emulation.hosts.agents import Departures
from wanlab.emulation.hosts.fates import Fates
from wanlab.emulation.hosts.transport import Start, Transport


class Datagrams(Transport):
    target_port = PROBE_PORT
    _departures: Departures | None

    def connect(self, seconds: float, stretch: float) -> int:
        if len(self.openers.times):
            self._hosts.load(self._offer, self.openers, 0.0)
            self._hosts.sender.begin(time.monotonic())
            self._hosts.sender.departures()
        return 0

    def load(self) -> None:
        self._hosts.receiver.arrivals()
        self._hosts.load(self._offer, self._schedule, self._seconds)
        self._arrived_at, self._stale, self._dropped = np.full(len(self._schedule.times), np.inf), 0, 0

    def begin(self, start: Start, measured: tuple[float, float], end: float) -> None:
        self._start, self._departures = start, None
        self._hosts.sender.begin(start.monotonic)

    def begin_untimed(self, start: Start) -> None:
        count = len(self._schedule.times)
        self._start, self._sent = start, np.zeros(count, dtype=bool)
        self._departures = Departures(self._sent, np.zeros(count), 0, np.zeros(0))

    def send(self, places: Ints) -> None:
        """What has arrived is fetched meanwhile, so that no host's socket need hold more than a few rounds."""
        self._hosts.sender.send(places)
        self._fetch()
        self._dropped += self._hosts.sender.refused()
        self._sent[places] = True

    def take_back(self, places: Ints) -> Flags:
        """They count as never sent. Returns which had arrived."""
        self._fetch()
        had_arrived = np.isfinite(self._arrived_at[places])
        self._sent[places], self._arrived_at[places] = False, np.inf
        return had_arrived

    def has_delivered_all(self) -> bool:
        self._fetch()
        return bool(np.isfinite(self._arrived_at[self._sent]).all())

    def wait(self) -> None:
        self._departures = self._departures or self._hosts.sender.departures()

    def fates(self, random_drops: Ints) -> Fates:
        assert self._departures
        self._fetch()
        return Fates(
            self._schedule,
            self._seconds,
            sent=self._departures.sent,
            lag=self._departures.lag,
            arrived_at=self._arrived_at - self._start.time_of_day,
            lost_at_random=np.isin(np.arange(len(self._arrived_at)), random_drops),
            sender_stalls=self._departures.pauses,
            retransmits=np.full(len(self._offer.flows), np.nan),
            own_drops=self._dropped + self._departures.refused,
            stale_packets=self._stale,
        )

    def counted_at(self, arrived_at: Floats, measured: tuple[float, float], queue_seconds: float) -> Floats:
        """One that arrives at all counts for the moment when it was due."""
        return np.where(np.isfinite(arrived_at), self._schedule.times * self._seconds, np.inf)

    def _fetch(self) -> None:
        places, times, stale, dropped = self._hosts.arrivals()
        np.minimum.at(self._arrived_at, places, times)
        self._stale, self._dropped = self._stale + stale, self._dropped + dropped
