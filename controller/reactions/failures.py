"""What a network does about a change."""

from collections.abc import Callable, Iterator

import networkx as nx
import numpy as np

from wanlab.algorithms.large_flows.adverts import Advert
from wanlab.algorithms.models.timeline import ReactionName
from wanlab.algorithms.planning.planner import Planner
from wanlab.algorithms.planning.rule_limits import require_room
from wanlab.algorithms.planning.ways_back import with_ways_back
from wanlab.algorithms.routing import Routing, Segment
from wanlab.common.arrays import Floats
from wanlab.common.errors import located
from wanlab.controller.compiler import compile_routing
from wanlab.controller.pipeline import Program
from wanlab.topologies.routes import Arc, Route, arcs_along, joined
from wanlab.topologies.scenarios import Scenario


class Reaction:
    """This base does nothing. `told` is always the scenario as the controller believes it to be."""

    def __init__(self, planner: Planner) -> None:
        self.planner, self.problem = planner, planner.problem
        self.admission = planner.admission
        self.intact = planner.plan(Scenario()).routing
        self.bypasses: dict[Arc, Route] = {}
        self.acknowledged_classes = frozenset[str]()
        """They need a way back."""

    def routing(self, told: Scenario) -> Routing:
        """What the controller installs."""
        return self.intact

    def settled(self, told: Scenario, down: frozenset[Arc]) -> Routing:
        """Where traffic goes in the end, for the model."""
        return self.routing(told)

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
        addresses = self.planner.addresses
        routing = with_ways_back(self.rounded(routing), self.problem, self.acknowledged_classes, down)
        program = compile_routing(routing, addresses, previous, self.bypasses)
        with located(f"scheme {self.planner.label!r}, in the timeline"):
            require_room(program.rule_counts(), addresses, "Its reaction's rules count too.")
        return program


class LocalRepair(Reaction):
    """Each switch sends a dead port's traffic along the shortest way round that link."""

    def __init__(self, planner: Planner) -> None:
        super().__init__(planner)
        network = self.problem.network
        for arc in network.link_index:
            graph = network.graph_by(lengths := network.lengths_without([arc]))
            if nx.has_path(graph, *arc):
                nodes = tuple(nx.shortest_path(graph, *arc, weight="weight"))
                self.bypasses[arc] = network.shortest_over(nodes, lengths)

    def settled(self, told: Scenario, down: frozenset[Arc]) -> Routing:
        def detoured(segment: Segment) -> Segment:
            hops = (self.bypasses.get(arc, arc) if arc in down else arc for arc in arcs_along(segment.route))
            return segment._replace(route=joined(*hops))

        splits = [
            split._replace(segments=tuple(map(detoured, split.segments))) for split in self.intact.splits
        ]
        return Routing(self.intact.rates, splits)


class _ByController(Reaction):
    def updates(self, told: Scenario) -> Iterator[Routing]:
        yield self.routing(told)


class Rescale(_ByController):
    """Every split shares its dead segments' traffic among the live ones, in proportion; evenly if those were idle."""

    def routing(self, told: Scenario) -> Routing:
        splits = []
        for split in self.intact.splits:
            alive = [float(told.spares(segment.route)) for segment in split.segments]
            kept = [weight * lives for weight, lives in zip(split.weights, alive, strict=True)]
            splits.append(split._replace(weights=tuple(kept if any(kept) else alive)))
        return Routing(self.intact.rates, splits)


class Recompute(_ByController):
    """The scheme's online step, with new weights and new source rates."""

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
