"""Bundles and separate links under every scheme, each against a network that needs neither."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import losses, perc_losses
from wanlab.algorithms import Problem, TunnelRule, predict, validate
from wanlab.algorithms.paths.rules import TUNNEL_METHODS
from wanlab.algorithms.planning.catalog import builtin_schemes
from wanlab.algorithms.programs.utilization import least_utilization
from wanlab.topologies import (
    Demands,
    Flow,
    Network,
    Risk,
    Scenario,
    independent_failures,
    link_risks,
    single_failures,
)
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.routes import arcs_along, via
from wanlab.topologies.scenarios import scenario_of

SCHEMES = builtin_schemes()
VARIANTS = [
    *((name, {}) for name in SCHEMES),
    ("fleischer", {"form": "edge"}),
    ("ncflow", {"form": "paper", "clusters": 2}),
    ("ncflow", {"form": "priced", "clusters": 2}),
    ("bounded-tables", {"paths": "any"}),
    ("large-flows", {"k": None}),
    ("large-flows", {"lsa": "raise"}),
]
PAIRS = ("AB", "BC", "CD", "DA", "AC")
every_scheme = pytest.mark.parametrize(("name", "options"), VARIANTS, ids=str)


def built(links, parallel):
    builder = NetworkBuilder("test")
    for (one, other), capacity, weight in links:
        builder.add_link(one, other, capacity, weight, two_way=True)
    return builder.build(parallel=parallel)


def demands(**rates):
    return Demands(tuple(Flow(*pair, rate) for pair, rate in rates.items()))


def planned(name, options, problem, scenario=None):
    scheme, scenario = SCHEMES[name](**options), scenario or Scenario()
    scheme.prepare(problem)
    validate(problem, scenario, routing := scheme.allocate(scenario))
    return routing


@every_scheme
@settings(max_examples=3)
@given(
    st.lists(st.tuples(st.sampled_from(PAIRS), st.sampled_from([1, 3, 10])), min_size=1, max_size=4),
    st.lists(st.integers(1, 25), min_size=3, max_size=3),
)
def test_an_intact_bundle_gives_what_the_merged_link_does(name, options, more, rates):
    links = [(pair, capacity, 1) for pair, capacity in (*((pair, 5) for pair in PAIRS), *more)]
    asked = demands(**dict(zip(("AC", "BD", "DA"), rates, strict=True)))
    bundled, merged = (Problem(built(links, kind), asked) for kind in (None, "merged"))
    ours, theirs = planned(name, options, bundled), planned(name, options, merged)
    assert bundled.network.circuit_count == len(links) and merged.network.circuit_count == len(PAIRS)
    assert list(ours.rates) == list(theirs.rates) and list(ours.splits) == list(theirs.splits)


@every_scheme
@pytest.mark.parametrize("parallel", ["bundle", "separate"])
def test_every_scheme_fits_what_each_circuit_leaves_and_uses_it(name, options, parallel):
    """The first circuit is the thin one, on which a scheme would land that lost track of the others."""
    links = [("AB", 2, 1), ("AB", 10, 1), ("BC", 1, 1), ("BC", 20, 1), ("BC", 20, 1), ("CD", 50, 1)]
    network = built(links, parallel)
    problem = Problem(network, demands(AD=30, CA=30), single_failures(link_risks(network)[:-1], 0.0001))
    problem = replace(problem, tunnel_rule=TunnelRule("shortest", 6))
    carried = 30 * (1 - losses(SCHEMES[name](**options), problem))  # the validator has passed each plan
    keeps_to_the_thinnest = name == "ffc" or (parallel == "separate" and name in ("ecmp", "ospf"))
    assert keeps_to_the_thinnest or carried[0].sum() > 2 * 2.01


@pytest.mark.parametrize(
    "name", ["smore", "max-flow", "edge-flow", "flexile", "swan-throughput", "swan-maxmin"]
)
def test_a_bundle_that_has_lost_a_member_is_a_thinner_link(name):
    links = [("AB", 6, 1), ("AB", 2, 1), ("BC", 9, 1), ("AC", 3, 1)]
    bundled, thinner = (Problem(built(own, None), demands(AB=9, AC=9)) for own in (links, links[1:]))
    scenario = scenario_of([Risk.of_link(bundled.network, "B", "A", 1)], 1.0)
    ours = planned(name, {}, replace(bundled, scenarios=(scenario,)), scenario)
    assert ours.rates.sum() == pytest.approx(planned(name, {}, thinner).rates.sum(), rel=1e-5) == 5


@pytest.mark.parametrize(
    "name", ["smore", "flexile", "flexile-ip", "teavar", "cvar-flow-st", "cvar-flow-ad", "ffc"]
)
@pytest.mark.parametrize("parallel", ["bundle", "separate"])
@pytest.mark.parametrize(("demand", "lost"), [(80, 0), (125, 0.2)])
def test_the_percentile_counts_on_one_of_two_circuits(name, parallel, demand, lost):
    network = built([("AB", 100, 1)] * 2, parallel)
    problem = Problem(network, demands(AB=demand), independent_failures(link_risks(network), [0.005] * 2))
    assert perc_losses(SCHEMES[name](), problem) == pytest.approx([lost], abs=1e-5)


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.sampled_from(PAIRS), st.sampled_from([1, 4]), st.sampled_from([1, 2])),
        min_size=1,
        max_size=4,
    )
)
def test_separate_links_load_as_if_each_had_a_node_in_its_middle(more):
    first = [(pair, 3, 2 if pair == "AC" else 1) for pair in PAIRS]
    halves = [
        (ends, rate, weight / 2)
        for n, (pair, rate, weight) in enumerate(more)
        for ends in (f"{pair[0]}{n}", f"{n}{pair[1]}")
    ]
    asked = demands(AC=9, BD=5, DA=4)
    ours, theirs = (
        Problem(built([*first, *more], "separate"), asked),
        Problem(built([*first, *halves], None), asked),
    )
    loads = [predict(each, Scenario(), planned("ecmp", {}, each), "open") for each in (ours, theirs)]
    assert loads[0].delivered == pytest.approx(loads[1].delivered)
    assert least_utilization(ours.network, asked) == pytest.approx(least_utilization(theirs.network, asked))
    most = planned("edge-flow", {}, theirs).rates.sum()
    for name, options, near in (
        ("edge-flow", {}, 1e-5),
        ("bounded-tables", {"paths": "any"}, 1e-5),
        ("ncflow", {"form": "any-path"}, 0.02),
    ):
        assert planned(name, options, ours).rates.sum() == pytest.approx(most, rel=near)


@pytest.mark.parametrize("method", TUNNEL_METHODS)
def test_tunnels_tell_parallel_links_apart(method):
    network = built([("AB", 1, 1), ("AB", 1, 1), ("BC", 1, 1), ("BC", 1, 1)], "separate")
    routes = TunnelRule(method, 4).routes(network, [("A", "C")])["A", "C"]
    assert len(set(routes)) == len(routes) > 1 and {tuple(route) for route in routes} == {("A", "B", "C")}
    assert len({arc for route in routes for arc in arcs_along(route)}) == 4


def test_the_one_shortest_tunnel_keeps_off_a_backup():
    network = built([("AB", 100, 1000), ("AB", 10, 10)], None)
    assert TunnelRule("shortest", 1).routes(network, [("A", "B")]) == {("A", "B"): [via("AB", [2])]}


@pytest.mark.parametrize("options", [{"lsa": "opt1"}, {"lsa": "raise"}, {"k": None}], ids=str)
def test_large_flows_are_steered_onto_one_of_two_links(options):
    network = built([("AB", 10, 1), ("AB", 100, 1)], "separate")
    problem = Problem(network, demands(AB=60))
    routing = planned("large-flows", options, problem)
    assert predict(problem, Scenario(), routing, "open").offered[network.link_index[via("AB", [2])]] == 60


def test_a_program_that_knows_no_parallel_links_still_reads_the_network():
    network = built([("AB", 10, 1), ("AB", 100, 5)], None)
    assert [capacity for _, _, capacity, _ in network.links] == [10, 10, 100, 100]
    assert network.to_networkx().edges["A", "B"] == {"capacity": 110, "weight": 1}
    assert Network(network.nodes, network.links).with_capacities([1, 2, 3, 4]).pairs == network.pairs
