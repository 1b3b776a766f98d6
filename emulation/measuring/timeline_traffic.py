"""Traffic that keeps flowing while links change under it. Every packet's fate is recorded."""

import threading
import time
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wanlab.common.arrays import Flags, Floats, Ints, ratio
from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.links.pulse import LONGEST_STALL
from wanlab.emulation.measuring.scaling import lengthened_queues
from wanlab.emulation.measuring.timetable import Timetable, longest_wait
from wanlab.emulation.measuring.window import Window
from wanlab.emulation.system.clock import sleep_until
from wanlab.topologies.network import Arc

SAMPLE_SECONDS = 0.1
_CONGESTED_SECONDS = 2.0
"""Between two overflows that are less far apart, the network is congested."""


@dataclass(frozen=True, eq=False)
class LiveRecord:
    """Times are the input's own, in seconds from the start; rates are in the input's units."""

    flow_of: Ints
    left_at: Floats
    volume: Floats
    """Rate times seconds."""
    sent: Flags
    arrived_at: Floats
    """Infinity for one that never reached its target."""
    counted_at: Floats
    """When a datagram was sent, or a TCP write arrived."""
    lost: Flags
    """A TCP write is lost to the moment if it came late."""
    lost_at_random: Flags
    """Those of the lost that no event is to blame for, but the links' stated loss."""
    lag: Floats
    """These nine are per scheduled packet."""
    sampled_at: Floats
    link_load: Floats
    link_dropped: Floats
    link_random_drops: Floats
    """These three are intervals between samples, by links."""
    in_flight: float
    """How long a packet may be on its way."""
    dropped_packets: int
    admitted_at: Floats
    held_back: Floats
    """From each of those moments on, by flows: the rate that a source was asked for, and not allowed."""
    disturbances: tuple[str, ...]
    caveats: tuple[str, ...]
    shortest_seconds: float
    """The shortest time by the wall clock in which the links could have played it."""


class LiveTraffic:
    """A source sends the least of what it is asked for, what it is allowed, and the offer's rate."""

    def __init__(self, data_plane: DataPlane, timetable: Timetable, stretch: float) -> None:
        offer, schedule = timetable.offer, timetable.schedule
        self.data_plane, self.offer, self.schedule, self.stretch = data_plane, offer, schedule, stretch
        self.bytes_per_rate = schedule.bytes_per_unit / schedule.seconds
        """Bytes in a second of the input's time, for a rate of one."""
        self._asked = self._allowed = offer.rates
        self._admitting = threading.Lock()
        self._held_back: list[tuple[float, Floats]] = []
        self._patience = 2 * longest_wait(timetable.scale, offer)
        """How long a packet that is sent again may take, and not count as lost to the moment."""
        samples = tuple(step * SAMPLE_SECONDS for step in range(int(schedule.seconds / SAMPLE_SECONDS) + 1))
        timetable = replace(timetable, count_at=samples, lingering=self._patience)
        self._window = Window(data_plane, timetable, stretch, LONGEST_STALL)

    def __enter__(self) -> Self:
        self._window.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._window.__exit__()

    def shape(self, capacities: Floats, dead: frozenset[Arc]) -> None:
        self.data_plane.links.degrade(capacities, dead)
        self.data_plane.links.shape(self._window.terms.scale)

    def ask(self, rates: Floats) -> None:
        self._asked = rates
        self._admit()

    def allow(self, rates: Floats) -> None:
        self._allowed = rates
        self._admit()

    def begin(self) -> None:
        self.data_plane.outside.faults()
        self._start = self._window.begin()

    def now(self) -> float:
        return self.time_on_the_clock(time.monotonic())

    def time_on_the_clock(self, monotonic: float) -> float:
        return (monotonic - self._start.monotonic) / self.stretch

    def time_of(self, wall_clock: Floats) -> Floats:
        return (wall_clock - self._start.time_of_day) / self.stretch

    def sleep_until(self, moment: float) -> None:
        sleep_until(self._start.monotonic + moment * self.stretch)

    def finish(self) -> LiveRecord:
        record, schedule, stretch = self._window.finish(), self.schedule, self.stretch
        fates, samples = record.fates, record.counts[1:-1]
        left_at, arrived_at = fates.left_at / stretch, fates.arrived_at / stretch
        is_reliable = self.offer.is_reliable[schedule.flow_of]
        lost = fates.sent & np.where(is_reliable, arrived_at - left_at > self._patience, np.isinf(arrived_at))
        times = (np.array([each.seconds for each in samples]) - self._start.monotonic) / stretch
        carried, dropped, at_random, overflowed = (
            np.diff([getattr(each, key) for each in samples], axis=0)
            for key in ("carried", "dropped", "lost_at_random", "overflowed")
        )
        is_held_back = self._is_held_back_at_random(left_at, arrived_at, times[1:][overflowed.any(axis=1)])
        return LiveRecord(
            flow_of=schedule.flow_of,
            left_at=left_at,
            volume=schedule.metered_bytes / self.bytes_per_rate,
            sent=fates.sent,
            arrived_at=arrived_at,
            counted_at=np.where(is_reliable, arrived_at, left_at),
            lost=lost,
            lost_at_random=fates.lost_at_random | (lost & is_reliable & is_held_back),
            lag=fates.lag / stretch,
            sampled_at=times,
            link_load=(carried / np.diff(times)[:, None] / self.bytes_per_rate).clip(0),
            link_dropped=dropped,
            link_random_drops=at_random,
            in_flight=self.offer.longest_delay,
            dropped_packets=int(dropped.sum() if is_reliable.any() else lost.sum()),
            admitted_at=(
                (np.array([at for at, _ in self._held_back]) - self._start.monotonic) / stretch
            ).clip(0),
            held_back=np.array([rates for _, rates in self._held_back]),
            disturbances=(*self.data_plane.outside.faults(), *record.disturbances),
            caveats=tuple(lengthened_queues(record.terms.scale, overflowed.sum(axis=0) > 0)),
            shortest_seconds=record.shortest_seconds,
        )

    def _is_held_back_at_random(self, left_at: Floats, arrived_at: Floats, overflows: Floats) -> Flags:
        """Per write: its path has stated loss, its connection went on delivering, and no queue was overflowing."""
        is_lossy = (self.offer.is_reliable & (self.offer.losses > 0))[self.schedule.flow_of]
        if not is_lossy.any():
            return is_lossy
        # All connections end to end on one axis of time, further apart than any pause that is harmless.
        stride = 2 * (self.schedule.seconds + 2 * self._patience + 1)
        start = stride * np.unique(self.schedule.five_tuple_keys(), return_inverse=True)[1]
        is_flowing = _gap_around(start + left_at, np.sort(start + arrived_at)) <= self._patience
        return is_lossy & is_flowing & (_gap_around(left_at, overflows) > _CONGESTED_SECONDS)

    def _admit(self) -> None:
        with self._admitting:
            shares = ratio(np.minimum(self._asked, self._allowed), self.offer.rates)
            self.data_plane.hosts.sender.admit(shares.clip(0, 1))
            self._held_back.append((time.monotonic(), (self._asked - self._allowed).clip(0)))


def _gap_around(moments: Floats, marks: Floats) -> Floats:
    """For each moment, from the last of the sorted marks before it to the first after."""
    edges = np.concatenate([[-np.inf], marks[np.isfinite(marks)], [np.inf]])
    return np.diff(edges)[np.searchsorted(edges, moments) - 1]
