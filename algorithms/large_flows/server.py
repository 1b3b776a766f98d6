"""The TE server, which chooses a route for each large flow, and the routers, which follow its weights."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import sums
from wanlab.algorithms.baselines.ecmp import ecmp_splits
from wanlab.algorithms.large_flows.choice import Integrated, Rounding, chosen_routes
from wanlab.algorithms.large_flows.fractional import Loads, least_peak, utilization_per_rate
from wanlab.algorithms.large_flows.weights import Changes, LsaMethod, WeightAssigner
from wanlab.algorithms.paths.rules import TunnelRule
from wanlab.algorithms.routing import Match, Split, Within
from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.common.progress import track
from wanlab.topologies.network import Arc, Network, Route


class LargeFlow(NamedTuple):
    pair: Arc
    within: Within
    size: float


@dataclass(frozen=True)
class Decision:
    routes: Mapping[tuple[Arc, Within], Route]
    """For the flows that leave the normal routing."""
    changes: Mapping[Route, Changes]
    """Flows on one route share its advertisements."""
    peak: float = 0.0
    seconds: float = 0.0

    @property
    def lsas(self) -> int:
        return sum(map(len, self.changes.values()))


@dataclass
class Server:
    network: Network
    k: int | None = 20
    """Candidate routes a pair, or None for any path."""
    rounding: Rounding = "search"
    lsa: LsaMethod = "opt2"
    both_directions: bool = False
    seed: int = 1

    def __post_init__(self) -> None:
        self.assigner = WeightAssigner(self.network)
        self._candidates: dict[Arc, Sequence[Route]] = {}
        self._changes: dict[Route, Changes] = {}
        self._normal: dict[Arc, Floats] = {}

    def precompute(self, pairs: Iterable[Arc]) -> None:
        """Candidates and their weights, so that a decision only looks them up."""
        new = [pair for pair in dict.fromkeys(pairs) if pair not in self._normal]
        for pair in new:
            self._normal[pair] = self.link_shares(pair, {})
        if self.k and new:
            self._candidates.update(TunnelRule("shortest", self.k, "hops").routes(self.network, new))
            self._changes.update(
                (route, self.assigner.assign(route, self.lsa))
                for pair in track(new, "Finding the routes' link weights")
                for route in self._candidates[pair]
            )

    def loads(self, background: Floats) -> Loads:
        """From rates per link."""
        return Loads(self._per_rate, self._per_rate @ background)

    def decide(self, flows: Sequence[LargeFlow], background: Floats) -> Decision:
        """Its `seconds` include finding the paths of any pair that was not precomputed."""
        began, loads = time.perf_counter(), self.loads(background)
        self.precompute(flow.pair for flow in flows)
        flows = [flow for flow in flows if self._normal[flow.pair].any()]
        if not flows:
            return Decision({}, {}, float(loads.background.max()))
        pairs, flow_pair, sizes = integrated(flows)
        groups = [
            Integrated(pair, self._normal[pair], self._candidates[pair] if self.k else None) for pair in pairs
        ]
        routes, peak = chosen_routes(
            self.network, groups, flow_pair, sizes, loads, self.rounding, self.seed, self._advertisements
        )
        chosen = {(flow.pair, flow.within): route for flow, route in zip(flows, routes, strict=True) if route}
        changes = {
            r: self._changes[r] if r in self._changes else self.assigner.assign(r, self.lsa)
            for r in set(chosen.values())
        }
        return Decision(chosen, changes, peak, time.perf_counter() - began)

    def least_peak(self, flows: Sequence[LargeFlow], background: Floats) -> float:
        """Of fractional routing over any path: what the performance ratio is taken against."""
        loads, flows = self.loads(background), [flow for flow in flows if self._normal[flow.pair].any()]
        if not flows:
            return float(loads.background.max())
        pairs, flow_pair, sizes = integrated(flows)
        return least_peak(self.network, pairs, sums(flow_pair, sizes, len(pairs)), loads)

    def next_hops(self, pair: Arc, changes: Changes, alive: Flags | bool = True) -> dict[str, Split]:
        """What each router on the flow's way finds by its own shortest-path computation, nearest the target first."""
        lengths = np.where(alive, self.assigner.weights(changes), np.inf)
        at = {split.node: split for split in ecmp_splits(self.network, lengths, [pair[1]])}
        reached: dict[str, Split] = {}

        def visit(node: str) -> None:
            if node in at and node not in reached:
                for segment in at[node].segments:
                    visit(segment.route[1])
                reached[node] = at[node]

        visit(pair[0])
        return reached

    def link_shares(self, pair: Arc, changes: Changes) -> Floats:
        shares, arriving = np.zeros(len(self.network.links)), {pair[0]: 1.0}
        for node, split in reversed(self.next_hops(pair, changes).items()):
            for hop, _ in split.segments:
                shares[self.network.links_along(hop)] = part = arriving[node] / len(split.segments)
                arriving[hop[1]] = arriving.get(hop[1], 0.0) + part
        return shares

    def acl(
        self, decision: Decision, normal: Sequence[Split], alive: Flags | bool = True
    ) -> Iterator[tuple[int, Split]]:
        """An entry wherever a flow's next hops differ from the normal ones, with that router's turn to change."""
        usual = {(split.node, split.match.target): split.segments for split in normal}
        by_route = {
            route: self.next_hops((route[0], route[-1]), changes, alive)
            for route, changes in decision.changes.items()
        }
        for (pair, within), route in decision.routes.items():
            for turn, (node, split) in enumerate(by_route[route].items()):
                if split.segments != usual.get((node, pair[1])):
                    yield turn, split._replace(match=Match(*pair, within=within), priority=1)

    def _advertisements(self, route: Route) -> float:
        return len(self._changes.get(route, route)) + bool(route)

    @cached_property
    def _per_rate(self) -> sparse.sparray:
        return utilization_per_rate(self.network, self.both_directions)


def integrated(flows: Sequence[LargeFlow]) -> tuple[list[Arc], Ints, Floats]:
    """The distinct pairs, each flow's pair, and each flow's size."""
    place = {pair: index for index, pair in enumerate(dict.fromkeys(flow.pair for flow in flows))}
    return (
        list(place),
        np.array([place[flow.pair] for flow in flows]),
        np.array([flow.size for flow in flows]),
    )
