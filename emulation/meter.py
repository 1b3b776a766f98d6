"""How a measurement is made: the packet budget, and windows until one is undisturbed."""

import time
from dataclasses import replace

import numpy as np

from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.hosts import Transmission
from wanlab.emulation.link_settings import LinkScale
from wanlab.emulation.packet_window import PacketWindow, WindowPlan
from wanlab.emulation.schedule import Schedule, plan_schedule
from wanlab.emulation.traffic import Measurement, Offer, Pace
from wanlab.emulation.window import GRACE, WindowRecord, coarse_links, next_seconds

HEADROOM = 0.4
"""The share of the measured forwarding rate that is used."""
MAX_PACKET_RATE = 120_000.0
"""More gains no accuracy, and a fixed rate sends the same packets on every machine that reaches it."""
MAX_PACKET_RATE_WITH_PACKET_LINKS = MAX_PACKET_RATE / 2
"""Their process takes a good part of a core, and all must keep time to the millisecond."""


class Meter:
    def __init__(self, data_plane: DataPlane) -> None:
        self._data_plane = data_plane
        self._packet_rate = 0.0

    def forwarding_rate(self, offer: Offer) -> float:
        """Packets a second through all switches, from a burst of probes with no shaping."""
        data_plane, offer = self._data_plane, replace(offer, traffic={})
        schedule = plan_schedule(offer, 1.0, 1, 40_000)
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
        return max(rates)

    def packet_rate(self, offer: Offer, pace: Pace) -> float:
        """The budget: as given, or measured once."""
        if not (pace.packet_rate or self._packet_rate):
            most = MAX_PACKET_RATE_WITH_PACKET_LINKS if self._data_plane.has_packet_links else MAX_PACKET_RATE
            self._packet_rate = min(HEADROOM * self.forwarding_rate(offer), most)
        return pace.packet_rate or self._packet_rate

    def measure(self, offer: Offer, pace: Pace) -> Measurement:
        """A window that the emulator disturbed is repeated with the same packets at half the speed."""
        data_plane, network = self._data_plane, self._data_plane.plan.network
        if not offer.rates.any():
            nothing, idle = np.zeros(len(offer.flows), dtype=np.int64), np.zeros(len(network.links))
            return Measurement(nothing, nothing, idle, 0.0, 0.0, (), 1, idle, idle.astype(np.int64))
        plan = WindowPlan.of(network, offer, pace, self.packet_rate(offer, pace))
        seconds, needed = plan.schedule.seconds * pace.stretch, []
        for _ in range(1 + pace.retries):
            stretch = seconds / plan.schedule.seconds
            data_plane.outside_faults()
            data_plane.daemon.forget_cached_flows()
            if data_plane.has_packet_links:
                found = PacketWindow(data_plane, offer, plan, stretch).run()
                needed.append(0.0)
            else:
                record = self._run_window(offer, plan.schedule, seconds)
                found = record.measurement(len(offer.flows))
                needed.append(record.shortest_seconds())
            if not (disturbances := (*data_plane.outside_faults(), *found.disturbances)):
                break
            seconds = next_seconds(seconds, needed)
        coarse = coarse_links(network, data_plane.capacities(), offer, plan.schedule, found)
        return replace(found, attempts=len(needed), disturbances=(*disturbances, *coarse), stretch=stretch)

    def _run_window(self, offer: Offer, schedule: Schedule, seconds: float) -> WindowRecord:
        data_plane = self._data_plane
        interfaces = [data_plane.devices.interface(link.arc) for link in data_plane.plan.network.links]
        quota = data_plane.capacities() * schedule.bytes_per_unit
        sending = Transmission(data_plane.hosts, offer, schedule, seconds)
        sending.load()
        drops_before = data_plane.own_drops()

        head_start = data_plane.shaper.open(data_plane.devices.by_interface(quota / seconds), seconds)
        sending.begin()
        sending.sleep_until(seconds / 2)
        data_plane.shaper.verify()
        sending.sleep_until(0.95 * seconds)
        buffer_use = data_plane.daemon.send_buffer_use()
        counts, closed_at = data_plane.shaper.close(at=sending.start + seconds * (1 + GRACE))
        sending.wait()
        data_plane.wait_until_empty()
        fates = sending.fates()
        carried, left, dropped = np.array([counts[each] for each in interfaces], dtype=float).T
        return WindowRecord(
            schedule=schedule,
            seconds=seconds,
            fates=replace(fates, own_drops=data_plane.own_drops() - drops_before + fates.own_drops),
            quota=quota,
            carried=carried,
            left=left,
            dropped=dropped.astype(np.int64),
            head_start=head_start,
            closed_at=closed_at - sending.start,
            send_buffer_use=buffer_use,
        )
