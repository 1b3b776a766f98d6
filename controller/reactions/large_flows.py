"""The large flows' closed loop: the TE server decides from what the sniffers report, and the switches follow."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

from wanlab.algorithms.large_flows.adverts import FlowKey
from wanlab.algorithms.large_flows.detection import DetectorSettings
from wanlab.algorithms.large_flows.rounding import MIN_GAIN
from wanlab.algorithms.large_flows.server import Decision, LargeFlow
from wanlab.algorithms.planning.planner import Planner
from wanlab.algorithms.routing import Match, Routing, Split
from wanlab.common.arrays import Floats
from wanlab.controller.reactions.failures import Reaction
from wanlab.controller.reactions.interface import Sniffers, Sources
from wanlab.controller.reactions.monitor import Monitor
from wanlab.topologies.network import Arc, Route
from wanlab.topologies.scenarios import Scenario

_WORTH_A_CHANGE = 4 * MIN_GAIN
"""Measured sizes are noisy, so a new decision must beat the standing one by this share."""


@dataclass(frozen=True)
class Report:
    at: float
    largest: list[LargeFlow]
    changed: bool
    """Whether it led to a new decision."""
    predicted_utilization: float
    lsas: int
    moved: int
    found: int
    routes: Mapping[FlowKey, Route]
    seen_moved_at: list[float] = field(default_factory=list)
    """When each of the flows that it moved was first seen on its new path."""


class Move(NamedTuple):
    """A flow gets ACL entries, or others because its route has failed; or it loses them."""

    at: float
    what: Literal["moved", "moved on", "repaired", "returned", "ended"]
    pair: Arc
    size: float
    route: Route


@dataclass(frozen=True)
class Detection:
    reports: list[Report]
    acl_rules: int
    missed_packets: int
    moves: Sequence[Move] = ()


def _moves_between(
    at: float, old: Decision, new: Decision, flows: Sequence[LargeFlow], seen: Scenario
) -> Iterator[Move]:
    sizes = {(flow.pair, flow.within): flow.size for flow in flows}
    for key in {**old.routes, **new.routes}:
        before, route = old.routes.get(key, ()), new.routes.get(key, ())
        if key not in sizes:
            yield Move(at, "ended", key[0], 0.0, ())
        elif before and route != before and not seen.spares(before):
            yield Move(at, "repaired", key[0], sizes[key], route)
        elif route != before:
            yield Move(
                at, "returned" if not route else "moved on" if before else "moved", key[0], sizes[key], route
            )


class DetectionLoop(Reaction, ABC):
    """Subclasses say what the normal routing is. Loads and shares are per link of the WAN."""

    def __init__(self, planner: Planner, threshold: float, settings: DetectorSettings) -> None:
        super().__init__(planner)
        self.settings, self._threshold = settings, threshold
        self.decision, self._told = Decision({}, {}), Scenario()
        self._flows: list[LargeFlow] = []
        """As last reported."""
        self._standing: dict[tuple[str, Match], Split] = {}
        self._reports: list[Report] = []
        self.moves: list[Move] = []
        self._awaited: dict[FlowKey, int] = {}

    @abstractmethod
    def _by_true_sizes(self) -> Decision:
        """It takes those for the last report."""

    @abstractmethod
    def _entries(self, told: Scenario) -> Iterator[tuple[int, Split]]:
        """Of the standing decision, each with its turn to change."""

    @abstractmethod
    def _with(self, entries: Sequence[Split], told: Scenario) -> Routing:
        """The normal routing and these, for the real switches."""

    @abstractmethod
    def _decided(self, flows: Sequence[LargeFlow], background: Floats) -> Decision: ...

    @abstractmethod
    def _shares(self, decision: Decision, key: FlowKey) -> Floats: ...

    @abstractmethod
    def _peak(self, load: Floats) -> float: ...

    def _background(self, flows: Sequence[LargeFlow], measured: Floats) -> Floats:
        return measured

    def foreseen(self, told: Scenario, at: float) -> Self:
        """For the model: a copy that has gone on to this scenario, with a perfect detector."""
        other = copy.copy(self)
        other._told, other.moves = told, list(self.moves)
        other._adopt(other._by_true_sizes(), at)
        return other

    def counts(self) -> dict[str, int]:
        """Of the standing decision."""
        return {
            "flows_found": len(self._flows),
            "flows_moved": len(self.decision.routes),
            "lsas": self.decision.lsas,
            "acl_rules": sum(1 for _ in self._entries(self._told)),
        }

    def routing(self, told: Scenario) -> Routing:
        return self._with([split for _, split in self._entries(told)], told)

    def updates(self, told: Scenario) -> Iterator[Routing]:
        """Switches change in turn from the target back, so no packet meets one that would send it round again.

        Entries that are no longer on any flow's way expire last.
        """
        self._told = told
        wanted = {(s.node, s.match): (turn, s) for turn, s in self._entries(told)}
        turns = sorted({turn for key, (turn, split) in wanted.items() if self._standing.get(key) != split})
        for last in turns:
            self._standing |= {key: split for key, (turn, split) in wanted.items() if turn <= last}
            yield self._with(list(self._standing.values()), told)
        if not turns or len(self._standing) > len(wanted):
            self._standing = {key: split for key, (_, split) in wanted.items()}
            yield self.routing(told)

    def attach(self, sources: Sources, sniffers: Sniffers, seconds: float) -> None:
        self._now, self._sniffers, self._ends_at = sources.now, sniffers, seconds
        self._monitor = Monitor(sniffers, self.planner.addresses, self.settings)

    def seconds_to_report(self) -> float:
        """None is due as the timeline ends: whether it came in time would be a race."""
        due_at = (len(self._reports) + 1) * self.settings.interval
        return max(0.0, due_at - self._now()) if due_at < self._ends_at - 1e-9 else math.inf

    def listen(self) -> bool:
        """Feed the detectors. When a report is due, decide; and say whether the decision is a new one."""
        is_due = not self.seconds_to_report()
        for link, packets in self._monitor.read():
            for flow in [flow for flow, awaited in self._awaited.items() if awaited == link]:
                if (seen_at := self._monitor.first_seen(packets, *flow)) is not None:
                    self._reports[-1].seen_moved_at.append(seen_at)
                    del self._awaited[flow]
        return is_due and self._report()

    def detach(self) -> Detection:
        return Detection(self._reports, len(self._standing), self._sniffers.stop(), self.moves)

    def _report(self) -> bool:
        now = self._now()
        flows, measured = self._monitor.large_flows(now, self._threshold)
        self._flows, background = flows, self._background(flows, measured)
        decision = self._worth_taking(background)
        is_new, self._awaited = decision.routes != self.decision.routes, self._first_new_links(decision)
        self._adopt(decision, now)
        peak = self._peak_of(decision, background)
        self._reports.append(
            Report(
                now, flows[:10], is_new, peak, decision.lsas, len(self._awaited), len(flows), decision.routes
            )
        )
        return is_new

    def _worth_taking(self, background: Floats) -> Decision:
        decision, kept = self._decided(self._flows, background), self._still_large()
        return kept if decision.peak > (1 - _WORTH_A_CHANGE) * self._peak_of(kept, background) else decision

    def _adopt(self, decision: Decision, now: float) -> None:
        seen = self.planner.switches.seen(self._told)
        self.moves += _moves_between(now, self.decision, decision, self._flows, seen)
        self.decision = decision

    def _still_large(self) -> Decision:
        """The standing decision, without the flows that are no longer reported."""
        reported = {(flow.pair, flow.within) for flow in self._flows}
        routes = {key: route for key, route in self.decision.routes.items() if key in reported}
        return Decision(routes, {route: self.decision.changes[route] for route in routes.values()})

    def _peak_of(self, decision: Decision, background: Floats) -> float:
        loads = (flow.size * self._shares(decision, (flow.pair, flow.within)) for flow in self._flows)
        return self._peak(sum(loads, background))

    def _first_new_links(self, decision: Decision) -> dict[FlowKey, int]:
        """For each flow that moves, a link on which it has not been before."""
        found = {}
        for key, route in decision.routes.items():
            unused = self._shares(self.decision, key) == 0
            if fresh := [link for link in self.planner.wan.network.links_along(route) if unused[link]]:
                found[key] = fresh[0]
        return found
