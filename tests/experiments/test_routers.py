"""Clos routers as nodes of a WAN, in the model."""

import pytest

from tests.support import CASES
from wanlab.algorithms.planning.planner import Planner
from wanlab.emulation.measuring.spreading import window_of_probes
from wanlab.experiments import load_experiment, run_experiment
from wanlab.experiments.spec import inputs
from wanlab.experiments.spec.routers import weakened
from wanlab.testbed.offers import planned_offer
from wanlab.topologies import InputError, Scenario

LINE = {"topology": [["A", "B", 100], ["B", "C", 100]], "demands": [["A", "C", 100]], "schemes": ["smore"]}
STAR = LINE | {
    "topology": [[leaf, "B", 100] for leaf in "ACD"],
    "demands": [["A", "C", 100], ["D", "B", 100]],
}


def router(**keys):
    return {"routers": {"B": {"radix": 4, "emulate": True} | keys}}


def last_plan(keys):
    experiment = load_experiment(keys)
    return Planner(experiment.contenders[0], keys.get("admission", "throttle")).plan(
        experiment.problem.scenarios[-1]
    )


@pytest.mark.parametrize("scheme", ["ecmp", "smore", "flexile"])
@pytest.mark.parametrize(
    ("failure", "usual", "optimal"),
    [
        ({"nodes": ["B/L2-1"]}, 50, 100),
        ({"nodes": ["B/L1-1"]}, 50, 75),
        ({"links": [["B/L1-1", "B/L2-1"]]}, 50, 100),
        ({"nodes": ["B/L2-1", "B/L2-2"]}, 0, 100),
        ({"nodes": ["B"]}, 0, 0),
        ({"links": [["A", "B"]]}, 0, 0),
    ],
)
def test_a_failure_leaves_the_effective_capacity_of_the_paper(scheme, failure, usual, optimal):
    keys = LINE | {"schemes": [scheme], "failures": [failure | {"probability": 0.01}]}
    delivered = [
        last_plan(keys | router(wiring=each)).prediction.delivered[0] for each in ("baseline", "optimal")
    ]
    assert delivered == pytest.approx([usual, optimal], abs=1e-4)


def test_the_switches_themselves_drop_what_is_sent_regardless():
    keys = LINE | router(wiring="baseline") | {"failures": [{"nodes": ["B/L2-1"]}], "admission": "open"}
    prediction, links = last_plan(keys).prediction, load_experiment(keys).problem.network.links
    dropping = {
        link.arc for link, lost in zip(links, prediction.offered - prediction.carried, strict=True) if lost
    }
    assert dropping == {("B/L1-1", "B/L2-2"), ("B/L1-2", "B/L2-2")} and prediction.loss == [0.5]


def test_a_trunk_that_is_cut_stops_no_other():
    keys = STAR | router(wiring="baseline") | {"failures": [{"links": [["D", "B"]]}]}
    assert last_plan(keys).prediction.delivered == pytest.approx([100, 0])


def test_a_member_of_a_bundle_takes_its_part_of_the_trunk():
    keys = LINE | router() | {"failures": [{"links": [["A", "B", 2]]}]}
    keys["topology"] = {"links": [["A", "B", 50], ["A", "B", 50], ["B", "C", 100]]}
    assert last_plan(keys).prediction.delivered == pytest.approx([50])


@pytest.mark.parametrize(
    ("failures", "count"),
    [
        ("single-switch", 6),
        ("single-node", 9),
        ("single-link", 10),
        ({"model": "independent", "of": ["switches"], "probability": 0.01, "cutoff": 1e-5}, 6 + 15),
    ],
)
def test_switches_and_internal_links_fail_by_probability(failures, count):
    assert len(load_experiment(LINE | router() | {"failures": failures}).problem.scenarios) == 1 + count


@pytest.mark.parametrize("emulate", [False, True])
def test_a_failure_in_a_router_does_not_change_the_demand(tmp_path, emulate):
    keys = load_experiment(CASES / "planning/router-failure-shrinks-demand/experiment.yaml").spec.model_dump(
        mode="json", exclude_unset=True
    )
    keys["routers"]["B"]["emulate"] = emulate
    sweep = run_experiment(keys, tmp_path, model_only=True).table("sweep")
    assert sweep["total_demand"].tolist() == pytest.approx([263] * 3, abs=0.5)
    assert sweep["perc_loss.default.model"].tolist() == pytest.approx([0, 0.4444, 0.7222], abs=1e-4)


def test_the_report_says_what_the_wiring_is_worth(tmp_path):
    keys = (
        LINE | router() | {"failures": [{"nodes": ["B/L2-1"], "probability": 0.01}], "schemes": ["flexile"]}
    )
    results = run_experiment(keys, tmp_path, model_only=True, workers=2)
    assert results.summary["schemes"]["flexile"]["rewired"] == {"baseline": {"perc_loss": {"default": 0.5}}}
    assert "of 0.00%. It would be 50.00% with the usual wiring." in results.report.read_text()
    assert results.table("routers").groupby("wiring")["effective_capacity"].min().to_dict() == {
        "own": 1,
        "baseline": 0.5,
    }


def test_capacity_is_added_to_a_routers_trunks():
    keys = (
        LINE
        | router(wiring="baseline")
        | {"failures": [{"nodes": ["B/L2-1"], "probability": 0.01}], "augment": {}}
    )
    assert last_plan(keys).prediction.delivered == pytest.approx([100])


