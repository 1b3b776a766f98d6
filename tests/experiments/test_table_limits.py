from dataclasses import replace

import numpy as np
import pytest

from tests.support import network, split
from wanlab.algorithms import Match, Routing
from wanlab.algorithms.planning.planner import Planner
from wanlab.controller import ControllerError
from wanlab.controller.compiler import compile_routing
from wanlab.experiments import load_experiment, run_experiment
from wanlab.topologies import InputError, Scenario
from wanlab.topologies.addresses import Addressing

TRIANGLE = {"topology": [["A", "B", 1], ["B", "C", 1], ["C", "A", 1]], "schemes": ["smore"]}


def planned(demand, table_size):
    experiment = load_experiment(
        TRIANGLE | {"demands": [["A", "B", demand], ["C", "B", 1]], "table_size": table_size}
    )
    return Planner(experiment.contenders[0], "throttle").describe()


def test_idle_tunnels_make_way_before_a_plan_is_refused():
    assert [planned(1, size)["rules_max"] for size in (7, 6)] == [7, 4]
    with pytest.raises(InputError, match="switch 'A' needs 4 rules, but its table_size is 3"):
        planned(1, {"default": 9, "nodes": {"A": 3}})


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
