"""A WAN in which some routers are opened into their own switches."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import networkx as nx
import numpy as np

from wanlab.common.arrays import Floats, Ints
from wanlab.common.errors import InputError
from wanlab.topologies.network import Network
from wanlab.topologies.routes import Arc, Route

_LAST_RESORT = 1e6
"""Times the length of all other links together."""


@dataclass(frozen=True, kw_only=True)
class OpenedNetwork(Network):
    """A router's node stays as its site, with the host. It is joined to the L1 switches, and forwards for no other."""

    wan: Network = field(compare=False)
    """With each router as one node."""
    router_of: Mapping[str, str] = field(compare=False)
    """For each of their switches."""
    trunks: Mapping[Arc, tuple[Arc, ...]] = field(compare=False)
    """For each direction of a WAN link at such a router, the links that make it up, even if they are missing.

    Other links are the WAN's own.
    """

    @cached_property
    def routers(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.router_of.values()))

    @cached_property
    def wan_links(self) -> Ints:
        """Per link, the index of the WAN's link that it is part of; -1 inside a router."""
        whole = {arc: place for own, place in self.wan.link_index.items() for arc in self.parts_of(own)}
        return np.array([whole.get(arc, -1) for arc in self.link_index], dtype=np.int64)

    def parts_of(self, arc: Arc) -> tuple[Arc, ...]:
        return self.trunks.get(arc, (arc,))

    def internal_pairs(self) -> Iterator[Arc]:
        """The cables between a router's L1 and L2 switches."""
        router_of = self.router_of.get
        return (pair for pair in self.pairs if router_of(pair[0], 0) == router_of(pair[1], 1))

    def arcs_at(self, node: str) -> frozenset[Arc]:
        own = {self.require_node(node), *(each for each, router in self.router_of.items() if router == node)}
        return frozenset(arc for arc in self.link_index if not own.isdisjoint(arc))

    def arcs_between(self, one: str, other: str) -> frozenset[Arc]:
        for switch, site in ((one, other), (other, one)):
            if self.router_of.get(switch) == site:
                raise InputError(
                    f"the way from the site {site!r} into its router cannot fail; {switch!r} can"
                )
            ends = {arc[0] for arc in self.link_index if arc[1] == site} | {
                a[1] for a in self.link_index if a[0] == site
            }
            own = sorted(each for each in ends if self.router_of.get(each, "") == self.router_of.get(switch))
            if own and switch not in own and site not in self.router_of:
                raise InputError(
                    f"the trunk from {site!r} has no link on {switch!r}, but on {', '.join(own)}"
                )
        return super().arcs_between(one, other)

    def graph_by(self, lengths: Floats) -> nx.DiGraph:
        """A shortest path leads through a site only where there is no other, and `shortest_over` then drops it."""
        at_site = np.array([link.source in self.routers for link in self.links])
        return super().graph_by(lengths + at_site * _LAST_RESORT * lengths[np.isfinite(lengths)].sum())

    def shortest_over(self, nodes: Route, lengths: Floats) -> Route:
        return super().shortest_over(nodes, lengths) if set(self.routers).isdisjoint(nodes[1:-1]) else ()


def wan_of(network: Network) -> Network:
    return network.wan if isinstance(network, OpenedNetwork) else network


def on_the_wan(network: Network, loads: Floats) -> tuple[Floats, Floats]:
    """Loads and capacities, with the links of a trunk as one, and none of a router's inside."""
    if not isinstance(network, OpenedNetwork):
        return loads, network.capacities
    load, capacity = (np.bincount(network.wan_links + 1, each)[1:] for each in (loads, network.capacities))
    return load.astype(float), capacity.astype(float)
