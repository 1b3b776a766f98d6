"""Traffic that keeps flowing while links change under it. Every packet's fate is recorded."""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wanlab.common.arrays import Flags, Floats, ratio
from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.schedule import Schedule
from wanlab.emulation.shaping import queue_seconds
from wanlab.emulation.traffic import Offer

SAMPLE_SECONDS = 0.1
MAX_LAG_SECONDS = 0.1
"""What a link's bucket absorbs when the emulator catches up."""
_DRAIN_SECONDS = 0.3
_FULL = 0.9
"""A link that carries this share of its capacity over a sample may have a queue."""


@dataclass(frozen=True, eq=False)
class LiveRecord:
    """Times are seconds from the start; rates are in the input's units."""

    left_at: Floats
    volume: Floats
    """Rate times seconds."""
    sent: Flags
    arrived_at: Floats
    """These four are per scheduled packet. One that never reached its target arrives at infinity."""
    sampled_at: Floats
    link_load: Floats
    """Intervals between samples, by links."""
    queueing: Floats
    """Per interval, how long the queues of full links could hold one packet."""
    disturbances: tuple[str, ...] = ()

    @property
    def lost(self) -> Flags:
        return self.sent & np.isinf(self.arrived_at)

    def longest_stall(self) -> float:
        """The longest that nothing sent after some packet arrived, beyond what queues explain."""
        arrived = np.isfinite(self.arrived_at)
        left_at = self.left_at[arrived]
        next_arrival = np.minimum.accumulate(self.arrived_at[arrived][::-1])[::-1]
        interval = np.searchsorted(self.sampled_at[1:-1], left_at)
        return float((next_arrival - left_at - self.queueing[interval]).max(initial=0))


class LiveTraffic:
    """A source sends the least of what it is asked for, what it is allowed, and the offer's rate."""

    def __init__(self, data_plane: DataPlane, offer: Offer, schedule: Schedule) -> None:
        self.data_plane, self.offer, self.schedule = data_plane, offer, schedule
        self.bytes_per_rate = schedule.bytes_per_unit / schedule.seconds
        """Bytes a second for a rate of one."""
        self._asked = self._allowed = offer.rates
        self._admitting = threading.Lock()
        self._capacities = np.zeros(len(data_plane.plan.network.links))
        self._shaped: dict[str, float] = {}
        self._samples: list[tuple[float, list[int], Floats]] = []
        self._sampler = threading.Thread(target=self._sample)
        data_plane.load(offer, schedule, schedule.seconds)

    def shape(self, capacities: Floats) -> None:
        """Per link."""
        wanted = self.data_plane.devices.by_interface(capacities * self.bytes_per_rate)
        if changed := {each: rate for each, rate in wanted.items() if self._shaped.get(each) != rate}:
            self.data_plane.shaper.open_running(changed)
        self._shaped, self._capacities = wanted, capacities

    def ask(self, rates: Floats) -> None:
        self._asked = rates
        self._admit()

    def allow(self, rates: Floats) -> None:
        self._allowed = rates
        self._admit()

    def begin(self) -> None:
        self.data_plane.shaper.verify()
        self.data_plane.outside_faults()
        self._drops_before = self.data_plane.daemon.dropped_packets()
        self._start, self.wall_start = time.monotonic(), time.time()
        self.data_plane.sender.begin(self._start)
        self._sampler.start()

    def now(self) -> float:
        return time.monotonic() - self._start

    def sleep_until(self, moment: float) -> None:
        time.sleep(max(0.0, moment - self.now()))

    def finish(self) -> LiveRecord:
        data_plane, schedule = self.data_plane, self.schedule
        departures = data_plane.sender.departures()
        self._sampler.join()
        self.sleep_until(schedule.seconds + _DRAIN_SECONDS)
        data_plane.shaper.close(at=0)
        data_plane.daemon.wait_until_idle()
        arrivals = data_plane.receiver.arrivals()
        arrived_at, stale = data_plane.arrival_times(self.offer, schedule, arrivals)
        times, counters, capacities = (
            np.array(each, dtype=float) for each in zip(*self._samples, strict=True)
        )
        load = (np.diff(counters, axis=0) / np.diff(times)[:, None] / self.bytes_per_rate).clip(0)
        record = LiveRecord(
            left_at=schedule.times * schedule.seconds + departures.lag,
            volume=schedule.metered_bytes / self.bytes_per_rate,
            sent=departures.sent,
            arrived_at=arrived_at - self.wall_start,
            sampled_at=times,
            link_load=load,
            queueing=self._queueing(load, np.minimum(capacities[:-1], capacities[1:])),
        )
        own_drops = (
            data_plane.daemon.dropped_packets() - self._drops_before + arrivals.dropped + departures.refused
        )

        def disturbances() -> Iterator[str]:
            yield from data_plane.outside_faults()
            if own_drops:
                yield f"the emulator dropped {own_drops} packets itself"
            if stale:
                yield f"{stale} packets of an earlier run arrived"
            if (lag := departures.lag.max(initial=0)) > MAX_LAG_SECONDS:
                yield f"the sender fell {lag:.2f} s behind"
            if (stall := record.longest_stall()) > MAX_LAG_SECONDS:
                yield f"the switches fell {stall:.2f} s behind"

        return replace(record, disturbances=tuple(disturbances()))

    def _admit(self) -> None:
        with self._admitting:
            shares = ratio(np.minimum(self._asked, self._allowed), self.offer.rates)
            self.data_plane.sender.admit(shares.clip(0, 1))

    def _queueing(self, load: Floats, capacities: Floats) -> Floats:
        full = (load > _FULL * capacities) & (capacities > 0)
        # A queue fills before a sample shows it, and drains after.
        full[1:] |= full[:-1].copy()
        full[:-1] |= full[1:].copy()
        waits = np.where(full, queue_seconds(np.maximum(capacities * self.bytes_per_rate, 1)), 0)
        return np.sort(waits, axis=1)[:, -int(np.ceil(self.offer.hops.max(initial=1))) :].sum(axis=1)

    def _sample(self) -> None:
        for step in range(int(self.schedule.seconds / SAMPLE_SECONDS) + 1):
            self.sleep_until(step * SAMPLE_SECONDS)
            self._samples.append((self.now(), self.data_plane.devices.sent_by_link(), self._capacities))
