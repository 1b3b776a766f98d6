"""What was recorded while a script played, and the figures that it gives for each event."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from wanlab.algorithms.models.fluid import max_utilization
from wanlab.algorithms.models.timeline import Script
from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Flags
from wanlab.controller.reactions.large_flows import Detection, DetectionLoop
from wanlab.topologies.network import Arc, Network
from wanlab.topologies.opened import on_the_wan

if TYPE_CHECKING:
    from wanlab.emulation.measuring.timeline_traffic import LiveRecord

EVENT_FIGURES = (
    "detect_seconds",
    "recover_seconds",
    "drops_end_seconds",
    "converge_seconds",
    "looped_packets",
    "held_back",
    "lost_packets",
    "lost_megabits",
    "reuse_seconds",
    "uncertainty_seconds",
    "recover_interval",
    "compute_seconds",
)
REROUTING_FIGURES = ("reroute_seconds", "utilization_before", "utilization_after", "acl_rules")
STILL_LOSING = 0.002
"""A phase that ends with more of its packets lost than this has not recovered."""
_QUIET_SECONDS = 0.3
"""Loss is over once this long passes without any."""
_IN_FLIGHT_SECONDS = 0.02
"""Packets sent this shortly before an event, beyond their delay, may still meet it."""
_CHANGE_SECONDS = 0.5
"""Moving the large flows is taken to be over this long after the controller began."""
_MARGIN_SECONDS = 0.05
"""Loss this close to that time is still put down to the move."""
_GAPS = 3
"""The last packet that is lost lies within so many mean gaps of the end of the loss, 95 times in 100."""
_SWITCH_SECONDS = 0.02
"""What Open vSwitch takes to report a port and to apply a rule. It is the emulator's, and shrinks in slow motion."""
_SAMPLING_JITTER_SECONDS = 0.01
_IN_USE = 0.01
"""Of a link's capacity."""


