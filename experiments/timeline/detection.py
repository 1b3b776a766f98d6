"""The large flows' closed loop: taps on the links, a detector behind each, and the TE server.

All it knows of the traffic comes from the taps.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from wanlab.algorithms.fluid import Admission
from wanlab.algorithms.large_flows.detection import FlowId, Key, SlidingDetector
from wanlab.algorithms.large_flows.rounding import MIN_GAIN
from wanlab.algorithms.large_flows.server import Decision, LargeFlow
from wanlab.algorithms.routing import Match, Routing, Split, Within
from wanlab.algorithms.schemes.large_flows import LargeFlows
from wanlab.experiments.timeline.reactions import Reaction
from wanlab.topologies.addresses import ALL_SITES, SITE_BITS
from wanlab.topologies.network import Arc, Floats
from wanlab.topologies.readers.capture import Packets, decode
from wanlab.topologies.scenarios import Scenario

if TYPE_CHECKING:
    from wanlab.emulation.live import LiveRecord, LiveTraffic
    from wanlab.emulation.testbed import Testbed

_SITE = 2**SITE_BITS
_ETHERNET_BYTES = 14
_WORTH_A_CHANGE = 4 * MIN_GAIN
"""Measured sizes are noisy, so a new decision must beat the standing one by this share."""


@dataclass(frozen=True)
class DetectorSettings:
    key: Key = "source-destination"
    prefix_length: int = 4
    """Bits of the source address beyond its site's."""
    interval: float = 4.0
    window: float = 2.0
    counters: int = 1000


