import json
from dataclasses import replace
from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import failing, losses, network, networks, problem, problems, total_flow
from wanlab.algorithms import Problem, TunnelRule
from wanlab.algorithms.baselines.edge_flow import EdgeFlow
from wanlab.algorithms.baselines.fleischer import Fleischer
from wanlab.algorithms.baselines.max_flow import MaxFlow
from wanlab.algorithms.ncflow.clustering import METHODS, find_clusters
from wanlab.algorithms.ncflow.scheme import NcFlow
from wanlab.algorithms.paths import cache
from wanlab.algorithms.paths.graph import connected_flows
from wanlab.algorithms.programs.utilization import least_utilization
from wanlab.controller.changes import GroupChange, changes_between
from wanlab.controller.compiler import compile_routing
from wanlab.topologies import (
    Demands,
    Flow,
    InputError,
    Link,
    Network,
    Scenario,
    generate_demands,
    link_risks,
    load_network,
    single_failures,
)
from wanlab.topologies.addresses import Addressing
from wanlab.topologies.generators import mesh

ANY_PATH = TunnelRule("shortest", 30)
both_forms = pytest.mark.parametrize("form", ["priced", "paper"])


def directed(arcs, demands):
    nodes = tuple(dict.fromkeys(str(node) for arc in arcs for node in arc[:2]))
    graph = Network(nodes, tuple(Link(str(s), str(t), c) for s, t, c in arcs))
    return Problem(graph, Demands(tuple(Flow(str(s), str(t), d) for s, t, d in demands)))


@pytest.fixture(scope="module")
def geant():
    graph = load_network("zoo/Geant2012")
    return Problem(graph, generate_demands(graph, "gravity", 60_000))


@both_forms
@settings(max_examples=25)
@given(problems(most=9, flows=25), st.sampled_from(list(METHODS)), st.integers(1, 4))
def test_every_allocation_is_feasible_end_to_end(form, drawn, method, clusters):
    drawn = replace(drawn, scenarios=drawn.scenarios[:4])
    carried = (1 - losses(NcFlow(method, clusters, form=form), drawn)[0]) @ drawn.demands.rates
    assert 0 < carried <= total_flow(EdgeFlow(), drawn) * (1 + 1e-6)


@both_forms
def test_the_published_small_cases(datasets, form):
    for name, case in json.loads((datasets / "ncflow-small-cases.json").read_text()).items():
        given = directed(case["arcs"], case["demands"])
        clusters = [
            [str(n) for n, c in enumerate(case["clusters"]) if c == each] for each in set(case["clusters"])
        ]
        assert total_flow(EdgeFlow(), given) == pytest.approx(case["optimum"]), name
        found = total_flow(NcFlow(clusters=clusters, form=form), given)
        assert found <= case["optimum"] + 1e-6, name
        # Half of optgap4's optimum leaves its source cluster and comes back, which no course may.
        if form == "priced":
            assert found == pytest.approx(case["optimum"] / (2 if name == "optgap4" else 1), rel=0.002), name


@both_forms
@pytest.mark.parametrize("middle", [[], ["up", "down"]])
def test_figure_8_where_bundles_hide_a_disagreement(form, middle):
    """Each source has a wide way out that leads only to the other's target; `middle` makes it Figure 8b."""
    wide = [("s1", "up", 9), ("up", "t2", 9), ("s2", "down", 9), ("down", "t1", 9)]
    narrow = [("s1", "down", 0.01), ("s2", "up", 0.01)]
    given = directed(wide + narrow, [("s1", "t1", 1), ("s2", "t2", 1)])
    clusters = (
        [["s1", "s2"], ["t1", "t2"], *([node] for node in middle)]
        if middle
        else [["s1", "s2", "up", "down"], ["t1", "t2"]]
    )
    assert 0.01 - 1e-9 <= total_flow(NcFlow(clusters=clusters, form=form), given) <= 0.02 + 1e-9


@both_forms
@settings(max_examples=15)
@given(problems(most=5, flows=10))
def test_theorem_2_one_cluster_or_all_alone(form, drawn):
    drawn, best = replace(drawn, tunnel_rule=ANY_PATH), total_flow(EdgeFlow(), drawn)
    for clusters in (1, len(drawn.network.nodes)):
        assert total_flow(NcFlow(clusters=clusters, iterations=16, form=form), drawn) == pytest.approx(
            best, rel=1e-5
        )


@both_forms
@settings(max_examples=15)
@given(st.lists(networks(most=4), min_size=2, max_size=4), st.integers(0, 99))
def test_theorem_2_a_tree_of_clusters_with_demands_that_fit(form, parts, seed):
    links = [
        (f"{n}{s}", f"{n}{t}", part.links[part.link_index[s, t]].capacity)
        for n, part in enumerate(parts)
        for s, t in part.pairs
    ]
    graph = Network.two_way([*links, *((f"{n // 2}B", f"{n + 1}A", 20) for n in range(len(parts) - 1))])
    demands = generate_demands(graph, "bimodal", 1, seed)
    demands = demands.scaled(0.999 / least_utilization(graph, demands))
    scheme = NcFlow(
        clusters=[[f"{n}{node}" for node in part.nodes] for n, part in enumerate(parts)], form=form
    )
    assert total_flow(scheme, Problem(graph, demands, tunnel_rule=ANY_PATH)) == pytest.approx(
        demands.total, rel=1e-5
    )


def test_iterations_add_flow_and_prices_add_more(geant):
    once, paper, priced = (
        total_flow(NcFlow(**options), geant)
        for options in ({"form": "paper", "iterations": 1}, {"form": "paper"}, {"form": "priced"})
    )
    assert once < paper < priced
    assert priced > 0.97 * total_flow(MaxFlow(), geant)


