"""The large flows' closed loop: the TE server decides from what the sniffers report, and the routers follow."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from wanlab.algorithms.large_flows.adverts import Advert, FlowKey, adverts_of
from wanlab.algorithms.large_flows.detection import DetectorSettings
from wanlab.algorithms.large_flows.rounding import MIN_GAIN
from wanlab.algorithms.large_flows.scheme import LargeFlows
from wanlab.algorithms.large_flows.server import Decision, LargeFlow
from wanlab.algorithms.planning.planner import Planner
from wanlab.algorithms.routing import Match, Routing, Split
from wanlab.common.arrays import Floats
from wanlab.controller.reactions.failures import Reaction
from wanlab.controller.reactions.interface import Sniffers, Sources
from wanlab.controller.reactions.monitor import Monitor
from wanlab.topologies.demands import SCATTERED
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


@dataclass(frozen=True)
class Detection:
    reports: list[Report]
    acl_rules: int
    missed_packets: int


class DetectionLoop(Reaction):
    def __init__(self, planner: Planner, scheme: LargeFlows, settings: DetectorSettings) -> None:
        super().__init__(planner)
        self.scheme, self.server, self.settings = scheme, scheme.server, settings
        # Before any traffic: a pair's paths take far longer than a decision.
        self.server.precompute(flow.pair for flow in self.problem.demands if flow.hosts != SCATTERED)
        self.decision = Decision({}, {})
        self.intact = self.routing(Scenario())
        self.admission = "open" if planner.has_routers else self.admission
        self._flood: Callable[[frozenset[Advert]], None] | None = None
        """If it is set, routers are handed the weights, and no routing is installed from here."""
        self._standing: dict[tuple[str, Match], Split] = {}
        self._reports: list[Report] = []
        self._awaited: dict[FlowKey, int] = {}

    def routing(self, told: Scenario) -> Routing:
        normal = self.scheme.normal_splits(told)
        entries = self.server.acl(self.decision, normal, told.alive(self.problem.network))
        return Routing(self.problem.demand_in(told), [*normal, *(split for _, split in entries)])

    def settled(self, told: Scenario, down: frozenset[Arc]) -> Routing:
        """What the scheme decides from the true sizes."""
        return Routing(self.problem.demand_in(told), self.scheme.allocate(told).splits)

    def updates(self, told: Scenario) -> Iterator[Routing]:
        """Routers change in turn from the target back, so no packet meets one that would send it round again.

        Entries that are no longer on any flow's way expire last.
        """
        if self._flood:
            self._flood(adverts_of(self.decision, self.server))
            return
        normal, alive = self.scheme.normal_splits(told), told.alive(self.problem.network)
        wanted = {(s.node, s.match): (turn, s) for turn, s in self.server.acl(self.decision, normal, alive)}
        for last in sorted(
            {turn for key, (turn, split) in wanted.items() if self._standing.get(key) != split}
        ):
            self._standing |= {key: split for key, (turn, split) in wanted.items() if turn <= last}
            yield Routing(self.problem.demand_in(told), [*normal, *self._standing.values()])
        self._standing = {key: split for key, (_, split) in wanted.items()}
        yield self.routing(told)

    def flood_through(self, flood: Callable[[frozenset[Advert]], None]) -> frozenset[Advert]:
        self._flood = flood
        return frozenset()

    def rounded(self, routing: Routing) -> Routing:
        """Routers split evenly, and know nothing of capacities."""
        return routing

    def attach(self, sources: Sources, sniffers: Sniffers) -> None:
        self._now, self._sniffers = sources.now, sniffers
        self._monitor = Monitor(sniffers, self.planner.addresses, self.settings)

    def seconds_to_report(self) -> float:
        return max(0.0, (len(self._reports) + 1) * self.settings.interval - self._now())

    def listen(self) -> bool:
        """Feed the detectors. When a report is due, decide; and say whether the decision is a new one."""
        is_due = not self.seconds_to_report()
        for link, packets in self._monitor.read():
            for flow in [flow for flow, awaited in self._awaited.items() if awaited == link]:
                if (seen_at := self._monitor.first_seen(packets, *flow)) is not None:
                    self._reports[-1].seen_moved_at.append(seen_at)
                    del self._awaited[flow]
        return is_due and self._decide()

    def detach(self) -> Detection:
        return Detection(self._reports, len(self._standing), self._sniffers.stop())

    def _decide(self) -> bool:
        now = self._now()
        flows, background = self._monitor.large_flows(now, self.scheme.threshold)
        decision, kept = self.server.decide(flows, background), self._still_large(flows)
        if decision.peak > (1 - _WORTH_A_CHANGE) * self._peak_of(kept, flows, background):
            decision = kept
        is_new, self._awaited = decision.routes != self.decision.routes, self._first_new_links(decision)
        self.decision = decision
        peak = self._peak_of(decision, flows, background)
        self._reports.append(
            Report(
                now, flows[:10], is_new, peak, decision.lsas, len(self._awaited), len(flows), decision.routes
            )
        )
        return is_new

    def _still_large(self, flows: list[LargeFlow]) -> Decision:
        """The standing decision, without the flows that are no longer reported."""
        reported = {(flow.pair, flow.within) for flow in flows}
        routes = {key: route for key, route in self.decision.routes.items() if key in reported}
        return Decision(routes, {route: self.decision.changes[route] for route in routes.values()})

    def _shares(self, decision: Decision, key: FlowKey) -> Floats:
        changes = decision.changes[decision.routes[key]] if key in decision.routes else {}
        return self.server.link_shares(key[0], changes)

    def _peak_of(self, decision: Decision, flows: list[LargeFlow], background: Floats) -> float:
        by_way: dict[object, tuple[LargeFlow, float]] = {}
        for flow in flows:
            way = decision.routes.get((flow.pair, flow.within), flow.pair)
            by_way[way] = flow, flow.size + by_way.get(way, (flow, 0.0))[1]
        load = background + sum(
            size * self._shares(decision, (flow.pair, flow.within)) for flow, size in by_way.values()
        )
        return float(self.server.loads(load).background.max())

    def _first_new_links(self, decision: Decision) -> dict[FlowKey, int]:
        """For each flow that moves, a link on which it has not been before."""
        found, unused = {}, {}
        for key, route in decision.routes.items():
            before = self.decision.routes.get(key, key[0])
            if before not in unused:
                unused[before] = self._shares(self.decision, key) == 0
            if fresh := [link for link in self.problem.network.links_along(route) if unused[before][link]]:
                found[key] = fresh[0]
        return found
