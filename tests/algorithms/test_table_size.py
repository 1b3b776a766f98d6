import math
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import problem, problems
from wanlab.algorithms import Problem, TunnelRule, validate
from wanlab.algorithms.bounded_tables import flow_lp
from wanlab.algorithms.bounded_tables.flow_lp import PathSet
from wanlab.algorithms.bounded_tables.scheme import BoundedTables, BoundedTablesGreedy
from wanlab.algorithms.compiling import compiled
from wanlab.algorithms.planning.rule_limits import FIXED_RULES, count_rules
from wanlab.algorithms.programs import packing_responses
from wanlab.algorithms.programs.smoothed_packing import compile_responses
from wanlab.topologies import Demands, Flow, Link, Network, Scenario
from wanlab.topologies.demand_models import random_demands
from wanlab.topologies.generators import barabasi_albert, bcube, mesh


def limited(given, room):
    return replace(given, table_room=dict.fromkeys(given.network.nodes, room))


def solved(scheme, given, scenario=None):
    scheme.prepare(given)
    routing = scheme.allocate(scenario or Scenario())
    validate(given, scenario or Scenario(), routing)
    return routing


def path_set(given):
    room = np.array([given.table_room[node] for node in given.network.nodes], dtype=float)
    return PathSet(given.tunnels, given.demands.rates, given.network.capacities, room)


@given(problems(flows=10), st.integers(0, 4))
def test_no_limit_is_ever_exceeded(drawn, room):
    drawn = limited(drawn, room)
    for scenario in drawn.scenarios[:2]:
        ours, any_path, greedy = (
            solved(s, drawn, scenario)
            for s in (BoundedTables(), BoundedTables(paths="any"), BoundedTablesGreedy())
        )
        for routing in (ours, any_path, greedy):
            assert max(count_rules(routing, drawn.network.nodes).values()) <= room + FIXED_RULES


@pytest.mark.parametrize("seed", range(3))
def test_rounding_beats_greedy_whose_result_depends_on_its_start(seed):
    graph = barabasi_albert(30, 2, seed, 1000.0)
    demands = random_demands(graph, 300, seed)
    given = limited(Problem(graph, demands, tunnel_rule=TunnelRule("almost-disjoint", 5)), 20)
    solver, shortest, random, longest = (
        solved(BoundedTablesGreedy(start, seed), given).objective
        for start in ("solver", "shortest", "random", "longest")
    )
    assert longest < random < shortest
    assert solved(BoundedTables(), given).objective > 1.1 * max(solver, shortest)
    assert solved(BoundedTablesGreedy("random", seed), given).objective == random


@settings(max_examples=15)
@given(problems(most=5, flows=3), st.integers(1, 2))
def test_the_lp_bounds_the_exact_optimum_which_bounds_the_rounding(drawn, room):
    drawn = limited(replace(drawn, tunnel_rule=TunnelRule("shortest", 2)), room)
    paths = path_set(drawn)
    subsets = (
        np.array(kept) for size in range(1, 7) for kept in combinations(range(len(paths.flow_of)), size)
    )
    best = max(
        paths.best_rates(kept).sum() for kept in subsets if paths.visits[:, kept].sum(axis=1).max() <= room
    )
    assert solved(BoundedTables(), drawn).objective - 1e-6 <= best <= paths.fractional().bound + 1e-6


@pytest.mark.parametrize("k", [2, 4, 7])
def test_figure_2_has_a_gap_of_k_over_2(k):
    """Every two paths cross at one node, and no node is on three."""
    routes = [(f"s{i}", *(f"{min(i, j)}x{max(i, j)}" for j in range(k) if j != i), f"t{i}") for i in range(k)]
    links = tuple(Link(*arc, 1.0) for route in routes for arc in pairwise(route))
    grid = Network(tuple({node: None for route in routes for node in route}), links)
    given = Problem(
        grid,
        Demands(tuple(Flow(r[0], r[-1], 1) for r in routes)),
        tunnel_rule={(r[0], r[-1]): [r] for r in routes},
    )
    for scheme in (BoundedTables(), BoundedTables(paths="any")):
        assert solved(scheme, limited(given, 1)).objective == pytest.approx(1)
        assert scheme.details()["lp_bound"] == pytest.approx(k / 2)


