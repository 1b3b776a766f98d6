"""Large flows on top of another scheme's plan, in the model."""

import math
from types import SimpleNamespace

import pytest

from wanlab.algorithms.large_flows.detection import DetectorSettings
from wanlab.algorithms.planning.planner import Planner
from wanlab.algorithms.tunnels import flow_matches
from wanlab.controller.reactions.large_flows_by_weights import WeightLoop
from wanlab.experiments import load_experiment, run_experiment
from wanlab.topologies import Demands, Flow, InputError, Scenario
from wanlab.topologies.demands import SCATTERED

THREE_WAYS = {
    "topology": [[*ends, 100] for ends in ("AB", "BC", "AD", "DE", "EC", "AF", "FG", "GH", "HC")],
    "demands": [["A", "C", 50], ["B", "C", 25]],
    "tunnels": {"k": 1},
}


def on_top(name="max-flow", **keys):
    return {"schemes": [{"name": name, "large_flows": {"threshold": "0.03 Gbps"}} | keys]}


def planned(keys):
    return Planner(load_experiment(THREE_WAYS | keys).contenders[0], "throttle").plan(Scenario())


def acl(plan):
    return ["".join(split.segments[0].route) for split in plan.routing.splits if split.priority]


def test_a_labelled_plan_gets_one_entry_and_ecmp_one_where_the_next_hop_differs():
    assert (acl(planned(on_top())), acl(planned(on_top("ecmp")))) == (["ADEC"], ["AD"])
    assert planned(on_top()).prediction.offered.max() == 50


def test_ecmp_admits_what_the_move_makes_room_for():
    heavy = {"demands": [["A", "C", 100], ["B", "C", 25]]}
    assert [planned(heavy | each).routing.rates.sum() for each in ({"schemes": "ecmp"}, on_top("ecmp"))] == [
        100,
        125,
    ]


@pytest.mark.parametrize("reaction", ["recompute", "none"])
def test_it_does_so_in_a_timeline_too(tmp_path, no_report, reaction):
    keys = {"demands": [["A", "C", 100], ["B", "C", 25]], "timeline": {"seconds": 5}}
    results = run_experiment(THREE_WAYS | keys | on_top("ecmp", reaction=reaction), tmp_path, model_only=True)
    assert results.table("timeline")["model_delivered"].unique().tolist() == [100, 125]


def test_a_flow_stays_where_it_is_if_its_entry_has_no_room():
    plan = planned(on_top() | {"table_size": {"nodes": {"A": 4}}})
    assert (acl(plan), plan.moves.without_room, plan.routing.rates.sum()) == ([], 1, 75)


@pytest.mark.parametrize("reaction", ["recompute", "rescale", "local", "none"])
def test_a_moved_flow_is_repaired_and_its_entries_go_when_it_ends(tmp_path, no_report, reaction):
    events = [{"at": 2, "fail": [["D", "E"]]}, {"at": 3, "demands": 0, "flows": [["A", "C"]]}]
    keys = (
        THREE_WAYS
        | on_top(reaction=reaction)
        | {"timeline": {"seconds": 4, "events": events, "detector": {"interval": 1}}}
    )
    results = run_experiment(keys, tmp_path, model_only=True)
    moves = [
        (each["at"], each["what"], "".join(each["route"])) for each in results.summary["large_flows"]["moves"]
    ]
    assert moves == [(1, "moved", "ADEC"), (2, "repaired", "AFGHC"), (3, "ended", "")]
    assert results.table("timeline")["model_delivered"].unique().tolist() == [75, 25]


@pytest.mark.parametrize(("seconds", "wait"), [(2.5, 0.5), (2, math.inf)])
def test_no_report_is_due_as_the_timeline_ends(seconds, wait):
    (contender,) = load_experiment(THREE_WAYS | {"schemes": ["large-flows"]}).contenders
    planner = Planner(contender, "throttle")
    loop = WeightLoop(planner, planner.scheme, DetectorSettings(interval=2))
    loop.attach(SimpleNamespace(now=lambda: 1.5), None, seconds)
    assert loop.seconds_to_report() == wait


@pytest.mark.parametrize(
    "scheme",
    [{"name": "large-flows", "threshold": 30}, {"name": "ecmp", "large_flows": {"threshold": 30}}],
    ids=["by-weights", "on-a-plan"],
)
@pytest.mark.parametrize(
    ("key", "size", "expected"),
    [
        ("source-destination", 40, (2, 1, 0.4)),
        ("destination", 40, (1, 0, 0.8)),
        ("source-destination", 20, (0, 0, 0.4)),
        ("destination", 20, (1, 0, 0.4)),
    ],
)
def test_the_model_counts_flows_by_the_detectors_key(tmp_path, scheme, key, size, expected):
    keys = {
        "topology": [[*ends, 100] for ends in ("AB", "AC", "CB")],
        "demands": {"flows": [["A", "B", size]] * 2, "separate": True},
        "timeline": {"seconds": 2, "detector": {"key": key, "interval": 1}},
        "schemes": [scheme | {"reaction": "detect"}],
    }
    found = run_experiment(keys, tmp_path, model_only=True).summary["large_flows"]
    names = ("flows_found", "flows_moved", "utilization_after")
    assert [found[f"model_{name}"] for name in names] == pytest.approx(expected)
    assert found["model_acl_rules"] == found["model_flows_moved"]


def test_on_ospf_it_is_the_papers_own_method():
    (contender,) = load_experiment(THREE_WAYS | on_top("ospf")).contenders
    assert (contender.label, contender.scheme.name, contender.has_routers) == ("ospf", "large-flows", True)


def test_a_crowd_is_matched_whatever_its_hosts():
    crowd, one = flow_matches(Demands((Flow("A", "B", 1, hosts=SCATTERED), Flow("A", "B", 1, hosts=(2, 3)))))
    assert crowd.within is None and one.specificity > crowd.specificity


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            on_top(large_flows={"treshold": 3}),
            "large_flows: unknown option 'treshold'; did you mean 'threshold'",
        ),
        (on_top(large_flows="much"), "large_flows: this is true, false, or the options"),
        (on_top(large_flows={"flooding": "ospf"}), "only the routers of the scheme ospf can flood"),
        (on_top("large-flows"), "moves them already"),
        (
            on_top()
            | {"timeline": {"seconds": 2, "events": [{"at": 1, "demands": 0, "flows": [["C", "A"]]}]}},
            "there is no demand from 'C' to 'A'",
        ),
    ],
)
def test_mistakes_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        load_experiment(THREE_WAYS | keys).check()
