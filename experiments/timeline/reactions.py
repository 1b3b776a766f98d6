"""What a network does about a change."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, TypeAlias

import networkx as nx
import numpy as np

from wanlab.algorithms.fluid import Admission
from wanlab.algorithms.routing import Routing, Segment
from wanlab.algorithms.scheme import Scheme
from wanlab.topologies.network import Arc, Floats, Route
from wanlab.topologies.scenarios import Scenario

ReactionName: TypeAlias = Literal["none", "local", "rescale", "recompute"]


class Reaction:
    """This base does nothing."""

    hears_switches = False

    def __init__(self, scheme: Scheme, admission: Admission) -> None:
        self.scheme, self.problem, self.admission = scheme, scheme.problem, admission
        self.intact = scheme.allocate(Scenario())
        self.bypasses: dict[Arc, Route] = {}

    def routing(self, told: Scenario) -> Routing:
        """What the controller installs."""
        return self.intact

    def settled(self, told: Scenario, down: frozenset[Arc]) -> Routing:
        """Where traffic goes in the end, for the model."""
        return self.routing(told)

    def updates(self, told: Scenario) -> Iterator[Routing]:
        """The routings to install, one after the other."""
        yield self.routing(told)

    def source_rates(self, routing: Routing, told: Scenario) -> Floats:
        demand = self.problem.demand_in(told)
        return demand if self.admission == "open" else np.minimum(routing.rates, demand)


class LocalRepair(Reaction):
    """Each switch sends a dead port's traffic along the shortest way round that link."""

    def __init__(self, scheme: Scheme, admission: Admission) -> None:
        super().__init__(scheme, admission)
        graph = self.problem.network.to_networkx()
        for arc in self.problem.network.link_index:
            without = nx.restricted_view(graph, [], [arc])
            if nx.has_path(without, *arc):
                self.bypasses[arc] = tuple(nx.shortest_path(without, *arc, weight="weight"))

    def settled(self, told: Scenario, down: frozenset[Arc]) -> Routing:
        def detoured(segment: Segment) -> Segment:
            hops = (self.bypasses.get(arc, arc) if arc in down else arc for arc in pairwise(segment.route))
            return segment._replace(route=(segment.route[0], *(node for hop in hops for node in hop[1:])))

        return Routing(
            self.intact.rates,
            [s._replace(segments=tuple(map(detoured, s.segments))) for s in self.intact.splits],
        )


class Rescale(Reaction):
    """Every split shares its dead segments' traffic among the live ones, in proportion; evenly if those were idle."""

    hears_switches = True

    def routing(self, told: Scenario) -> Routing:
        splits = []
        for split in self.intact.splits:
            alive = [float(told.spares(segment.route)) for segment in split.segments]
            kept = [weight * lives for weight, lives in zip(split.weights, alive, strict=True)]
            splits.append(split._replace(weights=tuple(kept if any(kept) else alive)))
        return Routing(self.intact.rates, splits)


class Recompute(Reaction):
    """The scheme's online step, with new weights and new source rates."""

    hears_switches = True

    def routing(self, told: Scenario) -> Routing:
        return self.scheme.allocate(told)


REACTIONS: dict[ReactionName, type[Reaction]] = {
    "none": Reaction,
    "local": LocalRepair,
    "rescale": Rescale,
    "recompute": Recompute,
}