@dataclass(frozen=True, eq=False)
class Playback:
    record: "LiveRecord"
    happened_at: list[float]
    """Per phase."""
    reports: list[tuple[float, frozenset[Arc]]]
    """When the controller heard of a change, and the links that it then held to be down."""
    detection: Detection | None
    disturbances: list[str]
    route_changes: list[float] | None = None
    """When a router's new routes were on its switch."""
    looped: list[int] | None = None
    """Per phase, the packets that came back to a switch."""
    computations: Sequence[tuple[float, float]] = ()
    """When our controller began each, and the processor time that it took."""
    stretch: float = 1.0
    longest_starved: float = 0.0
    checksum: int | None = None
    """Of the packets that were scheduled."""
    dumps: dict[str, list[str]] | None = None
    """By switch, its rules and groups at the end, in Open vSwitch's own words."""

    @property
    def lost_to_events(self) -> Flags:
        return self.record.lost & ~self.record.lost_at_random

    def event_figures(self, script: Script, place: int, problem: Problem) -> dict[str, Any]:
        """For the event that begins the phase at `place`."""
        network, demand = problem.network, problem.demands.total
        phase, before = script.phases[place], script.phases[place - 1]
        start, end = [*self.happened_at, np.inf][place : place + 2]
        changed = phase.broken ^ before.broken
        heard = (
            moment - start
            for moment, down in self.reports
            if changed and start <= moment < end and changed & down == changed & phase.broken
        )
        returned = (before.broken | before.drained) - (phase.broken | phase.drained)
        since, until = (self._blamed_from(script, each, problem) for each in (place, place + 1))
        lost = self.lost_to_events & self._sent_between(since, until)
        drops_end = None if self._is_still_losing(script, place) else self._drops_end(lost, start)
        held_back, released = self._holding(
            start, end, float(phase.scales(problem.demands) @ problem.demands.rates) or demand, demand
        )
        changes = [moment - start for moment in self.route_changes or () if start <= moment < end]
        recovery = None if drops_end is None or released is None else max(drops_end, released)
        error = self._uncertainty(start, end, drops_end or 0.0)
        return {
            "detect_seconds": next(heard if self.route_changes is None else iter(changes), None),
            "converge_seconds": max(changes, default=None),
            "looped_packets": self.looped[place] if self.looped else None,
            "recover_seconds": recovery,
            "drops_end_seconds": drops_end,
            "held_back": held_back,
            "lost_packets": int(lost.sum()),
            "lost_megabits": float(self.record.volume[lost].sum()),
            "reuse_seconds": self._reuse([network.link_index[arc] for arc in returned], network, start, end),
            "uncertainty_seconds": error,
            "recover_interval": None if recovery is None else [max(0.0, recovery - error), recovery + error],
            "compute_seconds": self._computing(start, end),
        }

    def rerouting_figures(self, script: Script, loop: DetectionLoop) -> dict[str, Any]:
        """Around the detector's first report that moved something."""
        if not (self.detection and self.detection.reports):
            return {}
        record, reports, problem = self.record, self.detection.reports, loop.problem
        report = next((each for each in reports if each.changed), reports[0])
        at, seen = report.at, report.seen_moved_at
        acted_at = at + script.delay
        until = min([script.seconds, *(phase.at for phase in script.phases if phase.at > at)])

        def peak(first: float, last: float) -> float | None:
            within = (record.sampled_at[:-1] >= first) & (
                record.sampled_at[1:] <= last + _SAMPLING_JITTER_SECONDS
            )
            if not within.any():
                return None
            return max_utilization(*on_the_wan(problem.network, record.link_load[within].mean(axis=0)))

        asked = {(flow.pair, flow.hosts): flow.demand for flow in problem.demands}
        sizes = {
            (pair, (within.sources.start, within.targets.start)): size
            for pair, within, size in reports[0].largest
        }
        errors = [abs(size / asked[key] - 1) for key, size in sizes.items() if asked.get(key)]
        in_change = self._sent_between(at - _MARGIN_SECONDS, acted_at + _CHANGE_SECONDS + _MARGIN_SECONDS)
        by_host = loop.settings.key in ("source-destination", "five-tuple")
        return {
            "reroute_seconds": min(seen) - at if seen else None,
            "all_rerouted_seconds": max(seen) - at if seen and len(seen) == report.moved else None,
            "utilization_before": peak(at - loop.settings.window, at),
            "utilization_after": peak(acted_at + _CHANGE_SECONDS, until),
            "predicted_utilization": report.predicted_utilization,
            "acl_rules": self.detection.acl_rules,
            "lsas": report.lsas,
            "flows_found": report.found,
            "flows_moved": len(report.routes),
            "largest": [
                {
                    "source": pair[0],
                    "target": pair[1],
                    "size": size,
                    "route": report.routes.get((pair, within), ()),
                }
                for pair, within, size in report.largest
            ],
            "uncertainty_seconds": self._uncertainty(at, acted_at + _CHANGE_SECONDS, 0.0),
            "compute_seconds": self._computing(at - _CHANGE_SECONDS, acted_at + _CHANGE_SECONDS),
            "top_ten_error": max(errors) if errors and by_host else None,
            "lost_in_change": int((self.lost_to_events & in_change).sum()) if report.changed else None,
        }

    def _computing(self, start: float, end: float) -> float | None:
        return sum(seconds for at, seconds in self.computations if start <= at < end) or None

    def _uncertainty(self, start: float, end: float, losing_seconds: float) -> float:
        """Of a time that is read off the packets: the gaps between them, and the emulator's own pauses and speed."""
        record, sent = (
            self.record,
            self._sent_between(start, min(end, start + losing_seconds + _QUIET_SECONDS)),
        )
        lost = int((self.lost_to_events & sent).sum())
        gap = losing_seconds / lost if lost else _QUIET_SECONDS / max(1, int(sent.sum()))
        pauses = float(record.lag[sent].max(initial=0)) + self.longest_starved
        return _GAPS * gap + pauses + _SWITCH_SECONDS

    def _sent_between(self, first: float, last: float) -> Flags:
        sent_at = self.record.left_at + self._under_way_seconds
        return self.record.sent & (first <= sent_at) & (sent_at < last)

    @property
    def _under_way_seconds(self) -> float:
        return _IN_FLIGHT_SECONDS + self.record.in_flight

    def _blamed_from(self, script: Script, place: int, problem: Problem) -> float:
        """An event answers for the packets under way, unless it breaks nothing and they were being lost anyway."""
        if place == len(script.phases):
            return np.inf
        phase, before = script.phases[place], script.phases[place - 1]
        breaks = phase.cut - before.cut or (phase.capacities(problem) < before.capacities(problem)).any()
        is_spared = not breaks and self._is_still_losing(script, place - 1)
        return self.happened_at[place] + (self._under_way_seconds if is_spared else 0.0)

    def _holding(
        self, start: float, end: float, demand: float, first_demand: float
    ) -> tuple[float, float | None]:
        """The share held back at the phase's end; and since when it has been no more than before any event."""
        moments, held = self.record.admitted_at, self.record.held_back.sum(axis=1)
        usual = held[moments < self.happened_at[1]][-1] / first_demand
        moments, shares = (
            moments[(start <= moments) & (moments < end)],
            held[(start <= moments) & (moments < end)] / demand,
        )
        over = np.flatnonzero(shares > usual + STILL_LOSING)
        if not len(over):
            return float(shares[-1]), 0.0
        return float(shares[-1]), float(moments[over[-1] + 1]) - start if over[-1] + 1 < len(shares) else None

    def _is_still_losing(self, script: Script, place: int) -> bool:
        start, end = [*self.happened_at, np.inf][place : place + 2]
        last_quarter = self._sent_between((start + 3 * min(end, script.seconds)) / 4, end)
        return bool((self.lost_to_events & last_quarter).sum() > STILL_LOSING * last_quarter.sum())

    def _drops_end(self, lost: Flags, start: float) -> float:
        moments = np.sort(self.record.left_at[lost])
        if not len(moments):
            return 0.0
        return max(0.0, float(moments[np.argmax(np.diff(moments, append=np.inf) > _QUIET_SECONDS)]) - start)

    def _reuse(self, links: list[int], network: Network, start: float, end: float) -> float | None:
        busy = (self.record.link_load[:, links] > _IN_USE * network.capacities[links]).any(axis=1)
        moments = self.record.sampled_at[1:]
        used_at = moments[busy & (start < moments) & (moments <= end)]
        return float(used_at[0]) - start if len(used_at) else None