@settings(max_examples=20)
@given(problems(most=5), st.integers(1, 3))
def test_column_generation_reaches_the_lp_over_all_paths(drawn, room):
    drawn, scheme = (
        limited(replace(drawn, tunnel_rule=TunnelRule("shortest", 40)), room),
        BoundedTables(paths="any"),
    )
    solved(scheme, drawn)
    assert scheme.details()["lp_bound"] == pytest.approx(path_set(drawn).fractional().bound, rel=1e-6)


def test_weights_decide_who_gets_the_last_rule():
    flows = (Flow("A", "B", 5), Flow("A", "B", 2, weight=3))
    given = limited(replace(problem("AB", 10), demands=Demands.merged(flows)), 1)
    assert solved(BoundedTables(), given).rates == pytest.approx([0, 2])


@pytest.mark.parametrize(("algorithm", "divisor"), [(1, 6), (2, 7)])
def test_the_provable_algorithms_scale_every_chosen_path(algorithm, divisor):
    given = limited(problem("AB BC CD DE", 100, AB=1, BD=1, CE=1), 9)
    assert solved(BoundedTables(algorithm), given).rates == pytest.approx([1 / (divisor * math.log(5))] * 3)


def test_the_first_order_method_brackets_the_exact_optimum(monkeypatch):
    graph = barabasi_albert(40, 2, 1, 25.0)
    paths = path_set(
        limited(Problem(graph, random_demands(graph, 500), tunnel_rule=TunnelRule("almost-disjoint", 5)), 25)
    )
    exact = paths.fractional().bound
    monkeypatch.setattr(flow_lp, "MAX_EXACT_PATHS", 0)
    smoothed = paths.fractional()
    assert exact <= smoothed.bound <= 1.002 * exact
    assert smoothed.used @ paths.path_capacity == pytest.approx(exact, rel=0.005)


def test_almost_disjoint_routes_share_only_what_they_must():
    routes = TunnelRule("almost-disjoint", 3).routes(
        problem("SA AB BT AC CT AD DE ET").network, [("S", "T")]
    )["S", "T"]
    assert sorted(routes) == [tuple("SABT"), tuple("SACT"), tuple("SADET")]


def test_the_generators_have_the_papers_sizes():
    sizes = [
        (len(each.nodes), len(each.pairs))
        for each in (barabasi_albert(1000, 2, 1, 1), bcube(30, 2, 1), mesh(40, 12, 1))
    ]
    assert sizes == [(1000, 1996), (960, 1800), (480, 960)]
    assert all(flow.source.startswith("server") for flow in random_demands(bcube(3, 2, 1), 50))


def test_a_kept_optimum_is_that_of_the_same_demands_and_start(monkeypatch):
    monkeypatch.setattr(flow_lp, "MAX_EXACT_PATHS", 0)
    monkeypatch.setattr(flow_lp, "_kept_unlimited", {})
    network = mesh(3, 3, 10)
    light = Problem(network, random_demands(network, 20).scaled(0.01))
    small, large = (path_set(limited(light, room)) for room in (2, 5))
    first = small.unlimited()
    assert large.unlimited() is first
    hops = large.tunnels.hops
    assert large.unlimited(hops.max() + 1 - hops).used @ hops > first.used @ hops
    doubled = path_set(limited(Problem(network, light.demands.scaled(2)), 5))
    assert doubled.unlimited().bound == pytest.approx(2 * first.bound)


def test_a_large_allocation_compiles_nothing_that_the_offline_step_has_not(monkeypatch):
    monkeypatch.setattr(flow_lp, "MAX_EXACT_PATHS", 0)
    monkeypatch.setattr("wanlab.algorithms.bounded_tables.scheme.MAX_EXACT_PATHS", 0)
    monkeypatch.setattr(packing_responses, "respond", compiled(packing_responses.respond.py_func))
    compile_responses.cache_clear()
    network, scheme = mesh(3, 3, 10), BoundedTables()
    scheme.prepare(limited(Problem(network, random_demands(network, 20)), 5))
    assert len(packing_responses.respond.signatures) == 1
    assert scheme.allocate(Scenario("intact", 1)).rates.sum() > 0
    assert len(packing_responses.respond.signatures) == 1
