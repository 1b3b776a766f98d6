"""One router's view of the network, and the ACL entries that follow from it (Geng et al., Section 7.1.1)."""

from collections.abc import Mapping

import networkx as nx

from wanlab.algorithms.baselines.ecmp import TIE
from wanlab.algorithms.large_flows.adverts import Advert, FlowKey
from wanlab.algorithms.routing import Match, Segment, Split
from wanlab.controller.ospf import lsas
from wanlab.topologies.addresses import Addressing
from wanlab.topologies.routes import Arc, number_of


class RouterAgent:
    def __init__(self, addresses: Addressing, node: str, arcs: Mapping[str, Mapping[int, Arc]]) -> None:
        """`arcs` has each router's links, by the index of their interface."""
        self._addresses, self._node, self._arcs = addresses, node, arcs
        self.links: dict[str, dict[Arc, int]] = {}
        """By router, with their costs, as its LSA lists them."""
        self.adverts: dict[tuple[int, int], Advert] = {}

    def learn(self, lsa: bytes, is_there: bool) -> None:
        header = lsas.header_of(lsa)
        is_there = is_there and header.age < lsas.MAX_AGE
        if header.kind == lsas.ROUTER:
            router, costs = self._addresses.place_of(header.router)[0], lsas.costs_in(lsa) if is_there else {}
            self.links[router] = {self._arcs[router][interface]: cost for interface, cost in costs.items()}
        elif header.is_ours and is_there:
            self.adverts[header.router, header.identity] = lsas.advert_in(lsa, self._addresses)
        elif header.is_ours:
            self.adverts.pop((header.router, header.identity), None)

    def acl(self) -> list[Split]:
        """An entry for each flow that comes this way, and is to leave by other links than its target's usual ones."""
        costs: dict[FlowKey, dict[Arc, float]] = {}
        for advert in self.adverts.values():
            for flow in advert.flows:
                costs.setdefault(flow, {})[advert.arc] = advert.cost
        found: dict[object, tuple[Segment, ...]] = {}
        entries = []
        for (pair, within), own in costs.items():
            if (key := (pair, frozenset(own.items()))) not in found:
                found[key] = self._other_way(pair, own)
            if ways := found[key]:
                entries.append(Split(self._node, Match(*pair, within=within), ways, (1.0,) * len(ways), 1))
        return entries

    def _other_way(self, pair: Arc, costs: Mapping[Arc, float]) -> tuple[Segment, ...]:
        own, usual = (self._shortest_paths(pair[1], each) for each in (costs, {}))
        ways, usual_ways = ([arc for *_, arc in each.edges(self._node, keys=True)] for each in (own, usual))
        if not nx.has_path(own, pair[0], self._node) or set(ways) == set(usual_ways):
            return ()
        return tuple(map(Segment, sorted(ways, key=lambda arc: (arc[1], number_of(arc)))))

    def _shortest_paths(self, target: str, costs: Mapping[Arc, float]) -> nx.MultiDiGraph:
        """Their links, each under its arc. As in OSPF, a link counts only if both its ends list it."""
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(self._addresses.network.nodes)
        graph.add_edges_from(
            (*arc, arc, {"weight": costs.get(arc, cost)})
            for listed in self.links.values()
            for arc, cost in listed.items()
            if arc[::-1] in self.links.get(arc[1], ())
        )
        left = nx.single_source_dijkstra_path_length(graph.reverse(copy=False), target)
        graph.remove_edges_from(
            [
                (a, b, arc)
                for a, b, arc, cost in graph.edges(keys=True, data="weight")
                if b not in left or cost + left[b] > left[a] * TIE
            ]
        )
        return graph
