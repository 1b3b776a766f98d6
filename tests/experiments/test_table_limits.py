from dataclasses import replace

import numpy as np
import pytest

from tests.support import network, split
from wanlab.algorithms import Match, Routing
from wanlab.algorithms.planning.planner import Planner
from wanlab.controller import ControllerError
from wanlab.controller.compiler import compile_routing
from wanlab.experiments import load_experiment, run_experiment
from wanlab.testbed.offers import installed_routing
from wanlab.topologies import Scenario
from wanlab.topologies.addresses import Addressing

TRIANGLE = {"topology": [["A", "B", 1], ["B", "C", 1], ["C", "A", 1]], "schemes": ["smore"]}


def planned(demand, table_size):
    experiment = load_experiment(
        TRIANGLE | {"demands": [["A", "B", demand], ["C", "B", 1]], "table_size": table_size}
    )
    return Planner(experiment.contenders[0], "throttle").describe()


def test_idle_tunnels_make_way_before_a_plan_is_cut():
    assert [planned(1, size)["rules_max"] for size in (7, 6)] == [7, 4]
    assert [planned(1, size)["total_flow"] for size in (6, {"default": 9, "nodes": {"A": 3}})] == [2, 1]


def test_a_cut_plan_keeps_the_flows_that_carry_most_and_says_what_that_cost(tmp_path):
    keys = {
        "topology": [[leaf, "X", 10] for leaf in "ABCD"],
        "demands": [["A", "B", 1], ["B", "C", 4], ["C", "D", 2]],
        "table_size": {"nodes": {"X": 5}},
        "schemes": ["flexile", "ecmp", "ospf"],
    }
    results = run_experiment(keys, tmp_path, model_only=True)
    schemes, flows = results.summary["schemes"], results.table("flows")
    assert flows.groupby("scheme", sort=False)["model_loss"].agg(list).tolist() == [
        [1, 0, 0],
        [1, 0, 0],
        [1, 1, 1],
    ]
    assert schemes["flexile"]["cut_to_fit"] == {
        "fits": True,
        "scenarios_cut": 1,
        "scenario": "none",
        "flow_before": 7,
        "flow_after": 6,
        "flows_left_out": 1,
        "perc_loss_before": {"default": 0},
    }
    assert [each.partition(",")[0] for each in results.summary["warnings"]] == [
        "ospf: nothing fits the tables"
    ]
    assert "flexile&#39;s plan was cut to fit the tables, which costs 1 Mbit/s" in results.report.read_text()


def test_the_ways_back_count_and_a_flow_without_room_is_named_so(tmp_path):
    keys = {
        "topology": [[*ends, 100] for ends in ("AB", "BC", "CD", "BD")],
        "routers": {"B": {"radix": 4, "emulate": True}},
        "demands": [["A", "C", 120], ["B", "D", 30], ["C", "A", 20], ["A", "B", 40]],
        "failures": [{"links": [["C", "D"]], "probability": 0.0001}],
        "table_size": 7,
        "traffic": "tcp",
        "schemes": ["ecmp"],
    }
    results = run_experiment(keys, tmp_path, model_only=True)
    scheme = results.summary["schemes"]["ecmp"]
    planner = Planner(load_experiment(keys).contenders[0], "throttle")
    installed = installed_routing(
        planner, planner.plan(Scenario()), Scenario(), load_experiment(keys).traffic_of(0)
    )
    assert scheme["rules_by_switch"] == list(
        compile_routing(installed, planner.addresses).rule_counts().values()
    )
    assert scheme["total_flow"] == pytest.approx(75)
    assert "the tables have no room for its path" in results.report.read_text()


def test_a_cut_plan_takes_an_idle_tunnel_round_a_full_switch():
    keys = {
        "topology": [["A", "X", 9], ["X", "B", 9], ["A", "Y", 9], ["Y", "Z", 9], ["Z", "B", 9]],
        "demands": [["A", "B", 3]],
        "table_size": {"nodes": {"X": 3}},
        "schemes": [{"name": "lp-top"}],
    }
    (split,) = Planner(load_experiment(keys).contenders[0], "throttle").plan(Scenario()).routing.splits
    assert [segment.route for segment in split.segments] == [tuple("AYZB")]


@pytest.mark.parametrize(("name", "size"), [("ncflow", 12), ("flexile", 12), ("max-flow", 20)])
def test_a_cut_plan_carries_nearly_as_much_as_one_made_for_the_limit(name, size):
    spec = load_experiment("table-limits").spec.model_dump(exclude_unset=True, mode="json")
    experiment = load_experiment(spec | {"table_size": size, "schemes": [name, "bounded-tables"]})
    cut, made = (Planner(each, "throttle").plan(Scenario()) for each in experiment.contenders)
    assert cut.uncut and cut.routing.rates.sum() > 0.95 * made.routing.rates.sum()


def test_the_bypasses_of_local_repair_count_and_end_no_run(tmp_path):
    keys = TRIANGLE | {
        "demands": [["A", "B", 0.5], ["A", "C", 0.25]],
        "timeline": {"seconds": 1},
        "schemes": [{"name": "smore", "reaction": "local"}],
        "sweep": {"table_size": [8, 10, 11]},
    }
    results = run_experiment(keys, tmp_path, model_only=True)
    assert results.table("timeline").groupby("point")["model_delivered"].max().tolist() == [0, 0.5, 0.75]
    assert "the bypasses of local repair alone take 9 rules" in results.summary["warnings"][0]


@pytest.mark.emulation
def test_open_vswitch_itself_enforces_the_limit():
    from wanlab.testbed.handle import TestbedHandle

    plan = replace(Addressing(network("AB AC AD")), table_sizes=(("A", 5),))

    def program(*targets):
        return compile_routing(
            Routing(np.zeros(0), [split("A", Match(target=t), **{f"A{t}": 1}) for t in targets]), plan
        )

    with TestbedHandle(plan, daemons=2) as testbed:
        assert testbed.steer(Scenario(), program("B", "C"))["A"] == 5
        assert testbed.steer(Scenario(), program("C", "D"))["A"] == 5
        with pytest.raises(ControllerError, match=r"switch 'A' refused an OFPFlowMod: OFPFMFC_TABLE_FULL"):
            testbed.steer(Scenario(), program("B", "C", "D"))


@pytest.mark.emulation
def test_the_example_delivers_more_than_greedy_on_the_wire(tmp_path):
    results = run_experiment("table-limits", tmp_path)
    flows = results.table("flows")
    delivered = (flows["demand"] * (1 - flows["measured_loss"])).groupby(flows["scheme"]).sum()
    assert results.trusted
    assert [scheme["rules_max"] <= 14 for scheme in results.summary["schemes"].values()] == [True, True]
    assert delivered["bounded-tables"] > 1.05 * delivered["bounded-tables-greedy"]
    assert results.summary["fidelity"]["max_error"] <= 0.015
