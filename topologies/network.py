"""A network: named nodes and one-way links. A two-way link is two of them."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from wanlab.common.arrays import Floats, Ints, frozen_floats
from wanlab.common.errors import InputError, unknown
from wanlab.common.words import counted
from wanlab.topologies.routes import Arc, Route, arcs_along, cable_of, number_of, route_in_words, via

__all__ = ["PLAIN", "Arc", "Circuit", "Link", "LinkTraits", "Network", "Route"]


class Link(NamedTuple):
    """One direction, with its capacity in Mbit/s and its weight for shortest paths."""

    source: str
    target: str
    capacity: float
    weight: float = 1.0

    @property
    def arc(self) -> Arc:
        return (self.source, self.target)

    def reversed(self) -> "Link":
        return self._replace(source=self.target, target=self.source)

    def numbered(self, number: int) -> "Link":
        """As that one of the separate links between its nodes."""
        if number == 1:
            return Link(*self)
        link = _LaterLink(*self)
        link.number = number
        return link


class _LaterLink(Link):
    """The number is no field, since programs unpack a link into four."""

    number: int

    @property
    def arc(self) -> Arc:
        return via((self.source, self.target), [self.number])

    def _replace(self, **changes: Any) -> Any:
        return Link(*self)._replace(**changes).numbered(self.number)


class Circuit(NamedTuple):
    """What can fail of a link: all of it, or one member of a bundle."""

    share: float = 1.0
    """Of the link's capacity."""
    outage: float | None = None
    """The share of the time that it is down, if its file says."""
    groups: tuple[str, ...] = ()
    """The shared-risk groups that its file puts it in."""


@dataclass(frozen=True)
class LinkTraits:
    """What one direction of a link does to packets, beyond limiting their rate."""

    delay: float = 0.0
    """Seconds, one way."""
    queue_packets: int | None = None
    queue_seconds: float | None = None
    """The queue, if it is stated: in full packets, the one being sent included, or in time at the link's rate."""
    loss: float = 0.0
    """The chance that a packet is lost on the way."""

    def __post_init__(self) -> None:
        queues = [each for each in (self.queue_packets, self.queue_seconds) if each is not None]
        if not (0 <= self.delay < math.inf and 0 <= self.loss <= 1):
            raise InputError("a link needs a finite delay of zero or more, and a loss from 0 to 100%")
        if len(queues) > 1 or not all(0 < each < math.inf for each in queues):
            raise InputError(
                "a link's queue is a positive number of packets or a positive time, and not both"
            )


PLAIN = LinkTraits()


def are_numbers(names: Iterable[str]) -> bool:
    """Whole ones, though a spreadsheet may have given them a point."""
    return all(re.fullmatch(r"[0-9]{1,15}(\.0+)?", name) for name in names)


def in_matrix_order(nodes: tuple[str, ...]) -> tuple[str, ...]:
    """The one rule: nodes that are numbers go by number, and any others as they come.

    >>> in_matrix_order(("10", "9")), in_matrix_order(("b", "a"))
    (('9', '10'), ('b', 'a'))
    """
    return tuple(sorted(nodes, key=float)) if are_numbers(nodes) else nodes


