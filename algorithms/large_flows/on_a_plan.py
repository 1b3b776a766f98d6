"""Large flows on top of any scheme. The choice of routes is the paper's; the normal routing is that scheme's plan.

The controller writes each route as ACL entries, so there are no link weights to flood.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import networkx as nx
import numpy as np
from scipy import sparse

from wanlab.algorithms.large_flows.adverts import FlowKey
from wanlab.algorithms.large_flows.choice import Integrated, chosen_routes
from wanlab.algorithms.large_flows.fractional import Loads, utilization_per_rate
from wanlab.algorithms.large_flows.scheme import LargeFlows, true_large_flows
from wanlab.algorithms.large_flows.server import Decision, LargeFlow
from wanlab.algorithms.models.forwarding import Forwarding, SplitTable
from wanlab.algorithms.models.validation import MAX_PRIORITY
from wanlab.algorithms.paths.rules import TunnelRule
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Match, Routing, Segment, Split
from wanlab.common.arrays import Floats
from wanlab.topologies.addresses import SITE_BITS
from wanlab.topologies.demands import SCATTERED
from wanlab.topologies.network import Arc, Network, Route
from wanlab.topologies.routes import arcs_along
from wanlab.topologies.scenarios import Scenario


class Mover:
    """What lasts from plan to plan: the options, and each pair's candidate routes in the intact network."""

    def __init__(self, options: LargeFlows, problem: Problem) -> None:
        self.options, self.problem = options, problem
        self._routes: dict[Arc, Sequence[Route]] = {}
        self.flows_of: dict[Arc, list[int]] = {}
        for place, flow in enumerate(problem.demands):
            self.flows_of.setdefault(flow.pair, []).append(place)
        self.find_routes(
            [
                each.pair
                for each in true_large_flows(problem.demands, problem.demands.rates, options.threshold)
            ]
        )

    def find_routes(self, pairs: Sequence[Arc]) -> dict[Arc, Sequence[Route]]:
        if self.options.k != "any" and (
            new := list(dict.fromkeys(p for p in pairs if p not in self._routes))
        ):
            self._routes |= TunnelRule("shortest", self.options.k, "hops").routes(self.problem.network, new)
        return self._routes


