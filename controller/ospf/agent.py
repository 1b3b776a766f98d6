"""One router's view of the network, and the ACL entries that follow from it (Geng et al., Section 7.1.1)."""

from collections.abc import Mapping

import networkx as nx

from wanlab.algorithms.large_flows.adverts import Advert, FlowKey
from wanlab.algorithms.routing import Match, Segment, Split
from wanlab.controller.ospf import lsas
from wanlab.topologies.addresses import Addressing
from wanlab.topologies.network import Arc

_TIE = 1 + 1e-12


class RouterAgent:
    def __init__(self, addresses: Addressing, node: str) -> None:
        self._addresses, self._node = addresses, node
        self.neighbours: dict[str, dict[str, int]] = {}
        """By router, as its LSA lists them."""
        self.adverts: dict[tuple[int, int], Advert] = {}

    def learn(self, lsa: bytes, is_there: bool) -> None:
        header = lsas.header_of(lsa)
        is_there = is_there and header.age < lsas.MAX_AGE
        if header.kind == lsas.ROUTER:
            listed = lsas.neighbours_in(lsa, self._addresses) if is_there else {}
            self.neighbours[self._addresses.place_of(header.router)[0]] = listed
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
        if not nx.has_path(own, pair[0], self._node) or set(own[self._node]) == set(usual[self._node]):
            return ()
        return tuple(Segment((self._node, onward)) for onward in sorted(own[self._node]))

    def _shortest_paths(self, target: str, costs: Mapping[Arc, float]) -> nx.DiGraph:
        """Their links. As in OSPF, a link counts only if both its ends list it."""
        graph = nx.DiGraph()
        graph.add_nodes_from(self._addresses.network.nodes)
        graph.add_weighted_edges_from(
            (node, other, costs.get((node, other), cost))
            for node, listed in self.neighbours.items()
            for other, cost in listed.items()
            if node in self.neighbours.get(other, ())
        )
        left = nx.single_source_dijkstra_path_length(graph.reverse(copy=False), target)
        graph.remove_edges_from(
            [
                (a, b)
                for a, b, cost in graph.edges(data="weight")
                if b not in left or cost + left[b] > left[a] * _TIE
            ]
        )
        return graph
