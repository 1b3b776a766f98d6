from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import failing, network, networks
from wanlab.algorithms import Problem, builtin_schemes, predict, validate
from wanlab.algorithms.large_flows.detection import SlidingDetector, SpaceSaving, rates_by_link
from wanlab.algorithms.large_flows.scheme import LargeFlows
from wanlab.algorithms.large_flows.weights import WeightAssigner
from wanlab.topologies import Demands, Flow, Link, Network, Scenario, load_network
from wanlab.topologies.prefix_model import PrefixModel, large_flow_demands
from wanlab.topologies.readers.packets import PACKET


@given(networks(8), st.sampled_from(["opt1", "raise", "opt2"]), st.randoms())
def test_the_target_is_the_only_shortest_path_from_every_router_on_it(graph, method, random):
    graph = replace(
        graph, links=tuple(link._replace(weight=random.choice([1, 1, 2, 5])) for link in graph.links)
    )
    weighted, assigner = graph.to_networkx(), WeightAssigner(graph)
    route = tuple(random.choice(sorted(nx.all_simple_paths(weighted, *random.sample(graph.nodes, 2)))))
    for link, weight in zip(graph.links, assigner.weights(assigner.assign(route, method)), strict=True):
        weighted.edges[link.arc]["weight"] = weight
    for place, node in enumerate(route[:-1]):
        assert list(nx.all_shortest_paths(weighted, node, route[-1], "weight")) == [list(route[place:])]


@given(st.lists(st.dictionaries(st.integers(0, 30), st.integers(1, 1500)), max_size=60), st.integers(1, 12))
def test_space_saving_keeps_its_error_bound(batches, counters):
    summary, true = SpaceSaving(counters), Counter()
    for sizes in batches:
        summary.add(sizes)
        true.update(sizes)
    bound = true.total() / counters
    assert len(summary.counts) <= counters
    assert all(flow in summary.counts for flow, size in true.items() if size > bound)
    for flow, count in summary.counts.items():
        assert count - summary.errors[flow] <= true[flow] <= count <= true[flow] + bound


def test_a_flow_that_has_stopped_slides_out_of_the_window():
    packets = np.zeros(400, PACKET)
    packets["time"], packets["size"], packets["target"] = (
        np.arange(400) / 100 + 0.001,
        1000,
        np.repeat([7, 9], 200),
    )
    detector = SlidingDetector("destination", 32, 10, window=2)
    detector.add(packets)
    ((rates, total),) = rates_by_link([detector], 4.0)
    assert {flow.target: rate for flow, rate in rates.items()} == {9: 100_000} and total == 100_000


def test_a_flow_that_has_just_moved_keeps_its_size():
    packets = np.zeros(400, PACKET)
    packets["time"], packets["size"], packets["target"] = np.arange(400) / 200, 1000, [7, 9] * 200
    has_moved = (packets["target"] == 9) & (packets["time"] > 0.08)
    old, new = (SlidingDetector("destination", 32, 10, window=2) for _ in range(2))
    old.add(packets[~has_moved])
    new.add(packets[has_moved])
    parts = [
        rate for rates, _ in rates_by_link([old, new], 2.0) for f, rate in rates.items() if f.target == 9
    ]
    assert parts == [4_000, 96_000]


def _two_flows(**options):
    flows = tuple(Flow("A", "B", 40, hosts=(host, 1)) for host in (1, 2))
    scheme = LargeFlows(**options)
    scheme.prepare(Problem(network("AB AC CB CD DB", 100), Demands(flows)))
    return scheme


def test_one_of_two_flows_is_moved_off_the_shortest_path():
    found = _two_flows().details()
    assert (found["rerouted_flows"], found["lsas"]) == (1, 1)
    assert (found["ospf_performance_ratio"], found["performance_ratio"]) == pytest.approx((2, 1))


def test_after_a_failure_the_flow_finds_a_new_path_with_no_new_decision():
    scheme, scenario = _two_flows(), failing("CB")
    decision, routing = scheme.decision, scheme.allocate(scenario)
    validate(scheme.problem, scenario, routing)
    model = predict(scheme.problem, scenario, routing)
    assert scheme.decision is decision and not model.loss.any()
    assert model.carried[scheme.problem.network.link_index["D", "B"]] == 40


def test_flows_stay_where_moving_them_gains_nothing():
    scheme = LargeFlows()
    scheme.prepare(Problem(network("AB AC CB", 100), Demands((Flow("A", "B", 40),))))
    assert not scheme.decision.routes


@pytest.mark.parametrize("k", [20, "any"])
def test_the_default_rounding_is_near_the_bound_and_no_worse_than_lfra(k):
    graph = load_network("sndlib/nobel-eu", capacity=2488)
    given_problem, ratios = Problem(graph, large_flow_demands(graph, 15)), []
    for rounding in ("search", "lfra"):
        scheme = LargeFlows(k=k, rounding=rounding)
        scheme.prepare(given_problem)
        validate(given_problem, Scenario(), scheme.allocate(Scenario()))
        ratios.append(scheme.details()["performance_ratio"])
    assert 1 - 1e-6 <= ratios[0] <= min(1.03, ratios[1])


def test_the_prefix_model_advises_the_papers_eight_bits():
    assert PrefixModel().advise() == 8


def test_background_stays_on_the_link_that_it_was_drawn_for():
    links = [Link("A", "B", 100, 1), Link("B", "C", 100, 1), Link("A", "C", 1000, 3), Link("B", "D", 100, 1)]
    links.append(Link("A", "D", 1000, 2))  # a tie
    network = Network(tuple("ABCD"), (*links, *(each.reversed() for each in links)))
    demands = large_flow_demands(network, 0, background_shares=(0.1, 0.1))
    given_problem, scheme = Problem(network, demands), builtin_schemes()["ecmp"]()
    scheme.prepare(given_problem)
    load = predict(given_problem, Scenario(), scheme.allocate(Scenario())).offered
    assert load == pytest.approx([10, 10, 0, 10, 0] * 2)
    assert demands.notes[0].startswith("4 of the 10 link directions get no background")
