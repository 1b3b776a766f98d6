"""A window on links that handle each packet: with delay, random loss, and a drop-tail queue or a quota.

A queue hides overload until it is full, and TCP takes time to find its rate. So traffic starts before the
measured time, and goes on after it until the last measured packet has had time to arrive.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.delays import delay_figures
from wanlab.emulation.fates import Fates
from wanlab.emulation.goodput import delivered_writes
from wanlab.emulation.hosts import Transmission
from wanlab.emulation.link_agent import Counts
from wanlab.emulation.link_settings import (
    MEGABIT,
    USUAL_QUEUE_SECONDS,
    LinkScale,
    most_bytes_per_rate,
    needs_queues,
)
from wanlab.emulation.packet_links import LinkSetting
from wanlab.emulation.packets import MAX_METERED_BYTES
from wanlab.emulation.pulse import Pulses
from wanlab.emulation.schedule import Schedule, plan_schedule, shortest_window
from wanlab.emulation.traffic import Measurement, Offer, Pace
from wanlab.emulation.window import GRACE, MAX_LAG
from wanlab.topologies.network import Network

_QUEUES_TO_FILL = 5
"""An overload of a fifth fills its queue within the warm-up."""
_TCP_WARM_UP_SECONDS, _TCP_WARM_UP_TRIPS = 2.0, 30
_RETRANSMISSION_SECONDS = 0.25
"""Linux waits at least 0.2 s before it sends a segment again unasked."""


def longest_queue(network: Network) -> float:
    """In seconds, up to one."""
    seconds = (
        each.queue_packets * MAX_METERED_BYTES / (link.capacity * MEGABIT or np.inf)
        if each.queue_packets
        else each.queue_seconds or USUAL_QUEUE_SECONDS
        for link, each in zip(network.links, network.link_traits, strict=True)
    )
    return min(1.0, max(seconds))


def longest_wait(network: Network, offer: Offer) -> float:
    """What a packet may take that meets one full queue. At a small scale, even a short queue is slow."""
    return offer.longest_delay + max(USUAL_QUEUE_SECONDS, longest_queue(network))


@dataclass(frozen=True, eq=False)
class WindowPlan:
    schedule: Schedule
    first: float
    last: float
    """The measured time, as fractions of the schedule."""
    has_queues: bool

    @classmethod
    def of(cls, network: Network, offer: Offer, pace: Pace, packet_rate: float) -> "WindowPlan":
        budget = packet_rate * pace.stretch
        if not needs_queues(network, offer):
            return cls(plan_schedule(offer, pace.seconds, pace.min_packets, budget), 0.0, 1.0, False)
        cool_down = longest_wait(network, offer)
        warm_up = _QUEUES_TO_FILL * cool_down
        if offer.is_tcp.any():
            cool_down = 3 * cool_down + _RETRANSMISSION_SECONDS
            warm_up = max(warm_up, _TCP_WARM_UP_SECONDS, _TCP_WARM_UP_TRIPS * 2 * offer.longest_delay)
        warm_up = warm_up if pace.warm_up is None else pace.warm_up
        seconds = max(pace.seconds, shortest_window(offer, pace.min_packets, budget))
        span = warm_up + seconds + cool_down
        min_packets = int(np.ceil(pace.min_packets * span / seconds))
        most = most_bytes_per_rate(network, offer, pace.stretch)
        schedule = plan_schedule(offer, span, min_packets, budget, is_steady=True, most_bytes_per_rate=most)
        return cls(schedule, warm_up / span, (warm_up + seconds) / span, True)


class PacketWindow:
    def __init__(self, data_plane: DataPlane, offer: Offer, plan: WindowPlan, stretch: float) -> None:
        self._data_plane, self._offer, self._plan, self._stretch = data_plane, offer, plan, stretch
        self._network, schedule = data_plane.plan.network, plan.schedule
        self._seconds = schedule.seconds * stretch
        self._scale = LinkScale(
            self._network, schedule.bytes_per_unit / self._seconds, stretch, int(schedule.metered_bytes.max())
        )

    def run(self) -> Measurement:
        data_plane, plan, agent = self._data_plane, self._plan, self._data_plane.link_agent
        measured = plan.first * self._seconds, plan.last * self._seconds
        with closing(Transmission(data_plane.hosts, self._offer, plan.schedule, self._seconds)) as sending:
            paths = data_plane.connect(sending, self._offer, self._scale)
            sending.load()
            drops_before = data_plane.own_drops()
            agent.shape(self._settings())
            before = agent.counts()
            agent.start_pulses()
            sending.begin(measured)
            if plan.has_queues:
                sending.sleep_until(measured[0])
                before = agent.counts()
                sending.sleep_until(measured[1])
                after = agent.counts()
            sending.wait()
            pulses = agent.stop_pulses()
            data_plane.wait_until_empty(self._seconds)
            counts = (after if plan.has_queues else agent.counts()).since(before)
            fates = sending.fates()
        fates = replace(fates, own_drops=data_plane.own_drops() - drops_before + fates.own_drops)
        faults = [
            *fates.disturbances(self._seconds, MAX_LAG * self._seconds),
            *self._late(pulses, fates, counts),
        ]
        return Measurement(
            **self._flow_figures(fates, measured),
            **self._link_figures(counts),
            **paths,
            seconds=measured[1] - measured[0],
            scale=self._scale.bytes_per_rate / MEGABIT,
            disturbances=tuple(faults),
            unconnected=sending.unconnected,
        )

    def _settings(self) -> list[LinkSetting]:
        settings = self._scale.settings(self._data_plane.capacities(), self._data_plane.failed)
        if self._plan.has_queues:
            return settings
        return [
            each._replace(room=np.inf, quota=each.rate * self._seconds * (1 + GRACE)) for each in settings
        ]

    def _late(self, pulses: Pulses, fates: Fates, counts: Counts) -> Iterator[str]:
        has_delays = bool(self._network.delays.any())
        if self._plan.has_queues or has_delays:  # a quota does not mind when its packets come
            queues = self._scale.queue_seconds(self._data_plane.capacities())[counts.overflowed > 0]
            shortest = float(queues.min()) if len(queues) else None
            yield from pulses.disturbances(fates.sender_stalls, shortest, has_delays, self._stretch)

    def _flow_figures(self, fates: Fates, measured: tuple[float, float]) -> dict[str, Any]:
        offer, schedule, flows = self._offer, self._plan.schedule, len(self._offer.rates)
        due, is_tcp = schedule.times * self._seconds, offer.is_tcp[schedule.flow_of]
        is_due = (measured[0] <= due) & (due < measured[1])
        arrived = is_due & np.isfinite(fates.arrived_at)
        if is_tcp.any():
            _, connection_of = np.unique(schedule.five_tuple_keys()[is_tcp], return_inverse=True)
            queue = longest_queue(self._network) * self._stretch
            arrived[is_tcp] = delivered_writes(
                connection_of, due[is_tcp], fates.arrived_at[is_tcp], measured, queue
            )
        sent = np.bincount(schedule.flow_of[is_due & fates.sent], minlength=flows)
        delays = (fates.arrived_at - fates.left_at)[arrived] / self._stretch
        return {
            "sent": sent,
            "received": np.minimum(np.bincount(schedule.flow_of[arrived], minlength=flows), sent),
            "retransmits": np.where(offer.is_tcp, fates.retransmits, np.nan),
            **delay_figures(offer, schedule.flow_of[arrived], schedule.metered_bytes[arrived], delays),
        }

    def _link_figures(self, counts: Counts) -> dict[str, Any]:
        per_rate = self._scale.bytes_per_rate * (counts.seconds if self._plan.has_queues else self._seconds)
        load = counts.carried / per_rate
        if not self._plan.has_queues:
            load /= np.where(load > self._network.capacities * (1 + GRACE / 2), 1 + GRACE, 1.0)
        return {
            "link_load": load,
            "link_offered": counts.offered / per_rate,
            "link_dropped": counts.dropped.astype(np.int64),
        }
