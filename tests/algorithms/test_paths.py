from itertools import islice, pairwise, permutations

import networkx as nx
import pytest
from hypothesis import given

from tests.support import network, networks
from wanlab.algorithms import TunnelRule
from wanlab.topologies import Link, Network


def all_routes(rule, graph):
    return rule.routes(graph, list(permutations(graph.nodes, 2)))


@given(networks(most=8))
def test_disjoint_routes_are_a_minimum_cost_flow(graph):
    unit = nx.DiGraph((s, t, {"capacity": 1, "weight": round(10 / c)}) for s, t, c, _ in graph.links)
    for (source, target), routes in all_routes(TunnelRule("disjoint", 3), graph).items():
        arcs = [arc for route in routes for arc in pairwise(route)]
        assert len(set(map(frozenset, arcs))) == len(arcs)
        assert {(route[0], route[-1]) for route in routes} == {(source, target)}
        assert len(routes) == min(3, nx.edge_connectivity(unit, source, target))
        lengths = [nx.path_weight(unit, route, "weight") for route in routes]
        asking = unit.copy()
        nx.set_node_attributes(asking, {source: -len(routes), target: len(routes)}, "demand")
        assert sum(lengths) == nx.min_cost_flow_cost(asking)
        assert lengths == sorted(lengths)


def test_disjoint_routes_avoid_the_shortest_path_when_it_is_a_trap():
    trap = network("SA AB BT AC CD DT SE EF FB")
    assert sorted(TunnelRule().routes(trap, [("S", "T")])["S", "T"]) == [tuple("SACDT"), tuple("SEFBT")]


@given(networks())
def test_shortest_routes_agree_with_networkx(graph):
    for pair, routes in all_routes(TunnelRule("shortest", 4), graph).items():
        expected = islice(nx.shortest_simple_paths(graph.to_networkx(), *pair), 4)
        assert list(map(len, routes)) == list(map(len, expected))
        assert len(set(routes)) == len(routes)


@pytest.mark.parametrize("method", ["shortest", "disjoint"])
def test_direction_and_zero_capacity_are_respected(method):
    graph = Network(tuple("ABC"), (Link("A", "B", 1), Link("B", "C", 0)))
    assert {pair: routes for pair, routes in all_routes(TunnelRule(method), graph).items() if routes} == {
        ("A", "B"): [("A", "B")]
    }
