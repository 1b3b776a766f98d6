import os
import subprocess
import sys
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import problem, problems, total_flow
from wanlab.algorithms import Problem
from wanlab.algorithms.any_path import bound
from wanlab.algorithms.any_path.balancing import compile_loops
from wanlab.algorithms.any_path.commodities import Commodities
from wanlab.algorithms.baselines.edge_flow import EdgeFlow
from wanlab.algorithms.compiling import own_folder
from wanlab.algorithms.ncflow.scheme import NcFlow
from wanlab.algorithms.planning import planner
from wanlab.topologies import generate_demands, load_network


@given(problems(most=8, flows=20))
def test_balancing_is_as_near_the_optimum_as_it_claims(drawn):
    for scenario in drawn.scenarios[:3]:
        scheme, best = NcFlow(form="any-path"), total_flow(EdgeFlow(), drawn, scenario)
        carried = total_flow(scheme, drawn, scenario)
        assert 0.99 * scheme.details()["upper_bound"] - 1e-9 <= carried <= best + 1e-6
        assert best <= scheme.details()["upper_bound"] + 1e-6


@given(problems(flows=1))
def test_the_bound_of_one_flow_is_its_minimum_cut(drawn):
    cut = nx.maximum_flow_value(drawn.network.to_networkx(), *drawn.demands.flows[0].pair)
    assert bound.upper_bound(drawn.network, drawn.demands.scaled(1000)) == pytest.approx(cut, rel=1e-5)


@settings(max_examples=20)
@given(problems(), st.integers(0, 999))
def test_any_prices_give_a_true_bound(drawn, seed):
    commodities, capacity = Commodities(drawn.network, drawn.demands), drawn.network.capacities
    prices = np.random.default_rng(seed).choice([0, 0, 0.3, 1], len(capacity))
    found = commodities.bound(prices, commodities.asked(drawn.demands.rates), capacity)
    assert found >= total_flow(EdgeFlow(), drawn) - 1e-6


def test_the_bound_of_a_large_network_is_within_a_hundredth(monkeypatch):
    graph = load_network("zoo/Geant2012")
    given = Problem(graph, generate_demands(graph, "bimodal", 60_000))
    monkeypatch.setattr(bound, "_MOST_FOR_AN_LP", 0)
    assert 1 - 1e-6 <= bound.upper_bound(graph, given.demands) / total_flow(EdgeFlow(), given) <= 1 / 0.99


def test_the_proof_holds_where_demand_is_far_beyond_capacity():
    scheme = NcFlow(form="any-path")
    assert total_flow(scheme, problem("AB BC", AC=1e6)) >= 0.99 * scheme.details()["upper_bound"] >= 0.99


def test_a_node_with_no_way_to_its_target_is_left_out():
    given = problem("AB CD", AB=2, AC=1)
    assert total_flow(NcFlow(form="any-path"), given) == pytest.approx(1, rel=0.01)
    assert total_flow(NcFlow(form="any-path"), replace(given, demands=given.demands.scaled(0))) == 0


def test_edge_flow_proves_its_bound_without_solving_again(monkeypatch):
    monkeypatch.setattr(planner, "upper_bound", None)
    contender = planner.Contender("own", EdgeFlow(), problem("AB BC AC", AC=5))
    assert planner.Planner(contender, "throttle").describe()["upper_bound"] == pytest.approx(2)


KEEPING = """
from wanlab.algorithms.any_path import bushes
from wanlab.algorithms.any_path.balancing import compile_loops
compile_loops()
print(len(bushes.balance.stats.cache_hits))
"""


def test_compiled_code_is_kept_for_the_next_run():
    compile_loops()
    assert subprocess.check_output([sys.executable, "-c", KEEPING], text=True).strip() == "1"


def test_compiled_code_is_not_taken_from_another_user(monkeypatch):
    assert own_folder()
    monkeypatch.setattr(os, "geteuid", lambda: 12345)
    assert own_folder() is None
