"""Clos routers, table limits and large flows on real switches."""

import pytest

from wanlab.experiments import run_experiment
from wanlab.reports.findings.story import story_tables

pytestmark = pytest.mark.emulation


@pytest.mark.parametrize(("wiring", "loss"), [("baseline", 0.5), ("optimal", 0)])
def test_a_failed_l2_switch_costs_half_or_nothing_by_the_wiring(tmp_path, no_report, wiring, loss):
    keys = {
        "topology": [["A", "B", 100], ["B", "C", 100]],
        "routers": {"B": {"radix": 4, "wiring": wiring, "emulate": True}},
        "demands": [["A", "C", 100]],
        "failures": [{"nodes": ["B/L2-1"], "probability": 1}],
        "schemes": ["ecmp", "smore"],
        "admission": "open",
    }
    results = run_experiment(keys, tmp_path)
    assert results.trusted and results.table("flows")["measured_loss"].tolist() == pytest.approx(
        [loss] * 2, abs=0.01
    )
    links = results.table("links")
    leaving = links[links["source"].str.startswith("B/L1") & (links["target"] == "C")]
    assert leaving["measured_load"].tolist() == pytest.approx([25 * (1 - loss)] * 8, rel=0.05)


def test_the_example_tells_its_story_and_the_switches_hold_all_three_kinds_of_rule(tmp_path):
    results = run_experiment("all-in-one", tmp_path)
    scheme, dumps = results.summary["schemes"]["ncflow"], results.table("switch_dumps")
    (story,) = story_tables(results)
    told = [
        "was cut to fit",
        "moved by ACL entries",
        "L2-1 fails",
        "Washington DC-New York fails",
        "has failed, and is put on",
    ]
    lines = [next(place for place, (_, words) in enumerate(story.rows) if each in words) for each in told]
    assert lines == sorted(set(lines))
    loop = scheme["closed_loop"]
    assert (loop["utilization_before"], loop["utilization_after"]) == pytest.approx((0.82, 0.55), abs=0.03)
    assert all(event["recover_seconds"] is not None for event in results.summary["events"])

    def holders(pattern):
        return set(dumps["node"][dumps["line"].str.contains(pattern)])

    assert holders(r"table=0, n_packets=[1-9].*nw_dst=.*push_mpls") == {"Sunnyvale"}
    spreading = holders("type=select") & holders(r"n_packets=[1-9].*mpls_label=")
    assert "Houston" in spreading and any("/L1-" in node for node in spreading)
    assert (
        dumps[dumps["line"].str.contains("actions=") & dumps["line"].str.startswith("cookie")]["node"]
        .value_counts()
        .max()
        <= 18
    )


def test_the_entries_of_a_flow_that_ends_leave_the_switches(tmp_path, no_report):
    keys = {
        "topology": [[*ends, 100] for ends in ("AB", "BC", "AD", "DE", "EC")],
        "demands": [["A", "C", 50], ["B", "C", 25]],
        "timeline": {
            "seconds": 2.5,
            "detector": {"interval": 0.7, "window": 0.5},
            "events": [{"at": 1.2, "demands": 0, "flows": [["A", "C"]]}],
        },
        "schemes": [{"name": "ecmp", "large_flows": {"threshold": 35}}],
    }
    results = run_experiment(keys, tmp_path)
    loop, dumps = results.summary["large_flows"], results.table("switch_dumps")["line"]
    assert [move["what"] for move in loop["moves"]] == ["moved", "ended"] and loop[
        "reroute_seconds"
    ] is not None
    assert dumps.str.contains("table=0").sum() == 5