def test_a_routers_table_size_goes_for_each_of_its_switches():
    keys = LINE | router() | {"table_size": {"nodes": {"B": 9, "B/L2-2": 5}}}
    room = load_experiment(keys).problem.table_room
    assert (room["B"], room["B/L1-4"], room["B/L2-2"], "A" in room) == (6, 6, 2, False)


def test_thin_links_that_are_full_get_more_probes():
    def seconds(demand):
        experiment = load_experiment(
            STAR | router(radix=8) | {"demands": [["A", "C", demand], ["D", "A", 40]]}
        )
        offer = planned_offer(
            experiment.problem, Planner(experiment.contenders[0], "throttle").plan(Scenario()), {}
        )
        return window_of_probes(experiment.problem.network, offer, experiment.pace_of(0), 20_000)[0].seconds

    assert seconds(50) == 2.5 and seconds(100) > 5


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            router(trunks=[2, 2, 4]),
            "routers: B: trunks: to be emulated, it needs one for each of its links, to: A, C",
        ),
        (router(trunks={"A": 2, "D": 2}), "routers: B: unknown neighbour 'D'"),
        (router(trunks={"A": 6, "C": 6}), "has only 8 external ports"),
        (router() | {"failures": [{"nodes": ["B/L2-3"]}]}, "unknown node 'B/L2-3'; did you mean"),
        (router() | {"failures": [{"links": [["B", "B/L1-1"]]}]}, "cannot fail; 'B/L1-1' can"),
        (
            router() | {"schemes": ["ospf"]},
            "real OSPF routers cannot steer the switches of an emulated Clos router",
        ),
        (
            router(wiring="baseline") | {"failures": [[["B/L1-1", "C"]]]},
            "the trunk from 'C' has no link on 'B/L1-1', but on B/L1-3, B/L1-4",
        ),
        ({"failures": "single-switch"}, "nothing can fail; set 'emulate: true'"),
        ({"clos": {"radix": 4, "trunks": [4, 4]}}, "For a router within a network, write routers"),
        (
            {
                "routers": {
                    n: {"radix": 4, "emulate": True, "trunks": [k, k]} for n, k in (("A", 2), ("B", 3))
                }
            },
            "routers: B: its trunk to 'A' has 3 links, but 2 at that end",
        ),
    ],
)
def test_mistakes_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        load_experiment(LINE | keys).check()


def test_a_lone_router_has_a_timeline_and_a_table_size(tmp_path):
    keys = {
        "clos": {"radix": 4, "trunks": [2, 2, 4]},
        "demands": [["C", "A", 2], ["A", "B", 0.5]],
        "timeline": {"seconds": 2, "events": [{"at": 1, "fail": {"nodes": ["L2-1"]}}]},
        "schemes": ["baseline-ecmp", "optimal-wcmp"],
        "table_size": 20,
    }
    last = (
        run_experiment(keys, tmp_path, model_only=True)
        .table("timeline")
        .groupby("scheme")["model_delivered"]
        .last()
    )
    assert last["baseline-ecmp"] < 1.6 and last["optimal-wcmp"] == pytest.approx(2.5)
    small = load_experiment(keys | {"table_size": 4})
    plan = Planner(small.contenders[1], "throttle").plan(Scenario())
    assert Planner(small.contenders[1], "throttle").describe()["rules_max"] == 4
    assert plan.uncut and 0 < plan.routing.rates.sum() < 2.5


def test_a_lone_routers_trunk_spreads_its_traffic_over_the_links_that_are_left(tmp_path, no_report):
    keys = {
        "clos": {"radix": 4, "trunks": [4, 4]},
        "demands": [["A", "B", 2]],
        "timeline": {"seconds": 2, "events": [{"at": 1, "fail": {"nodes": ["A.1"]}}]},
        "schemes": ["optimal-wcmp"],
    }
    assert run_experiment(keys, tmp_path, model_only=True).table("timeline")[
        "model_delivered"
    ].min() == pytest.approx(2)


def test_a_released_run_whose_demands_had_shrunk_is_not_mixed_with_the_right_ones(tmp_path, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    keys = LINE | {
        "demands": "gravity",
        "routers": {"B": {"radix": 4, "wiring": "baseline", "fail": {"l2": 1}}},
    }
    with monkeypatch.context() as released, pytest.raises(KeyboardInterrupt):
        released.setattr("wanlab.experiments.execution.journal.CIRCUITS", "none")
        released.setattr("wanlab.experiments.recording.assembly.Assembly.write", stop)
        build = inputs._build_demands
        released.setattr(
            inputs, "_build_demands", lambda spec, net, *rest: build(spec, weakened(net, spec.routers), *rest)
        )
        run_experiment(keys, tmp_path, model_only=True)
    results = run_experiment(keys, tmp_path, model_only=True, resume=True)
    assert results.table("flows")["demand"].sum() == pytest.approx(
        load_experiment(keys).problem.demands.total
    )


def test_what_has_failed_for_good_is_said_and_does_not_fail_again():
    experiment = load_experiment(
        STAR | router(wiring="baseline", fail={"l1": 1}) | {"failures": "single-switch"}
    )
    names = [each.name for each in experiment.problem.scenarios]
    assert (
        names[0] == "none"
        and len(names) == 1 + 5
        and "0 of 2 to " in " ".join(experiment.problem.demands.notes)
    )
