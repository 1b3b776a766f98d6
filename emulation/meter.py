"""How a measurement is made: a first look with few packets, and then windows until one is undisturbed."""

from dataclasses import replace

import numpy as np

from wanlab.emulation import effort
from wanlab.emulation.budget import HEADROOM_IF_LONG, HEADROOM_IF_UNTIMED, Budget
from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.hosts import Transmission
from wanlab.emulation.link_settings import MEGABIT
from wanlab.emulation.packet_window import PacketWindow, WindowPlan
from wanlab.emulation.schedule import Schedule, plan_schedule, shortest_window
from wanlab.emulation.traffic import Measurement, Offer, Pace
from wanlab.emulation.window import GRACE, WindowRecord, coarse_links, next_seconds


class Meter:
    def __init__(self, data_plane: DataPlane) -> None:
        self._data_plane, self.budget = data_plane, Budget(data_plane)

    def measure(self, offer: Offer, pace: Pace) -> Measurement:
        data_plane, network = self._data_plane, self._data_plane.plan.network
        if not offer.rates.any():
            nothing, idle = np.zeros(len(offer.flows), dtype=np.int64), np.zeros(len(network.links))
            return Measurement(nothing, nothing, idle, 0.0, 0.0, (), 1, idle, idle.astype(np.int64))
        data_plane.outside_faults()
        data_plane.daemon.forget_cached_flows()
        packet_rate = self.budget.packet_rate(offer, pace)
        if (
            shortest_window(offer, pace.min_packets, packet_rate) > effort.LONG_WINDOW_SECONDS
            and not data_plane.has_packet_links
        ):
            packet_rate = self.budget.packet_rate(offer, pace, HEADROOM_IF_LONG)
        if pace.is_adaptive and not data_plane.has_packet_links and (found := self._first_look(offer, pace)):
            return found
        return self._until_undisturbed(offer, pace, WindowPlan.of(network, offer, pace, packet_rate))

    def _first_look(self, offer: Offer, pace: Pace) -> Measurement | None:
        """With few packets. None if it leaves anything in doubt."""
        packet_rate, capacities = (
            self.budget.packet_rate(offer, pace, HEADROOM_IF_UNTIMED),
            self._data_plane.capacities(),
        )
        packets = effort.first_packets(offer, pace, packet_rate)
        schedule = plan_schedule(offer, effort.GLANCE_SECONDS, packets, packet_rate)
        if schedule.seconds > effort.LONGEST_GLANCE_SECONDS:  # too dear to be wasted, so peek first
            peek = self._glance(offer, plan_schedule(offer, effort.GLANCE_SECONDS, 1, packet_rate))
            if (needed := effort.packets_for_full_links(offer, schedule, peek, capacities) * packets).any():
                if needed.max() > effort.WORTH_TRYING * pace.min_packets:
                    return None
                packet_rate = self.budget.packet_rate(offer, pace, HEADROOM_IF_LONG)
                schedule = plan_schedule(offer, pace.seconds, np.ceil(needed).astype(np.int64), packet_rate)
                found = self._until_undisturbed(offer, pace, WindowPlan(schedule, 0.0, 1.0, False))
                return found if effort.is_resolved(found, pace) else None
        found = self._glance(offer, schedule)
        return (
            found if effort.is_roomy(offer, schedule, found, capacities) and not found.disturbances else None
        )

    def _glance(self, offer: Offer, schedule: Schedule) -> Measurement:
        """On links with no limit. Where none is nearly full a quota would change nothing, and no time need be kept."""
        data_plane, network = self._data_plane, self._data_plane.plan.network
        sending = Transmission(data_plane.hosts, offer, schedule, schedule.seconds)
        sending.load()
        drops_before, carried_before = data_plane.own_drops(), data_plane.devices.metered_bytes()
        sending.begin()
        sending.wait()
        data_plane.wait_until_empty()
        fates, load = (
            sending.fates(),
            (data_plane.devices.metered_bytes() - carried_before) / schedule.bytes_per_unit,
        )
        fates = replace(
            fates, own_drops=data_plane.own_drops() - drops_before + fates.own_drops, clock_jump=0.0
        )
        found = Measurement(
            sent=np.bincount(schedule.flow_of[fates.sent], minlength=len(offer.flows)),
            received=np.bincount(schedule.flow_of[np.isfinite(fates.arrived_at)], minlength=len(offer.flows)),
            link_load=load,
            seconds=schedule.seconds,
            scale=schedule.bytes_per_unit / schedule.seconds / MEGABIT,
            disturbances=(*data_plane.outside_faults(), *fates.disturbances(schedule.seconds, np.inf)),
            link_offered=load,
            link_dropped=np.zeros(len(load), dtype=np.int64),
        )
        coarse = coarse_links(network, data_plane.capacities(), offer, schedule, found)
        return replace(found, disturbances=(*found.disturbances, *coarse))

    def _until_undisturbed(self, offer: Offer, pace: Pace, plan: WindowPlan) -> Measurement:
        """A window that the emulator disturbed is repeated with the same packets at half the speed."""
        data_plane, seconds, needed = self._data_plane, plan.schedule.seconds * pace.stretch, list[float]()
        for _ in range(1 + pace.retries):
            stretch = seconds / plan.schedule.seconds
            data_plane.outside_faults()
            if data_plane.has_packet_links:
                found = PacketWindow(data_plane, offer, plan, stretch).run()
                needed.append(0.0)
            else:
                record = self._run_window(offer, plan.schedule, seconds)
                found = record.measurement(len(offer.flows))
                needed.append(record.shortest_seconds())
            if not (disturbances := (*(faults := data_plane.outside_faults()), *found.disturbances)):
                break
            if faults:
                data_plane.daemon.forget_cached_flows()
            self.budget.doubt()
            seconds = next_seconds(seconds, needed)
        coarse = coarse_links(data_plane.plan.network, data_plane.capacities(), offer, plan.schedule, found)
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
