"""Traffic that keeps flowing while links change under it. Every packet's fate is recorded."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wanlab.common.arrays import Flags, Floats, Ints, ratio
from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.hosts import Transmission
from wanlab.emulation.link_agent import Counts
from wanlab.emulation.link_settings import LinkScale
from wanlab.emulation.packet_window import longest_wait
from wanlab.emulation.pulse import LONGEST_STALL
from wanlab.emulation.schedule import Schedule
from wanlab.emulation.traffic import Offer
from wanlab.topologies.network import Arc

SAMPLE_SECONDS = 0.1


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
    """These seven are per scheduled packet. A TCP write is lost to the moment if it came late."""
    sampled_at: Floats
    link_load: Floats
    link_dropped: Floats
    """These two are intervals between samples, by links."""
    in_flight: float
    """How long a packet may be on its way."""
    dropped_packets: int
    admitted_at: Floats
    held_back: Floats
    """From each of those moments on, by flows: the rate that a source was asked for, and not allowed."""
    disturbances: tuple[str, ...] = ()


class LiveTraffic:
    """A source sends the least of what it is asked for, what it is allowed, and the offer's rate."""

    def __init__(self, data_plane: DataPlane, offer: Offer, schedule: Schedule, stretch: float) -> None:
        self.data_plane, self.offer, self.schedule, self.stretch = data_plane, offer, schedule, stretch
        self.bytes_per_rate = schedule.bytes_per_unit / schedule.seconds
        """Bytes in a second of the input's time, for a rate of one."""
        self._scale = LinkScale(
            data_plane.plan.network, self.bytes_per_rate / stretch, stretch, int(schedule.metered_bytes.max())
        )
        self._asked = self._allowed = offer.rates
        self._admitting = threading.Lock()
        self._held_back: list[tuple[float, Floats]] = []
        self._shortest_queues = np.full(len(data_plane.plan.network.links), np.inf)
        self._sampler = ThreadPoolExecutor(1)
        self._sending = Transmission(data_plane.hosts, offer, schedule, schedule.seconds * stretch)

    def __enter__(self) -> Self:
        self.data_plane.connect(self._sending, self.offer, self._scale)
        self._sending.load()
        return self

    def __exit__(self, *_: object) -> None:
        self._sending.close()
        self._sampler.shutdown()

    def shape(self, capacities: Floats, dead: frozenset[Arc]) -> None:
        self.data_plane.link_agent.shape(self._scale.settings(capacities, dead))
        queues = self._scale.queue_seconds(capacities)
        self._shortest_queues = np.minimum(self._shortest_queues, np.where(queues > 0, queues, np.inf))

    def ask(self, rates: Floats) -> None:
        self._asked = rates
        self._admit()

    def allow(self, rates: Floats) -> None:
        self._allowed = rates
        self._admit()

    def begin(self) -> None:
        self.data_plane.outside_faults()
        self._drops_before = self.data_plane.own_drops()
        self.data_plane.link_agent.start_pulses()
        self._sending.begin(lingering=self._patience() * self.stretch)
        self._samples = self._sampler.submit(self._sample)

    def now(self) -> float:
        return self.time_on_the_clock(time.monotonic())

    def time_on_the_clock(self, monotonic: float) -> float:
        return (monotonic - self._sending.start) / self.stretch

    def time_of(self, wall_clock: Floats) -> Floats:
        return (wall_clock - self._sending.wall_start) / self.stretch

    def sleep_until(self, moment: float) -> None:
        self._sending.sleep_until(moment * self.stretch)

    def finish(self) -> LiveRecord:
        data_plane, schedule, stretch = self.data_plane, self.schedule, self.stretch
        self._sending.wait()
        samples, pulses = self._samples.result(), data_plane.link_agent.stop_pulses()
        data_plane.wait_until_empty()
        fates = self._sending.fates()
        fates = replace(fates, own_drops=fates.own_drops + data_plane.own_drops() - self._drops_before)
        left_at, arrived_at = fates.left_at / stretch, fates.arrived_at / stretch
        is_tcp = self.offer.is_tcp[schedule.flow_of]
        lost = fates.sent & (arrived_at - left_at > np.where(is_tcp, self._patience(), schedule.seconds + 60))
        times = (np.array([each.seconds for each in samples]) - self._sending.start) / stretch
        carried, dropped = (
            np.diff([getattr(each, key) for each in samples], axis=0) for key in ("carried", "dropped")
        )
        overflowing = self._shortest_queues[samples[-1].since(samples[0]).overflowed > 0]
        disturbances = (
            *data_plane.outside_faults(),
            *fates.disturbances(schedule.seconds * stretch, LONGEST_STALL * stretch),
            *pulses.disturbances(
                fates.sender_stalls,
                min(overflowing, default=None),
                bool(data_plane.plan.network.delays.any()),
                stretch,
            ),
        )
        return LiveRecord(
            flow_of=schedule.flow_of,
            left_at=left_at,
            volume=schedule.metered_bytes / self.bytes_per_rate,
            sent=fates.sent,
            arrived_at=arrived_at,
            counted_at=np.where(is_tcp, arrived_at, left_at),
            lost=lost,
            sampled_at=times,
            link_load=(carried / np.diff(times)[:, None] / self.bytes_per_rate).clip(0),
            link_dropped=dropped,
            in_flight=self.offer.longest_delay,
            dropped_packets=int(dropped.sum() if is_tcp.any() else lost.sum()),
            admitted_at=((np.array([at for at, _ in self._held_back]) - self._sending.start) / stretch).clip(
                0
            ),
            held_back=np.array([rates for _, rates in self._held_back]),
            disturbances=disturbances,
        )

    def _patience(self) -> float:
        return 2 * longest_wait(self.data_plane.plan.network, self.offer)

    def _admit(self) -> None:
        with self._admitting:
            shares = ratio(np.minimum(self._asked, self._allowed), self.offer.rates)
            self.data_plane.hosts.sender.admit(shares.clip(0, 1))
            self._held_back.append((time.monotonic(), (self._asked - self._allowed).clip(0)))

    def _sample(self) -> list[Counts]:
        samples = []
        for step in range(int(self.schedule.seconds / SAMPLE_SECONDS) + 1):
            self.sleep_until(step * SAMPLE_SECONDS)
            samples.append(self.data_plane.link_agent.counts())
        return samples