class DetectionLoop(Reaction):
    hears_switches = True

    def __init__(self, scheme: LargeFlows, admission: Admission, settings: DetectorSettings) -> None:
        self.scheme: LargeFlows
        super().__init__(scheme, admission)
        self.settings, self.server, self.decision = settings, scheme.server, Decision({}, {})
        self.intact = self.routing(Scenario())
        self._standing: dict[tuple[str, Match], tuple[int, Split]] = {}
        self._reports: list[dict[str, Any]] = []
        self._awaited: dict[tuple[Arc, Within], int] = {}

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
        normal, alive = self.scheme.normal_splits(told), told.alive(self.problem.network)
        wanted = {
            (split.node, split.match): (turn, split)
            for turn, split in self.server.acl(self.decision, normal, alive)
        }
        for last in sorted(
            {turn for key, (turn, split) in wanted.items() if self._standing.get(key, (0, None))[1] != split}
        ):
            self._standing |= {key: entry for key, entry in wanted.items() if entry[0] <= last}
            yield Routing(
                self.problem.demand_in(told), [*normal, *(split for _, split in self._standing.values())]
            )
        self._standing = dict(wanted)
        yield self.routing(told)

    def attach(self, testbed: "Testbed", traffic: "LiveTraffic") -> None:
        from wanlab.emulation.agents import Listener

        settings, self._traffic, self._tap_drops = self.settings, traffic, 0
        self._taps = Listener.on_links(testbed.fabric)
        # The source's site is kept under every key, since a flow is rerouted from where it enters.
        key: Key = "source-prefix" if settings.key == "destination" else settings.key
        within_site = {"destination": 0, "source-prefix": settings.prefix_length}.get(settings.key, SITE_BITS)
        self._bits = 32 - SITE_BITS + within_site
        self._detectors = [
            SlidingDetector(key, self._bits, settings.counters, settings.window)
            for _ in self.problem.network.links
        ]

    def seconds_to_report(self) -> float:
        return max(0.0, (len(self._reports) + 1) * self.settings.interval - self._traffic.now())

    def listen(self) -> bool:
        """Feed the detectors. When a report is due, decide; and say whether the decision is a new one."""
        is_due = not self.seconds_to_report()
        for link, packets in self._tapped():
            self._detectors[link].add(packets)
            self._look_for_moved(link, packets)
        return is_due and self._report()

    def detach(self, record: "LiveRecord") -> dict[str, Any]:
        self._taps.stop()
        return {"reports": self._reports, "acl_rules": len(self._standing), "tap_drops": self._tap_drops}

    def _tapped(self) -> Iterator[tuple[int, Packets]]:
        from wanlab.emulation.packets import FREE_BYTES

        arrivals = self._taps.arrivals()
        self._tap_drops += arrivals.dropped
        packets = decode(arrivals.time - self._traffic.wall_start, arrivals.data)
        packets["size"] = np.maximum(packets["size"].astype(np.int64) + _ETHERNET_BYTES - FREE_BYTES, 0)
        ours = packets["target"] >> 24 == int(ALL_SITES.network_address) >> 24
        return (
            (link, packets[ours & (arrivals.socket == link)]) for link in np.unique(arrivals.socket).tolist()
        )

    def _report(self) -> bool:
        now, network = self._traffic.now(), self.problem.network
        by_link = [detector.rates(now) for detector in self._detectors]
        per_rate = self._traffic.bytes_per_rate
        sizes: Counter[FlowId] = Counter()
        for link, (flows, _) in zip(network.links, by_link, strict=True):
            sizes.update(
                {
                    flow: size / per_rate
                    for flow, size in flows.items()
                    if self._site(flow.source) == link.source
                }
            )
        large = {
            flow: self._large_flow(flow, size)
            for flow, size in sizes.most_common()
            if size >= self.scheme.threshold
        }
        background = (
            np.array([total - sum(flows.get(flow, 0) for flow in large) for flows, total in by_link])
            / per_rate
        )

        decision, flows_now = self.server.decide(list(large.values()), background), list(large.values())
        kept = self._still_large(flows_now)
        if decision.peak > (1 - _WORTH_A_CHANGE) * self._peak_of(kept, flows_now, background):
            decision = kept
        is_new, self._awaited = decision.routes != self.decision.routes, self._first_new_links(decision)
        self.decision = decision
        self._reports.append(
            {
                "at": now,
                "changed": is_new,
                "moved": len(self._awaited),
                "seen_moved_at": [],
                "predicted_utilization": self._peak_of(decision, flows_now, background),
                "largest": [
                    [*f.pair, f.within.sources.start, f.within.targets.start, f.size] for f in flows_now[:10]
                ],
                "lsas": decision.lsas,
            }
        )
        return is_new

    def _still_large(self, flows: list[LargeFlow]) -> Decision:
        """The standing decision, without the flows that are no longer reported."""
        reported = {(flow.pair, flow.within) for flow in flows}
        routes = {key: route for key, route in self.decision.routes.items() if key in reported}
        return Decision(routes, {route: self.decision.changes[route] for route in routes.values()})

    def _shares(self, decision: Decision, key: tuple[Arc, Within]) -> Floats:
        return self.server.link_shares(
            key[0], decision.changes[decision.routes[key]] if key in decision.routes else {}
        )

    def _peak_of(self, decision: Decision, flows: list[LargeFlow], background: Floats) -> float:
        by_way: dict[object, tuple[LargeFlow, float]] = {}
        for flow in flows:
            way = decision.routes.get((flow.pair, flow.within), flow.pair)
            by_way[way] = flow, flow.size + by_way.get(way, (flow, 0.0))[1]
        load = background + sum(
            size * self._shares(decision, (flow.pair, flow.within)) for flow, size in by_way.values()
        )
        return float(self.server.loads(load).background.max())

    def _first_new_links(self, decision: Decision) -> dict[tuple[Arc, Within], int]:
        """For each flow that moves, a link on which it has not been before."""
        found, unused = {}, {}
        for key, route in decision.routes.items():
            before = self.decision.routes.get(key, key[0])
            if before not in unused:
                unused[before] = self._shares(self.decision, key) == 0
            if fresh := [link for link in self.problem.network.links_along(route) if unused[before][link]]:
                found[key] = fresh[0]
        return found

    def _look_for_moved(self, link: int, packets: Packets) -> None:
        for (pair, within), awaited in list(self._awaited.items()):
            if awaited == link:
                ends = zip(("source", "target"), pair, within[:2], strict=True)
                own = packets[
                    np.all(
                        [np.isin(packets[end] - self._base(node), hosts) for end, node, hosts in ends], axis=0
                    )
                ]
                if len(own):
                    self._reports[-1]["seen_moved_at"].append(float(own["time"].min()))
                    del self._awaited[pair, within]

    def _base(self, node: str) -> int:
        return int(ALL_SITES.network_address) + _SITE * self.problem.network.node_index[node]

    def _site(self, address: int) -> str:
        return self.problem.network.nodes[(address - int(ALL_SITES.network_address)) // _SITE]

    def _large_flow(self, flow: FlowId, size: float) -> LargeFlow:
        source, target = flow.source % _SITE, flow.target % _SITE
        ports = (flow.source_port, flow.target_port) if flow.protocol else None
        within = Within(range(source, source + 2 ** (32 - self._bits)), range(target, target + 1), ports)
        return LargeFlow((self._site(flow.source), self._site(flow.target)), within, size)
