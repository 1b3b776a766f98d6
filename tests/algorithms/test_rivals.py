from dataclasses import replace
from itertools import combinations, pairwise, permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

from tests.support import failing, network, networks, problem, problems
from wanlab.algorithms import Problem, TunnelRule
from wanlab.algorithms.baselines.ffc import Ffc
from wanlab.algorithms.baselines.swan import SwanMaxMin, SwanThroughput
from wanlab.algorithms.baselines.teavar import TeavarStar
from wanlab.topologies import Demands, Flow, Scenario, TrafficClass, link_risks, load_network, single_failures


def rates(scheme, given, scenario=None):
    scheme.prepare(given)
    return scheme.allocate(scenario or Scenario()).rates


def test_swan_throughput_starves_the_long_flow_and_max_min_does_not():
    line = problem("AB BC", AB=1, BC=1, AC=1)
    assert rates(SwanThroughput(), line) == pytest.approx([1, 1, 0])
    assert rates(SwanMaxMin(), line).min() >= 0.25


def test_swan_max_min_is_fair_in_rates_not_in_shares():
    assert rates(SwanMaxMin(), problem("AB BC", AC=0.1, BC=100)) == pytest.approx([0.1, 0.9])


def test_swan_fixes_the_high_classs_routes_before_the_low_class():
    flows = (Flow("A", "B", 1, "high"), Flow("A", "B", 1, "low"))
    demands = Demands(flows, (TrafficClass("high"), TrafficClass("low")))
    given = Problem(network("AB AC CB"), demands, class_tunnel_rules={"low": TunnelRule("shortest", 1)})
    assert rates(SwanThroughput(), given) == pytest.approx([1, 0])


@pytest.mark.parametrize("scheme", [SwanThroughput, SwanMaxMin])
def test_what_swan_leaves_the_low_class_depends_on_the_high_classs_tunnels(scheme):
    flows = (Flow("A", "B", 1, "high"), Flow("A", "C", 1, "low"))
    demands = Demands(flows, (TrafficClass("high"), TrafficClass("low")))
    given = Problem(network("AB AC CB"), demands, class_tunnel_rules={"low": TunnelRule("shortest", 1)})
    assert rates(scheme(), given) == pytest.approx([1, 1])
    assert rates(scheme(higher_classes="longest"), given) == pytest.approx([1, 0])


@settings(max_examples=15)
@given(problems())
def test_ffc_keeps_its_rates_through_any_failure_it_planned_for(drawn):
    for count in (1, 2):
        scheme = Ffc(count)
        granted = rates(scheme, drawn)
        for links in combinations(drawn.network.pairs, count):
            assert scheme.allocate(failing(" ".join(map("".join, links)))).rates == pytest.approx(
                granted, abs=1e-6
            )


def test_ffc_admits_what_the_paths_left_can_carry():
    three_paths = problem("AZ AB BZ AC CZ", AZ=9)
    assert [rates(Ffc(count), three_paths)[0] for count in range(4)] == pytest.approx([3, 2, 1, 0])


@pytest.mark.parametrize(("chance", "admitted"), [(0.0001, 2), (0.01, 1)])
def test_teavar_star_admits_what_is_left_at_the_percentile(chance, admitted):
    given = problem("AZ AB BZ", AZ=2)
    given = replace(given, scenarios=single_failures(link_risks(given.network), chance))
    assert rates(TeavarStar(), given) == pytest.approx([admitted])


@settings(max_examples=15)
@given(networks(most=7))
def test_the_papers_tunnels_survive_any_single_failure_that_can_be_survived(graph):
    pairs = list(permutations(graph.nodes, 2))
    high, low = (
        TunnelRule("survivable", 3).routes(graph, pairs),
        TunnelRule("survivable-plus", 6).routes(graph, pairs),
    )
    for pair in pairs:
        common = set.intersection(*(set(pairwise(route)) for route in high[pair]))
        assert bool(common) == (nx.edge_connectivity(graph.to_networkx(), *pair) < 2)
        assert len(set(low[pair])) == len(low[pair]) <= 6
        assert len(low[pair]) >= len(high[pair])


def test_racke_tunnels_are_simple_paths_and_diverse():
    ibm = load_network("zoo/Ibm").without_leaves()
    table = TunnelRule("racke", 4).routes(ibm, list(permutations(ibm.nodes, 2)))
    graph = ibm.to_networkx()
    assert all(
        nx.is_simple_path(graph, r) and (r[0], r[-1]) == pair
        for pair, routes in table.items()
        for r in routes
    )
    assert (
        np.mean([not set.intersection(*(set(pairwise(r)) for r in routes)) for routes in table.values()])
        > 0.7
    )
