"""What a network does about a change."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import networkx as nx
import numpy as np

from wanlab.algorithms.large_flows.adverts import Advert
from wanlab.algorithms.models.timeline import ReactionName
from wanlab.algorithms.planning.planner import Planner
from wanlab.algorithms.planning.rule_limits import FIXED_RULES
from wanlab.algorithms.routing import Routing, Segment
from wanlab.common.arrays import Floats
from wanlab.controller.compiler import compile_routing
from wanlab.controller.pipeline import Program
from wanlab.topologies.routes import Arc, Route, arcs_along, joined
from wanlab.topologies.scenarios import Scenario


class Reaction:
    """This base does nothing. `told` is always the scenario as the controller believes it to be."""

    def __init__(self, planner: Planner) -> None:
        self.planner, self.problem = planner, planner.problem
        self.admission = planner.admission
        self._plan = planner.plan(Scenario())
        self.intact = self._plan.routing
        self.bypasses: dict[Arc, Route] = {}
        self.warnings: list[str] = []

    def chosen(self, told: Scenario) -> Routing:
        """For the WAN as the scheme sees it."""
        return self._plan.chosen

    def heeded(self, told: Scenario) -> Scenario:
        """What Clos routers have their tables for."""
        return Scenario()

    def routing(self, told: Scenario) -> Routing:
        """What the controller installs."""
        return self.planner.switches.lowered(self.chosen(told), self.heeded(told))

    def settled(self, told: Scenario, down: frozenset[Arc]) -> Routing:
        """Where traffic goes in the end, for the model."""
        routing = self.routing(told)
        if down.isdisjoint(self.bypasses):
            return routing

        def round_about(segment: Segment) -> Segment:
            hops = (self.bypasses.get(arc, arc) if arc in down else arc for arc in arcs_along(segment.route))
            return segment._replace(route=joined(*hops))

        splits = [
            split._replace(segments=tuple(map(round_about, split.segments))) for split in routing.splits
        ]
        return replace(routing, splits=splits)

    def updates(self, told: Scenario) -> Iterator[Routing]:
        """The routings to install, one after the other."""
        return iter(())

    def flood_through(self, flood: Callable[[frozenset[Advert]], None]) -> frozenset[Advert]:
        """Routers steer, and can be handed adverts this way. Returns those that they should hold at the start."""
        return self.planner.adverts()

    def allowance(self, routing: Routing) -> Floats:
        """The most that each source may send."""
        return routing.rates if self.admission == "throttle" else np.full(len(routing.rates), np.inf)

    def rounded(self, routing: Routing) -> Routing:
        return self.planner.rounded(routing)

    def compile(
        self, routing: Routing, previous: Program | None = None, down: frozenset[Arc] = frozenset()
    ) -> Program:
        routing = self.planner.switches.with_ways_back(self.rounded(routing), down)
        return compile_routing(routing, self.planner.addresses, previous, self.bypasses)


class LocalRepair(Reaction):
    """Each switch sends a dead port's traffic along the shortest way round that link."""

    def __init__(self, planner: Planner) -> None:
        network, bypasses = planner.problem.network, dict[Arc, Route]()
        for arc in network.link_index:
            graph = network.graph_by(lengths := network.lengths_without([arc]))
            if nx.has_path(graph, *arc):
                nodes = tuple(nx.shortest_path(graph, *arc, weight="weight"))
                bypasses |= {arc: route} if (route := network.shortest_over(nodes, lengths)) else {}
        nothing, room = Routing(np.zeros(0), []), planner.switches.room
        counts = compile_routing(nothing, planner.addresses, None, bypasses).rule_counts()
        needed = {node: counts[node] - FIXED_RULES for node in room}
        short = [node for node in room if needed[node] > room[node]]
        left = planner.switches.reserving(room if short else needed)
        super().__init__(planner.with_layers(left, planner.on_top) if room else planner)
        self.bypasses = {} if short else bypasses
        self.warnings += [
            f"nothing fits the tables: the bypasses of local repair alone take {counts[node]} rules on {node!r}"
            for node in short[:1]
        ]
        if self._plan.uncut and not short:
            self.warnings.append(
                f"to leave room for the bypasses of local repair, the plan was cut from "
                f"{self._plan.uncut.delivered.sum():,.6g} to {self._plan.prediction.delivered.sum():,.6g} Mbit/s"
            )


class _ByController(Reaction):
    def heeded(self, told: Scenario) -> Scenario:
        return told

    def updates(self, told: Scenario) -> Iterator[Routing]:
        yield self.routing(told)


class Rescale(_ByController):
    """Every split shares its dead segments' traffic among the live ones, in proportion; evenly if those were idle."""

    def chosen(self, told: Scenario) -> Routing:
        intact, seen, splits = self._plan.chosen, self.planner.switches.seen(told), []
        for split in intact.splits:
            alive = [float(seen.spares(segment.route)) for segment in split.segments]
            kept = [weight * lives for weight, lives in zip(split.weights, alive, strict=True)]
            splits.append(split._replace(weights=tuple(kept if any(kept) else alive)))
        return self.planner.switches.fitted(replace(intact, splits=splits), told)[0]


class Recompute(_ByController):
    """The scheme's online step, with new weights and new source rates."""

    def chosen(self, told: Scenario) -> Routing:
        return self.planner.plan(told).chosen

    def routing(self, told: Scenario) -> Routing:
        return self.planner.plan(told).routing


class HandsOff(Reaction):
    """The switches are steered by something else, which tells the sources nothing."""

    def __init__(self, planner: Planner) -> None:
        super().__init__(planner)
        self.admission = "open"

    def routing(self, told: Scenario) -> Routing:
        return self.planner.plan(told).routing


REACTIONS: dict[ReactionName, type[Reaction]] = {
    "none": Reaction,
    "local": LocalRepair,
    "rescale": Rescale,
    "recompute": Recompute,
}
