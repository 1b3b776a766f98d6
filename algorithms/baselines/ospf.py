"""OSPF, run by real routers. Its model is ECMP on the links' weights."""

from collections.abc import Mapping, Set
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import networkx as nx
import numpy as np
from annotated_types import Interval

from wanlab.algorithms.baselines.ecmp import Ecmp, ecmp_splits
from wanlab.algorithms.paths.graph import link_lengths
from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Ints
from wanlab.common.errors import InputError
from wanlab.common.words import counted
from wanlab.topologies.network import Arc, Network

HIGHEST_COST = 65_535


class Timers(NamedTuple):
    """In seconds."""

    hello: float
    dead: int
    spf_delay: float
    spf_hold: float
    lsa_interval: float
    lsa_arrival: float


QUICK_TIMERS = Timers(1, 40, 0, 0.01, 0, 0)
"""Where only the converged state is measured. A long dead time lets no pause of the machine part two routers."""


@dataclass
class Ospf(Ecmp):
    """FRR's routers find the shortest paths, and converge by themselves. The defaults are FRR's."""

    name = "ospf"
    hello: Annotated[float, Interval(ge=0.1, le=60)] = 10
    """The seconds between two hellos: whole seconds, or 1/2, 1/3 and so on down to 0.1."""
    dead: Annotated[int, Interval(ge=1, le=240)] | None = None
    """The seconds of silence after which a neighbour is given up. The default is four hellos, or 1 if `hello` is a
    fraction."""
    spf_delay: Annotated[float, Interval(ge=0, le=10)] = 0
    """The seconds before the first computation of shortest paths after a change."""
    spf_hold: Annotated[float, Interval(ge=0, le=10)] = 0.05
    """The fewest seconds between two such computations."""
    lsa_interval: Annotated[float, Interval(ge=0, le=5)] | None = None
    """The fewest seconds between two changes that one router announces. FRR itself does not wait."""
    lsa_arrival: Annotated[float, Interval(ge=0, le=5)] | None = None
    """A router drops a version of an LSA that comes sooner than this after the last. The default is FRR's 1 s, or 0 if
    `lsa_interval` is given."""

    def timers(self) -> Timers:
        dead = self.dead or (1 if self.hello < 1 else round(4 * self.hello))
        if self.hello < 1 and dead != 1:
            raise InputError("dead: with a hello below a second, OSPF's dead time is 1 s")
        if self.hello >= 1 and (self.hello % 1 or dead <= self.hello):
            raise InputError("hello: from 1 s up it is whole seconds, and fewer than 'dead'")
        if self.hello < 1 and round(1 / self.hello) < 2:
            raise InputError(
                "hello: below a second, FRR sends 2 to 10 hellos a second; write 0.5 or less, or 1"
            )
        hello = 1 / round(1 / self.hello) if self.hello < 1 else self.hello
        arrival = float(self.lsa_interval is None) if self.lsa_arrival is None else self.lsa_arrival
        return Timers(hello, dead, self.spf_delay, self.spf_hold, self.lsa_interval or 0, arrival)

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        self._warnings = cost_warnings(problem.network)
        if abs((hello := self.timers().hello) - self.hello) > 0.005:
            self._warnings.append(
                f"FRR sends a whole number of hellos a second, so 'hello' is {hello:.2f} s and not {self.hello:g}"
            )

    def warnings(self) -> list[str]:
        return self._warnings


def costs_of(network: Network) -> Ints:
    """Per link, in OSPF's 16 bits: the weights times the first power of ten that makes them whole, if those fit."""
    for link in network.links:
        if not link.capacity or link.arc[::-1] not in network.link_index:
            raise InputError(
                f"OSPF needs links that work both ways, unlike {link.source!r} to {link.target!r}"
            )
    weights = link_lengths(network, "weight")
    for scaled in (weights * 10.0**digits for digits in range(-9, 10)):
        if (
            scaled.min() > 0.5
            and scaled.max() <= HIGHEST_COST
            and np.allclose(scaled, scaled.round(), 1e-9, 0)
        ):
            is_as_given = (weights == weights.round()).all() and weights.max() <= HIGHEST_COST
            return (weights if is_as_given else scaled).round().astype(np.int64)
    return (weights * HIGHEST_COST / weights.max()).round().clip(1).astype(np.int64)


def undrainable(costs: Mapping[Arc, int], drained: Set[Arc], failed: Set[Arc]) -> set[Arc]:
    """The links that the highest cost does not empty, since the way round them costs more still."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(node for arc in costs for node in arc)
    graph.add_weighted_edges_from((*arc, costs[arc]) for arc in costs.keys() - drained - failed)
    detours = {arc: nx.single_source_dijkstra_path_length(graph, arc[0]).get(arc[1], 0) for arc in drained}
    return {arc for arc, cost in detours.items() if cost >= HIGHEST_COST}


def cost_warnings(network: Network) -> list[str]:
    modelled, routed = (
        ecmp_splits(network, lengths, network.nodes)
        for lengths in (link_lengths(network, "weight"), costs_of(network).astype(float))
    )
    changed = [split for split, other in zip(modelled, routed, strict=True) if split != other]
    return [
        f"the weights were scaled and rounded to OSPF's 16-bit costs, which changes "
        f"{counted(len(changed), 'next hop')}, for example from {split.node!r} to {split.match.target!r}. "
        "The model keeps the weights"
        for split in changed[:1]
    ]
