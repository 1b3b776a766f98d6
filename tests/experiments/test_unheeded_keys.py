"""Every scheme against every key that a plan could leave out: it heeds the key, or the result says so."""

import numpy as np
import pytest

from tests.controller.fake_switches import journeys
from wanlab.algorithms import builtin_schemes
from wanlab.algorithms.planning.planner import Planner
from wanlab.algorithms.planning.unheeded import KEYS
from wanlab.controller.compiler import compile_routing
from wanlab.experiments import load_experiment, run_experiment
from wanlab.topologies import Scenario

SCHEMES = [
    *({"name": name} for name in builtin_schemes()),
    *({"name": "ncflow", "form": form} for form in ("priced", "paper", "any-path")),
    {"name": "fleischer", "form": "edge"},
    {"name": "bounded-tables", "paths": "any"},
    {"name": "max-flow", "budget": 1000},
]
every_scheme = pytest.mark.parametrize("scheme", SCHEMES, ids=lambda each: "-".join(map(str, each.values())))
TRIANGLE = [["A", "B", 100], ["A", "C", 100], ["C", "B", 100]]


def planned(scheme, **keys):
    """The intact network's prediction, and the keys that are said to be unheeded."""
    experiment = load_experiment(keys | {"schemes": [scheme]})
    plan = Planner(experiment.contenders[0], "throttle").plan(Scenario())
    return plan.prediction, experiment.unheeded_keys[0][1]


def classes(*own, rate=80):
    return [
        {"name": name, "demands": [["A", "B", rate]], **more} for name, more in zip("xy", own, strict=True)
    ]


@every_scheme
def test_a_lower_class_takes_nothing_from_a_higher_one(scheme):
    both, unheeded = planned(scheme, topology=TRIANGLE, classes=classes({}, {}, rate=160), priority="strict")
    alone, _ = planned(scheme, topology=TRIANGLE, demands=[["A", "B", 160]])
    assert "priority" in unheeded or both.delivered[0] >= alone.delivered[0] * 0.99
    assert "priority" in unheeded or both.delivered.sum() >= min(alone.delivered[0] * 1.01, 100)


@every_scheme
def test_the_switches_forward_each_class_as_it_was_planned(scheme):
    keys = {"topology": TRIANGLE, "classes": classes({}, {}), "priority": "strict", "schemes": [scheme]}
    planner = Planner(load_experiment(keys).contenders[0], "throttle")
    plan, direct = planner.plan(Scenario()), 0
    switches = compile_routing(plan.rounded.routing, planner.addresses).switches
    for name, rate in zip("xy", plan.routing.rates, strict=True):
        paths = journeys(switches, planner.addresses, "A", "B", planner.addresses.dscp(name))
        assert not rate or paths.get(("A", "B"), 0) + paths.get(("A", "C", "B"), 0) == pytest.approx(1)
        direct += rate * paths.get(("A", "B"), 0)
    assert direct == pytest.approx(plan.prediction.offered[0], abs=1)


@every_scheme
def test_a_lossy_link_is_avoided(scheme, write):
    links = write("links.csv", "source,target,capacity,loss\nA,B,100,10%\nA,C,100,0%\nC,B,100,0%\n")
    found, unheeded = planned(scheme, topology=str(links), demands=[["A", "B", 50]])
    assert "loss" in unheeded or found.loss == pytest.approx([0], abs=1e-6)


@every_scheme
def test_only_the_stated_tunnels_are_taken(scheme, write):
    tunnels = write("tunnels.tab", "s t k edges\n0 1 0 0-2,2-1\n")
    links = [[0, 1, 100], [0, 2, 100], [2, 1, 100]]
    found, unheeded = planned(scheme, topology=links, demands=[[0, 1, 150]], tunnels=str(tunnels))
    assert ("tunnels" in unheeded) == bool(found.carried[0])


@every_scheme
def test_the_heavier_class_gets_more(scheme):
    (light, unheeded), (heavy, _) = (
        planned(scheme, topology=TRIANGLE[:1], classes=classes({"weight": weight}, {"weight": 2}))
        for weight in (1, 3)
    )
    assert ("classes.weight" in unheeded) == np.allclose(light.delivered, heavy.delivered)


@every_scheme
def test_the_heavier_flow_gets_more(scheme, write):
    def under(weight):
        demands = write("demands.csv", f"source,target,demand,weight\nA,B,80,{weight}\nA,C,80,2\n")
        return planned(scheme, topology=[["A", "B", 100], ["B", "C", 100]], demands=str(demands))

    (light, unheeded), (heavy, _) = under(1), under(3)
    assert ("demands.weight" in unheeded) == np.allclose(light.delivered, heavy.delivered)


def test_the_result_says_each_key_once_and_warns_of_priority(tmp_path):
    keys = {
        "topology": {"links": TRIANGLE, "loss": "1%"},
        "classes": classes({"beta": 0.99, "weight": 5}, {}),
        "priority": "strict",
        "tunnels": "shortest",
        "past_demands": [[["A", "B", 5]]],
        "schemes": ["ecmp", "teavar", "flexile"],
    }
    results = run_experiment(keys, tmp_path, model_only=True)
    summary, page = results.summary, results.report.read_text()
    assert {label: each["unheeded"] for label, each in summary["schemes"].items()} == {
        "ecmp": ["loss", "tunnels", "classes.weight", "past_demands"],
        "teavar": ["priority", "loss", "classes.weight", "classes.beta", "past_demands"],
        "flexile": ["classes.weight", "past_demands"],
    }
    assert summary["warnings"] == [f"teavar: {KEYS['priority'].otherwise}"]
    assert f"ecmp, teavar: {KEYS['loss'].otherwise}" in summary["assumptions"]
    assert "chosen without regard to the links" in page
