"""How a measurement is made: in rounds where links keep no time, or else in windows until one will do."""

import time
from dataclasses import replace

import numpy as np

from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.frames import LABEL_BYTES, MAX_LABELS
from wanlab.emulation.hosts.packing import Packing
from wanlab.emulation.hosts.schedule import make_schedule
from wanlab.emulation.links.interface import Limit
from wanlab.emulation.links.scale import LinkScale, needs_queues
from wanlab.emulation.measurement import Measurement
from wanlab.emulation.measuring import first_look, further_windows
from wanlab.emulation.measuring.coarseness import coarse_links
from wanlab.emulation.measuring.record import WindowRecord
from wanlab.emulation.measuring.rounds import Rounds
from wanlab.emulation.measuring.scaling import lengthened_queues, packet_bytes
from wanlab.emulation.measuring.sizing import Sizing, size_window
from wanlab.emulation.measuring.slow_motion import SlowMotion, foretell
from wanlab.emulation.measuring.speed import Speed
from wanlab.emulation.measuring.spreading import window_of_probes
from wanlab.emulation.measuring.steadiness import unsteadiness
from wanlab.emulation.measuring.timetable import Timetable
from wanlab.emulation.measuring.to_measurement import measurement_of
from wanlab.emulation.measuring.window import Window
from wanlab.emulation.offer import Offer, Pace, seed_of
from wanlab.topologies.network import Network


class Measurer:
    def __init__(self, data_plane: DataPlane) -> None:
        self._data_plane, self.speed = data_plane, Speed(data_plane)

    @property
    def _network(self) -> Network:
        return self._data_plane.network

    def measure(self, offer: Offer, pace: Pace) -> Measurement:
        data_plane, links = self._data_plane, self._data_plane.links
        if not offer.rates.any():
            nothing, idle = np.zeros(len(offer.flows), dtype=np.int64), np.zeros(len(self._network.links))
            found = Measurement(nothing, nothing, idle, 0.0, 0.0, (), 1, idle, idle.astype(np.int64))
            return replace(found, effective_packets=nothing.astype(float))
        data_plane.outside.faults()
        data_plane.daemons.forget_cached_flows()
        budget = pace.budget or links.usual_budget
        if needs_queues(self._network, offer):
            return self._until_steady(size_window(self._network, offer, pace, budget), pace)
        packing, is_long = window_of_probes(self._network, offer, pace, budget)
        if links.keeps_time:
            timetable = Timetable.without_queues(self._network, offer, packing, Limit.QUOTA)
            return self._until_undisturbed(timetable, pace)[0]
        packing = first_look.in_whole_steps(packing) if pace.is_adaptive else packing
        return self._until_narrow(offer, pace, packing, budget, is_long)

    def _until_narrow(
        self, offer: Offer, pace: Pace, packing: Packing, budget: float, is_long: bool
    ) -> Measurement:
        first, may_be_luck = self._in_rounds(offer, pace, packing, budget)
        windows, capacities = [first], self._data_plane.links.capacities
        while (
            may_be_luck
            and not is_long
            and further_windows.wants_another(windows, packing.seconds, capacities)
        ):
            other = replace(offer, seed=seed_of(offer.seed, len(windows)))
            windows.append(self._in_rounds(other, replace(pace, is_adaptive=False), packing, budget)[0])
        found = further_windows.joined(windows)
        stretch = max(1.0, found.seconds / len(windows) / packing.seconds)
        return replace(found, stretch=stretch, scale=found.scale / stretch)

    def _in_rounds(
        self, offer: Offer, pace: Pace, packing: Packing, budget: float
    ) -> tuple[Measurement, bool]:
        """And whether its loss may be the luck of hashing. Only a fault of the emulator's has it repeated."""
        data_plane, may_stop_early = self._data_plane, pace.is_adaptive
        sizes = packet_bytes(self._network, offer, packing) + LABEL_BYTES * MAX_LABELS
        scale = LinkScale(self._network, packing.bytes_per_rate, packet_bytes=sizes)
        timetable = Timetable(offer, make_schedule(offer, packing), Limit.QUOTA, scale)
        quota = data_plane.links.capacities * packing.bytes_per_unit
        if_split, attempt = first_look.packets_if_split(offer, pace, budget), 1
        while True:
            look, began = first_look.FirstLook(offer, packing, quota, if_split), time.monotonic()
            record = Rounds(data_plane, timetable, pace.packet_rate, attempt).run(
                look.run if may_stop_early else None
            )
            seconds, faults = time.monotonic() - began, data_plane.outside.faults()
            if faults or record.disturbances:
                if attempt > pace.retries:
                    break
                attempt += 1
                data_plane.daemons.forget_cached_flows()
            elif look.was_misled:
                may_stop_early = False
            else:
                break
        return replace(
            self._measurement(timetable, record, attempt, faults), seconds=seconds
        ), look.may_be_luck

    def _until_steady(self, sizing: Sizing, pace: Pace) -> Measurement:
        """A window in which a queue was still filling, or TCP still finding its rate, gives way to a longer one."""
        capacities, attempts, stretch = self._data_plane.links.capacities, 0, 1.0
        while True:
            found, record = self._until_undisturbed(
                replace(sizing.timetable(), is_punctual=True), pace, stretch
            )
            attempts, doubts, stretch = (
                attempts + found.attempts,
                (*sizing.doubts, *found.disturbances),
                found.stretch,
            )
            if doubts or not (unsteady := unsteadiness(record, sizing, capacities)):
                break
            if not (longer := sizing.longer(unsteady.warm_up, unsteady.seconds)):
                doubts = (unsteady.why,)
                break
            sizing = longer
            foretell(
                "Queues or TCP had not settled, so a longer measurement follows",
                stretch * sizing.span,
            )
        caveats = lengthened_queues(sizing.scaled.links, record.measured_counts.overflowed > 0)
        return replace(found, attempts=attempts, disturbances=doubts, caveats=tuple(caveats))

    def _until_undisturbed(
        self, timetable: Timetable, pace: Pace, stretch: float = 1.0
    ) -> tuple[Measurement, WindowRecord]:
        """A window that the emulator disturbed is repeated with the same packets, more slowly."""
        data_plane = self._data_plane
        motion = SlowMotion(self.speed, timetable, pace, stretch)
        while True:
            data_plane.outside.faults()
            record = Window(data_plane, timetable, motion.stretch).run()
            faults = data_plane.outside.faults()
            if not ((faults or record.disturbances) and motion.slow_down(record.shortest_seconds)):
                break
            if faults:
                data_plane.daemons.forget_cached_flows()
        return self._measurement(timetable, record, motion.attempts, faults), record

    def _measurement(
        self, timetable: Timetable, record: WindowRecord, attempts: int, faults: list[str]
    ) -> Measurement:
        offer, capacities = timetable.offer, self._data_plane.links.capacities
        found = measurement_of(record, offer, capacities)
        coarse = coarse_links(self._network, capacities, offer, timetable.schedule, found)
        return replace(found, attempts=attempts, disturbances=(*faults, *record.disturbances, *coarse))