@dataclass(frozen=True)
class Network:
    """An immutable network. Arrays "per link" everywhere follow the order of `links`."""

    nodes: tuple[str, ...]
    links: tuple[Link, ...]
    name: str = field(default="network", compare=False)
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict, compare=False)
    """Longitude and latitude, where known."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What was assumed or changed while reading it."""
    matrix_nodes: tuple[str, ...] = field(default=(), compare=False)
    """The nodes that have traffic, in the order of a matrix without names; if empty, see `matrix_order`."""
    matrix_unit: float = field(default=1.0, compare=False)
    """Mbit/s for a one in such a matrix."""
    dropped: frozenset[str] = field(default=frozenset(), compare=False)
    """Nodes that were pruned. Other files may still name them."""
    traits: Mapping[Arc, LinkTraits] = field(default_factory=dict, hash=False)
    """For the directions that have a delay, a stated queue or random loss."""
    ids: Mapping[str, str] = field(default_factory=dict, compare=False)
    """The nodes by what their file's links call them, where that is not their name."""
    hosts: frozenset[str] = frozenset()
    """In a Mininet script's own network, the nodes that are no switches. In any other, each node has a host."""
    circuits: Mapping[Arc, tuple[Circuit, ...]] = field(default_factory=dict, compare=False)
    """For the directions that are bundles, or whose failures the file describes."""
    columns: Mapping[str, str] = field(default_factory=dict, compare=False)
    """If it was a table: for each thing that was read, its column."""
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """Signs that it was not read as its author meant."""

    def __post_init__(self) -> None:
        if len(self.node_index) < len(self.nodes) or len(self.link_index) < len(self.links):
            raise InputError("a node or a link is listed twice")
        for link in self.links:
            self.require_node(link.source)
            self.require_node(link.target)
            if link.source == link.target:
                raise InputError(f"a link leads from {link.source!r} to itself")
            if not (0 <= link.capacity < math.inf and 0 < link.weight < math.inf):
                raise InputError(
                    f"link {link.source!r} to {link.target!r} needs a finite capacity of zero or more "
                    "and a positive weight"
                )

    @classmethod
    def two_way(cls, links: Iterable[tuple[str, str, float]], name: str = "network") -> "Network":
        """A network of two-way links.

        >>> Network.two_way([("A", "B", 10), ("B", "C", 10)]).nodes
        ('A', 'B', 'C')
        """
        forward = [Link(source, target, float(capacity)) for source, target, capacity in links]
        nodes = tuple(dict.fromkeys(node for link in forward for node in link.arc))
        return cls(nodes, tuple(way for link in forward for way in (link, link.reversed())), name)

    @cached_property
    def node_index(self) -> Mapping[str, int]:
        return {node: index for index, node in enumerate(self.nodes)}

    @cached_property
    def link_index(self) -> Mapping[Arc, int]:
        return {link.arc: index for index, link in enumerate(self.links)}

    @cached_property
    def capacities(self) -> Floats:
        return frozen_floats(link.capacity for link in self.links)

    @cached_property
    def link_traits(self) -> tuple[LinkTraits, ...]:
        return tuple(self.traits.get(link.arc, PLAIN) for link in self.links)

    @cached_property
    def delays(self) -> Floats:
        return frozen_floats(each.delay for each in self.link_traits)

    @cached_property
    def losses(self) -> Floats:
        return frozen_floats(each.loss for each in self.link_traits)

    @cached_property
    def pairs(self) -> tuple[Arc, ...]:
        """Each cable once, whichever directions it has. Two nodes have one, unless their links are separate."""
        first: dict[frozenset[Arc], Arc] = {}
        for arc in self.link_index:
            first.setdefault(cable_of(arc), arc)
        return tuple(first.values())

    @cached_property
    def pair_of_link(self) -> Ints:
        """Per link, an index into `pairs`."""
        place = {cable_of(pair): index for index, pair in enumerate(self.pairs)}
        return np.array([place[cable_of(arc)] for arc in self.link_index], dtype=np.int64)

    @cached_property
    def parallels(self) -> Mapping[Arc, list[int]]:
        """Where several separate links lead from one node to another, their indices into `links`."""
        found: dict[Arc, list[int]] = {}
        for index, link in enumerate(self.links):
            found.setdefault((link.source, link.target), []).append(index)
        return {ends: own for ends, own in found.items() if len(own) > 1}

    @cached_property
    def member_counts(self) -> Ints:
        """Per link. More than one make a bundle."""
        return np.array([len(self.circuits_of(arc)) for arc in self.link_index], dtype=np.int64)

    @property
    def circuit_count(self) -> int:
        """The cables, with each member of a bundle counted."""
        return sum(max(len(self.circuits_of(arc)) for arc in cable_of(pair)) for pair in self.pairs)

    def circuits_of(self, arc: Arc) -> tuple[Circuit, ...]:
        return self.circuits.get(arc, (Circuit(),))

    def name_of(self, route: Route, between: str = "-") -> str:
        """Of a link or a route, with the number of each link that has others beside it."""
        return route_in_words(route, between, self.link_index)

    @cached_property
    def matrix_order(self) -> tuple[str, ...]:
        """Whose the rows and columns of a matrix without names are."""
        return self.matrix_nodes or in_matrix_order(self.nodes)

    @cached_property
    def traffic_nodes(self) -> tuple[str, ...]:
        """Those that may send and receive."""
        return tuple(
            node for node in dict.fromkeys(self.matrix_nodes or self.nodes) if node in self.node_index
        )

    def require_node(self, node: str) -> str:
        if node not in self.node_index:
            raise unknown("node", node, self.nodes)
        return node

    def require_known(self, node: str) -> str:
        """As `require_node`, but one that was pruned will do."""
        return node if node in self.dropped else self.require_node(node)

    def arcs_at(self, node: str) -> frozenset[Arc]:
        """Those that fail with it."""
        self.require_node(node)
        return frozenset(arc for arc in self.link_index if node in arc)

    def arcs_between(self, one: str, other: str) -> frozenset[Arc]:
        """The directions that join two nodes, of which there must be one."""
        both = [(self.require_node(one), self.require_node(other)), (other, one)]
        later = (self.links[link].arc for ends in both for link in self.parallels.get(ends, ()))
        arcs = frozenset(arc for arc in (*both, *later) if arc in self.link_index)
        if not arcs:
            raise InputError(f"there is no link between {one!r} and {other!r}")
        return arcs

    def links_along(self, route: Route) -> list[int]:
        """Indices into `links`."""
        try:
            return list(map(self.link_index.__getitem__, arcs_along(route)))
        except KeyError as missing:
            source, target = missing.args[0]
            raise InputError(f"there is no link from {source!r} to {target!r}") from None

    def shortest_over(self, nodes: Route, lengths: Floats) -> Route:
        """The route through these nodes that takes the shortest of any parallel links. `lengths` are per link."""
        if not self.parallels:
            return nodes
        choices = (self.parallels.get(ends) for ends in arcs_along(tuple(nodes)))
        return via(
            nodes, (number_of(self.links[own[lengths[own].argmin()]].arc) if own else 1 for own in choices)
        )

    def lengths_without(self, down: Iterable[Arc], lengths: Floats | None = None) -> Floats:
        """Per link: the `lengths`, or else the weights, and infinity for those that are down."""
        own = np.array([link.weight for link in self.links] if lengths is None else lengths, dtype=float)
        own[[self.link_index[arc] for arc in down if arc in self.link_index]] = np.inf
        return own

    def graph_by(self, lengths: Floats) -> nx.DiGraph:
        """Of the links that are not infinitely long. An edge's `weight` is that of the shortest between its nodes."""
        graph = nx.DiGraph()
        graph.add_nodes_from(self.nodes)
        for (source, target, *_), length in zip(self.links, lengths.tolist(), strict=True):
            if length < graph.get_edge_data(source, target, {"weight": math.inf})["weight"]:
                graph.add_edge(source, target, weight=length)
        return graph

    def to_networkx(self) -> nx.DiGraph:
        """A new graph whose edges have `capacity` and `weight`; of parallel links, the sum and the least."""
        graph = nx.DiGraph(name=self.name)
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from((s, t, {"capacity": c, "weight": w}) for s, t, c, w in self.links)
        for ends, own in self.parallels.items():
            least = min(self.links[link].weight for link in own)
            graph.edges[ends].update(capacity=float(self.capacities[own].sum()), weight=least)
        return graph

    def components(self) -> list[set[str]]:
        """The connected parts, largest first."""
        return sorted(nx.weakly_connected_components(self.to_networkx()), key=len, reverse=True)

    def with_capacities(self, capacities: Iterable[float]) -> "Network":
        links = zip(self.links, capacities, strict=True)
        return replace(self, links=tuple(link._replace(capacity=float(new)) for link, new in links))

    def largest_component(self) -> "Network":
        return self._keeping(self.components()[0], "outside the largest component")

    def without_leaves(self) -> "Network":
        """Remove nodes with one neighbour until none is left, as the Flexile paper does."""
        core = set(nx.k_core(self.to_networkx().to_undirected(), 2))
        if not core:
            raise InputError("the network is a tree, so pruning its leaves leaves nothing")
        return self._keeping(core, "as leaves")

    def _keeping(self, kept: set[str], why: str) -> "Network":
        dropped = [node for node in self.nodes if node not in kept]
        if not dropped:
            return self
        names = ", ".join(dropped[:8]) + (", …" if len(dropped) > 8 else "")
        return replace(
            self,
            nodes=tuple(node for node in self.nodes if node in kept),
            links=tuple(link for link in self.links if link.source in kept and link.target in kept),
            matrix_nodes=self.matrix_order,
            dropped=self.dropped.union(dropped),
            notes=(*self.notes, f"{counted(len(dropped), 'node')} dropped {why}: {names}"),
        )
