"""Traffic that keeps flowing while links change under it. Every packet's fate is recorded."""

import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from wanlab.emulation.schedule import Schedule
from wanlab.emulation.testbed import Testbed
from wanlab.emulation.traffic import Offer
from wanlab.topologies.network import Arc, Flags, Floats

SAMPLE_SECONDS = 0.1
MAX_LAG_SECONDS = 0.1
"""What a link's bucket absorbs when the sender catches up."""
_DRAIN_SECONDS = 0.3


@dataclass(frozen=True, eq=False)
class LiveRecord:
    """Times are seconds from the start; rates are in the input's units."""

    due_at: Floats
    volume: Floats
    """Rate times seconds."""
    sent: Flags
    arrived_at: Floats
    """These four are per scheduled packet. One that never reached its target arrives at infinity."""
    sampled_at: Floats
    link_load: Floats
    """Intervals between samples, by links."""
    disturbances: tuple[str, ...]


class LiveTraffic:
    def __init__(self, testbed: Testbed, offer: Offer, schedule: Schedule) -> None:
        self.testbed, self.offer, self.schedule = testbed, offer, schedule
        self.bytes_per_rate = schedule.bytes_per_unit / schedule.seconds
        """Bytes a second for a rate of one."""
        self._capacities: dict[Arc, float] = {}
        self._samples: list[tuple[float, list[int]]] = []
        self._sampler = threading.Thread(target=self._sample)
        testbed.load(offer, schedule, schedule.seconds)

    def shape(self, capacities: Mapping[Arc, float]) -> None:
        """Directions not named carry nothing."""
        wanted = dict.fromkeys(self.testbed.plan.ports, 0.0) | dict(capacities)
        changed = {arc: capacity for arc, capacity in wanted.items() if self._capacities.get(arc) != capacity}
        if changed:
            interface = self.testbed.fabric.interface
            self.testbed.shaper.open_running(
                {interface(arc): rate * self.bytes_per_rate for arc, rate in changed.items()}
            )
        self._capacities = wanted

    def admit(self, rates: Floats) -> None:
        """No flow can send more than the offer's rate."""
        offered = self.offer.rates
        self.testbed.sender.admit(
            np.divide(rates, offered, out=np.zeros(len(rates)), where=offered > 0).clip(0, 1)
        )

    def begin(self) -> None:
        self.testbed.shaper.verify()
        self._drops_before = self.testbed.daemon.dropped_packets()
        self._start, self.wall_start = time.monotonic(), time.time()
        self.testbed.sender.begin(self._start)
        self._sampler.start()

    def now(self) -> float:
        return time.monotonic() - self._start

    def sleep_until(self, moment: float) -> None:
        time.sleep(max(0.0, moment - self.now()))

    def finish(self) -> LiveRecord:
        testbed, schedule = self.testbed, self.schedule
        departures = testbed.sender.departures()
        self._sampler.join()
        self.sleep_until(schedule.seconds + _DRAIN_SECONDS)
        testbed.shaper.close(at=0)
        testbed.daemon.wait_until_idle()
        arrivals = testbed.receiver.arrivals()
        arrived_at, stale = testbed.arrival_times(self.offer, schedule, arrivals)

        def disturbances() -> Iterator[str]:
            if (
                lost := testbed.daemon.dropped_packets()
                - self._drops_before
                + arrivals.dropped
                + departures.refused
            ):
                yield f"the emulator dropped {lost} packets itself"
            if stale:
                yield f"{stale} packets of an earlier run arrived"
            if (lag := departures.lag.max(initial=0)) > MAX_LAG_SECONDS:
                yield f"the sender fell {lag:.2f} s behind"
            if (arrived_at - self.wall_start)[np.isfinite(arrived_at)].max(
                initial=0
            ) > schedule.seconds + _DRAIN_SECONDS:
                yield "packets were still inside the emulator after the end"

        times, counters = (np.array(each, dtype=float) for each in zip(*self._samples, strict=True))
        return LiveRecord(
            due_at=schedule.times * schedule.seconds + departures.lag,
            volume=schedule.metered_bytes / self.bytes_per_rate,
            sent=departures.sent,
            arrived_at=arrived_at - self.wall_start,
            sampled_at=times,
            link_load=(np.diff(counters, axis=0) / np.diff(times)[:, None] / self.bytes_per_rate).clip(0),
            disturbances=tuple(disturbances()),
        )

    def _sample(self) -> None:
        for step in range(int(self.schedule.seconds / SAMPLE_SECONDS) + 1):
            self.sleep_until(step * SAMPLE_SECONDS)
            self._samples.append((self.now(), self.testbed.fabric.sent_by_link()))