def test_only_weights_change_between_allocations(geant):
    scheme, plan = NcFlow(clusters=6), Addressing(geant.network)
    scheme.prepare(geant)
    before = compile_routing(scheme.allocate(Scenario()), plan)
    failure = Scenario(failed=geant.network.arcs_between("DE", "CZ"), rates=tuple(geant.demands.rates[::-1]))
    after = compile_routing(scheme.allocate(failure), plan, before)
    changes = [
        c
        for node in plan.network.nodes
        for _, c in changes_between(before.switches[node], after.switches[node])
    ]
    assert changes
    assert all(isinstance(change, GroupChange) and change.group and not change.is_new for change in changes)


def test_flow_is_reallocated_after_a_failure():
    ring = problem("AB BC CD DE EF FA", AC=1)
    assert total_flow(NcFlow(clusters=["AB", "CD", "EF"]), ring, failing("BC")) == pytest.approx(1)


@pytest.mark.parametrize("options", [{}, {"form": "priced"}, {"clusters": 2, "iterations": 1}])
@settings(max_examples=15)
@given(problems(most=8, flows=12))
def test_no_flow_is_cut_off_while_the_network_joins_its_ends(options, drawn):
    drawn = replace(
        drawn, demands=drawn.demands.scaled(0.9 / drawn.demands.total), tunnel_rule=TunnelRule(k=1)
    )
    drawn = replace(drawn, scenarios=single_failures(link_risks(drawn.network), 0.001))
    joined = np.array([connected_flows(drawn.network, drawn.demands, each) for each in drawn.scenarios])
    assert losses(NcFlow(**options), drawn) == pytest.approx(1 - joined, abs=1e-6)


def test_a_detour_goes_first_where_the_others_can_give_way():
    given = problem("AB AC CB AD DC", AB=1, AC=1)
    tunnels = {("A", "B"): [tuple("AB")], ("A", "C"): [tuple("AC"), tuple("ADC")]}
    assert total_flow(NcFlow(), replace(given, tunnel_rule=tunnels), failing("AB")) == pytest.approx(2)


def test_the_form_follows_the_problem_unless_clusters_are_asked_for(geant):
    def form_of(scheme, given):
        scheme.prepare(given)
        return scheme.details()["form"]

    grid = mesh(8, 7, 10)
    assert form_of(NcFlow(), geant) == "tunnels"
    assert form_of(NcFlow(clusters=5), geant) == "priced"
    assert form_of(NcFlow(), Problem(grid, generate_demands(grid, "uniform", 1))) == "any-path"
    with pytest.raises(InputError, match="'form: tunnels' takes no"):
        form_of(NcFlow(clusters=5, form="tunnels"), geant)


@pytest.mark.parametrize("method", METHODS)
def test_clusters_are_connected(geant, method):
    cluster_of, graph = find_clusters(geant.network, method, 6, 1), geant.network.to_networkx()
    assert 6 <= cluster_of.max() + 1 <= 9
    for cluster in set(cluster_of):
        assert nx.is_strongly_connected(graph.subgraph(np.array(geant.network.nodes)[cluster_of == cluster]))


def test_the_search_keeps_a_clustering_as_good_as_any_on_past_demands():
    graph = load_network("zoo/Ibm")
    demands, scheme = generate_demands(graph, "gravity", 1), NcFlow("search")
    scheme.prepare(Problem(graph, demands, past_rates=(demands.rates * 30_000,)))
    tried = scheme.details()["cluster_search"]
    (chosen,) = (each for each in tried if each.get("chosen"))
    assert len(tried) == 9
    assert chosen["total_flow"] >= 0.995 * max(each["total_flow"] for each in tried) > 10_000


def test_a_node_in_no_cluster_is_named():
    with pytest.raises(InputError, match="node 'C' must be in one cluster"):
        NcFlow(clusters=["AB"]).prepare(problem("AB BC", AC=1))


@pytest.mark.parametrize(("form", "exact"), [("path", MaxFlow), ("edge", EdgeFlow)])
@settings(max_examples=10)
@given(problems())
def test_fleischer_keeps_its_guarantee(form, exact, drawn):
    assert total_flow(Fleischer(form, 0.05), drawn) >= 0.9 * total_flow(exact(), drawn)


def test_concurrent_flow_and_a_cost_budget():
    line = problem("AB BC", AB=1, BC=1, AC=1)
    assert total_flow(MaxFlow("concurrent"), line) == pytest.approx(1.5)
    assert total_flow(MaxFlow(budget=1), problem("AB BC", AC=1)) == pytest.approx(0.5)


def test_a_warm_start_finds_the_same_total(geant):
    warm, changed = MaxFlow(warm_start=True), Scenario(rates=tuple(geant.demands.rates[::-1]))
    total_flow(warm, geant)
    assert warm.allocate(changed).rates.sum() == pytest.approx(total_flow(MaxFlow(), geant, changed))


def test_cached_routes_are_keyed_by_content_and_survive_damage(monkeypatch, tmp_path):
    monkeypatch.setenv("WANLAB_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "MIN_PAIRS", 1)
    graph, pairs = network("AB BC CD DA"), list(permutations("ABCD", 2))
    first = TunnelRule(k=1).routes(graph, pairs)
    (stored,) = tmp_path.iterdir()
    written = stored.stat().st_mtime_ns
    assert (TunnelRule(k=1).routes(graph, pairs), stored.stat().st_mtime_ns) == (first, written)
    assert TunnelRule(k=1).routes(graph.with_capacities([0.1, 0.1, *[1] * 6]), pairs)["A", "B"] == [
        tuple("ADCB")
    ]
    stored.write_bytes(stored.read_bytes()[:99])
    assert TunnelRule(k=1).routes(graph, pairs) == first
