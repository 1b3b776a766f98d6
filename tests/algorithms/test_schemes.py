from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

from tests.support import failing, flexile_problem, losses, network, perc_losses, problem, problems
from wanlab.algorithms import Problem, TunnelRule, builtin_schemes, predict
from wanlab.algorithms.programs.utilization import least_utilization
from wanlab.topologies import Demands, Flow, Scenario, TrafficClass


def allocate(name, given, scenario=None):
    scheme = builtin_schemes()[name]()
    scheme.prepare(given)
    return scheme.allocate(scenario or Scenario())


@pytest.mark.parametrize("name", builtin_schemes())
@settings(max_examples=12)
@given(problems())
def test_every_scheme_passes_the_validator_in_every_scenario(name, drawn):
    assert losses(builtin_schemes()[name](), drawn).shape == (len(drawn.scenarios), len(drawn.demands))


def test_ecmp_splits_evenly_at_every_node_not_over_paths():
    given = problem("AB AC BE CF CG EZ FZ GZ", 10, AZ=8)
    load = predict(given, Scenario(), allocate("ecmp", given)).carried
    assert [load[given.network.link_index[node, "Z"]] for node in "EFG"] == [4, 2, 2]


def test_ecmp_routes_round_a_failure_and_admits_fairly():
    given = problem("AB BC AC CD", AB=1, AC=3, CD=0.5)
    assert allocate("ecmp", given, failing("AB")).rates == pytest.approx([0.25, 0.75, 0.5])


def test_max_flow_sacrifices_the_long_flow_where_smore_shares():
    given = problem("AB BC", AB=1, BC=1, AC=1)
    assert allocate("max-flow", given).rates == pytest.approx([1, 1, 0], abs=1e-6)
    assert allocate("smore", given).rates == pytest.approx([0.5] * 3)


@given(problems(most=5, flows=1))
def test_max_flow_over_all_paths_is_the_minimum_cut(drawn):
    flow = drawn.demands.flows[0]
    everything = replace(drawn, tunnel_rule=TunnelRule("shortest", 50), demands=drawn.demands.scaled(1000))
    cut = nx.maximum_flow_value(drawn.network.to_networkx(), *flow.pair)
    assert allocate("max-flow", everything).rates[0] == pytest.approx(cut, rel=1e-6)


@given(problems(most=5))
def test_smore_over_all_paths_reaches_the_least_utilization(drawn):
    everything = replace(drawn, tunnel_rule=TunnelRule("shortest", 50))
    least = least_utilization(drawn.network, drawn.demands)
    assert allocate("smore", everything).objective == pytest.approx(least, rel=1e-6)


def test_smore_leaves_disconnected_flows_out():
    given = problem("AB BC", AB=1, AC=1)
    assert allocate("smore", given, failing("BC")).rates == pytest.approx([1, 0])


def test_smore_serves_the_heavier_class_first():
    flows = (Flow("A", "B", 0.75, "high"), Flow("A", "B", 1, "low"))
    given = Problem(network("AB"), Demands(flows, (TrafficClass("high", weight=100), TrafficClass("low"))))
    assert allocate("smore", given).rates == pytest.approx([0.75, 0.25])


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_units_do_not_matter(unit):
    given = problem("AB BC AC", unit, AB=3 * unit, CB=1e-7 * unit)
    routing = allocate("smore", given)
    assert predict(given, Scenario(), routing).loss == pytest.approx(np.full(2, 1 / 3), abs=1e-6)


def test_smore_on_flexiles_ibm(datasets):
    assert perc_losses(builtin_schemes()["smore"](), flexile_problem(datasets, "ibm")) == pytest.approx(
        [0.16369181]
    )