class PlanServer:
    """The TE server, for one plan in one scenario. Arrays are per link of the whole network."""

    def __init__(
        self, mover: Mover, plan: Routing, scenario: Scenario, sent: Floats, fits: Callable[[Routing], bool]
    ) -> None:
        """`sent` is per flow. `fits` says whether the tables hold a routing."""
        self._mover, self._options, self._problem = mover, mover.options, mover.problem
        self._fits = fits
        network, capacity = self._problem.network, self._problem.capacity_in(scenario)
        # A moved flow has one label where the plan may have two, and links must count both alike.
        has_tags = any(tag is not None for split in plan.splits for _, tag in split.segments)
        self.plan = replace(plan, has_even_stacks=True) if has_tags else plan
        self._is_live, whole = capacity > 0, network.with_capacities(capacity)
        self._live = Network(network.nodes, tuple(link for link in whole.links if link.capacity))
        forwarding = Forwarding(network, self._problem.demands, plan)
        self._sent = sent * (forwarding.splits_by_flow()[1].sum(axis=0) > 0)
        """A flow that the plan has no rule for never leaves its source."""
        self._by_flow = sparse.csc_array(forwarding.links_by_flow())
        self._arrives = forwarding.arriving(self._is_live.astype(float)) > 1 - 1e-9
        self.unmoved = 0
        """How many flows the last decision left where they were, for lack of room in the tables."""

    def true_flows(self, source_bits: int = SITE_BITS) -> list[LargeFlow]:
        return true_large_flows(self._problem.demands, self._sent, self._options.threshold, source_bits)

    def background(self, flows: Sequence[LargeFlow]) -> Floats:
        """What the plan puts on the links besides these."""
        large = sum((each.size * self._normal((each.pair, each.within))[0] for each in flows), 0.0)
        return (self._by_flow @ self._sent - large).clip(0)

    def shares(self, decision: Decision, key: FlowKey) -> Floats:
        return self._on(decision.routes[key]) if key in decision.routes else self._normal(key)[0]

    def peak(self, load: Floats) -> float:
        return float(self._loads(load).background.max(initial=0))

    def decide(self, flows: Sequence[LargeFlow], background: Floats) -> Decision:
        """If the tables cannot hold the entries, it is tried with the larger half of the flows that it moved."""
        began, movable, wanted = time.perf_counter(), sorted(flows, key=lambda each: -each.size), None
        while True:
            left = {(each.pair, each.within) for each in movable}
            fixed = (f.size * self._normal(key)[0] for f in flows if (key := (f.pair, f.within)) not in left)
            decision = self._decided(movable, sum(fixed, background))
            wanted = len(decision.routes) if wanted is None else wanted
            if not decision.routes or self.has_room_for(decision):
                self.unmoved = max(0, wanted - len(decision.routes))
                return replace(decision, seconds=time.perf_counter() - began)
            moved = [each for each in movable if (each.pair, each.within) in decision.routes]
            movable = moved[: len(moved) // 2]

    def has_room_for(self, decision: Decision) -> bool:
        return self._fits(self.routing([split for _, split in self.acl(decision)]))

    def routing(self, entries: Sequence[Split]) -> Routing:
        return replace(self.plan, splits=[*self.plan.splits, *entries])

    def acl(self, decision: Decision) -> Iterator[tuple[int, Split]]:
        """Each with its turn to change. Over a plan without labels, one wherever the flow's next hop differs."""
        for (pair, within), route in decision.routes.items():
            match, hosts = Match(*pair, within=within), (within.sources.start, within.targets.start)
            ways = list(arcs_along(route))[::-1] if self.plan.is_hop_by_hop else [route]
            for turn, way in enumerate(ways):
                if len(ways) == 1 or not self._goes_anyway(way, pair, hosts):
                    yield turn, Split(way[0], match, (Segment(way),), (1.0,), self._priority)

    @cached_property
    def _priority(self) -> int:
        return min(MAX_PRIORITY, 1 + max((split.priority for split in self.plan.splits), default=0))

    @cached_property
    def _table(self) -> SplitTable:
        return SplitTable(self.plan.splits)

    def _goes_anyway(self, way: Route, pair: Arc, hosts: tuple[int, int]) -> bool:
        found = (
            self._table.find(way[0], (pair[0], hosts), pair[1], each.name, None)
            for each in self._problem.demands.classes
        )
        return all(
            split and [s.route for s, weight in zip(*split[2:4], strict=True) if weight] == [way]
            for split in found
        )

    def _decided(self, flows: Sequence[LargeFlow], background: Floats) -> Decision:
        known = self._mover.find_routes([each.pair for each in flows])
        groups: dict[tuple[Arc, bytes], tuple[int, Integrated]] = {}
        chosen: list[tuple[LargeFlow, int, Route]] = []
        for flow in flows:
            normal, arrives = self._normal((flow.pair, flow.within))
            detour: Route = ()
            live = [route for route in known.get(flow.pair, ()) if self._is_live[self._links(route)].all()]
            if not (live and arrives) and not (shortest := self._shortest(flow.pair)):
                continue
            live = live or [shortest]
            if not arrives:  # the plan would lose it, so its first choice is the shortest way that works
                normal = self._on(detour := live[0])
            own = Integrated(flow.pair, normal[self._is_live], None if self._options.k == "any" else live)
            chosen.append(
                (flow, groups.setdefault((flow.pair, normal.tobytes()), (len(groups), own))[0], detour)
            )
        if not chosen:
            return Decision({}, {}, self.peak(background))
        routes, peak = chosen_routes(
            self._live,
            [own for _, own in groups.values()],
            np.array([group for _, group, _ in chosen]),
            np.array([flow.size for flow, _, _ in chosen]),
            self._loads(background),
            self._options.rounding,
            self._options.seed,
            len,
        )
        moved = {
            (flow.pair, flow.within): route or detour
            for (flow, _, detour), route in zip(chosen, routes, strict=True)
            if route or detour
        }
        return Decision(moved, {route: {} for route in moved.values()}, peak)

    def _normal(self, key: FlowKey) -> tuple[Floats, bool]:
        """Its share on each link under the plan, and whether all of it arrives.

        A flow that the demands do not name by its hosts is taken to be one of its pair's crowd.
        """
        (pair, within), flows = key, self._problem.demands.flows
        of_pair = self._mover.flows_of.get(pair, [])
        own = (
            [
                f
                for f in of_pair
                if flows[f].hosts[0] in within.sources and flows[f].hosts[1] in within.targets
            ]
            or [f for f in of_pair if flows[f].hosts == SCATTERED]
            or of_pair
        )
        weights = self._sent[own] + 1e-12
        return self._by_flow[:, own] @ (weights / weights.sum()), bool(own and self._arrives[own].all())

    def _links(self, route: Route) -> list[int]:
        return self._problem.network.links_along(route)

    def _on(self, route: Route) -> Floats:
        return np.bincount(self._links(route), minlength=len(self._is_live)).astype(float)

    def _loads(self, background: Floats) -> Loads:
        return Loads(self._per_rate, self._per_rate @ background[self._is_live])

    @cached_property
    def _per_rate(self) -> sparse.sparray:
        return utilization_per_rate(self._live, self._options.load == "both")

    def _shortest(self, pair: Arc) -> Route:
        graph = self._live.graph_by(hops := np.ones(len(self._live.links)))
        return (
            self._live.shortest_over(tuple(nx.shortest_path(graph, *pair)), hops)
            if nx.has_path(graph, *pair)
            else ()
        )
