"""Bounds here are on packets lost, not on time: benchmarks measure that."""

from pathlib import Path

import pytest
import yaml
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from scapy.utils import wrpcap

from wanlab.algorithms import InvalidRoutingError
from wanlab.experiments import run_experiment

LINK = [["A", "B"]]
TRIANGLE = {
    "topology": [["A", "B", 100], ["A", "C", 100], ["C", "B", 100]],
    "demands": [["A", "B", 60]],
    "emulation": {"seconds": 0.2},
}


def play(folder, seconds, events, reactions, model_only=False, delay=0, **keys):
    schemes = [{"name": "smore", "reaction": each, "label": each} for each in reactions]
    timeline = {"seconds": seconds, "events": events, "delay": delay}
    experiment = TRIANGLE | {"timeline": timeline, "schemes": schemes} | keys
    return run_experiment(experiment, folder, model_only=model_only)


def test_steady_levels_follow_the_script(tmp_path):
    events = [
        {"at": 1, "flap": LINK, "times": 1, "period": 2},
        {"at": 3, "degrade": LINK, "to": 0.1},
        {"at": 4, "demands": 0.5},
    ]
    timeline = play(tmp_path, 5, events, ["none", "rescale"], model_only=True).table("timeline")
    levels = timeline[timeline["seconds"] % 1 == 0.5].groupby("scheme")["model_delivered"].agg(list)
    assert levels["none"] == pytest.approx([60, 30, 60, 40, 25])
    assert levels["rescale"] == pytest.approx([60, 60, 60, 40, 25])
    assert timeline["delivered"].isna().all()


def test_a_plan_made_in_a_timeline_is_validated(tmp_path, write):
    scheme = write(
        "blind.py",
        "from wanlab.algorithms import TunnelScheme\n"
        "class Blind(TunnelScheme):\n"
        "    def allocate(self, scenario):\n"
        "        return self.tunnels.routing([30, 30], scenario)\n",
    )
    with pytest.raises(InvalidRoutingError, match=r"'blind', scenario 'fail A-B': capacity: .* has failed"):
        play(tmp_path, 1, [{"at": 0.5, "fail": LINK}], [], model_only=True, schemes=[str(scheme)])


@pytest.mark.emulation
def test_reactions_to_a_link_that_fails_and_returns(tmp_path):
    script = [{"at": 0.4, "fail": LINK}, {"at": 1.4, "restore": LINK}]
    results = play(tmp_path, 2, script, ["none", "local", "rescale", "recompute"])
    events = {(each["scheme"], each["event"].split()[0]): each for each in results.summary["events"]}
    assert results.trusted and events["none", "fail"]["recover_seconds"] is None
    assert events["none", "fail"]["lost_megabits"] == pytest.approx(30, rel=0.15)  # 30 Mbit/s for a second
    for reaction in ("local", "rescale", "recompute"):
        failure = events[reaction, "fail"]
        assert failure["detect_seconds"] > 0 and failure["recover_seconds"] is not None
        assert failure["lost_packets"] < events["none", "fail"]["lost_packets"] / 2
        assert events[reaction, "restore"]["reuse_seconds"] is not None


@pytest.mark.emulation
@pytest.mark.usefixtures("no_report")
def test_a_drain_loses_nothing_and_bfd_finds_silent_loss(tmp_path):
    script = [{"at": 0.4, "drain": LINK}, {"at": 1, "restore": LINK}, {"at": 1.6, "silence": LINK}]
    drain, undrain, silence = play(tmp_path, 3, script, ["recompute"]).summary["events"]
    assert drain["lost_packets"] == undrain["lost_packets"] == 0
    assert silence["lost_packets"] > 0 and 0 < silence["detect_seconds"] < silence["recover_seconds"] + 0.1


@pytest.mark.emulation
@pytest.mark.usefixtures("no_report")
def test_a_distant_controller_through_every_kind_of_event(tmp_path):
    script = [
        {"at": 0.3, "fail": {"nodes": ["C"]}},
        {"at": 1.6, "restore": {"nodes": ["C"]}},
        {"at": 2.4, "flap": {"groups": ["duct"]}, "times": 1, "period": 0.6},  # shorter than the delay
        {"at": 3.5, "degrade": LINK, "to": 0.1},
        {"at": 5, "demands": 0.25},
    ]
    keys = {
        "risk_groups": {"duct": [["A", "C"], ["C", "B"]]},
        "emulation": {"seconds": 0.2},
    }
    results = play(tmp_path, 6.2, script, ["recompute"], delay=0.4, **keys)
    failure, *others = events = results.summary["events"]
    assert results.trusted
    assert [each["detect_seconds"] is not None for each in events] == [True] * 4 + [False] * 2
    assert failure["recover_seconds"] >= 0.39 and others[0]["lost_packets"] == 0
    assert others[3]["recover_seconds"] is None  # the controller never learns of lost capacity
    timeline = results.table("timeline").set_index("seconds")
    for first, last, level in ((1.1, 2.3, 60), (4.1, 4.8, 40), (5.6, 6.1, 15)):
        levels = timeline.loc[first:last, ["model_delivered", "delivered"]].mean()
        assert list(levels) == pytest.approx([level, level], rel=0.1)
    # Sources follow their demand at once, whatever the controller knows.
    assert timeline.loc[5.15:5.3, "offered"].mean() < 25


@pytest.mark.emulation
def test_large_flows_are_detected_and_rerouted(tmp_path):
    results = run_experiment("large-flows", tmp_path)
    found = results.summary["large_flows"]
    assert results.trusted and found["acl_rules"] > 0 and found["reroute_seconds"] > 0
    assert found["utilization_before"] > found["utilization_after"] + 0.1
    assert found["utilization_after"] == pytest.approx(found["model_utilization_after"], abs=0.02)
    assert found["top_ten_error"] < 0.02 and found["lost_in_change"] == 0


@pytest.mark.emulation
@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("traffic", ["probes", {"kind": "tcp", "connections": 1}], ids=["udp", "tcp"])
def test_a_five_tuple_is_found_and_moved_by_its_ports(tmp_path, traffic):
    experiment = TRIANGLE | {
        "traffic": traffic,
        "demands": {"flows": [["A", "B", 40], ["A", "B", 40]], "separate": True},
        "timeline": {"seconds": 2.2, "detector": {"key": "five-tuple", "interval": 1.2, "window": 1}},
        "schemes": [{"name": "large-flows", "threshold": 20, "reaction": "detect"}],
    }
    found = run_experiment(experiment, tmp_path).summary["large_flows"]
    assert [found[f"utilization_{when}"] for when in ("before", "after")] == pytest.approx(
        [0.8, 0.4], abs=0.05
    )


@pytest.mark.emulation
@pytest.mark.usefixtures("no_report")
def test_a_capture_is_replayed_packet_for_packet(tmp_path):
    link = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
    frames = [link / IP(src=f"{n % 7 + 1}.0.0.1", dst="192.0.2.9") / UDP() / bytes(300) for n in range(200)]
    for number, frame in enumerate(frames):
        frame.time = number / 200
    wrpcap(str(tmp_path / "c.pcap"), frames)
    timeline = play(tmp_path / "out", 1, [], ["none"], demands=str(tmp_path / "c.pcap")).table("timeline")
    assert timeline["sent"].sum() == timeline["received"].sum() == 200


@pytest.mark.emulation
@pytest.mark.usefixtures("no_report")
def test_stated_random_loss_does_not_upset_a_recovery(tmp_path):
    keys = yaml.safe_load(
        (Path(__file__).parents[2] / "cases/measuring/recovery-under-random-loss.yaml").read_text()
    )
    keys["topology"]["loss"] = "0.5%"
    results = run_experiment(keys, tmp_path)
    (event,), links = results.summary["events"], results.table("link_timeline")
    assert results.trusted and 0.1 <= event["recover_seconds"] < 0.4
    assert (
        links.query("seconds > 3")["random_drops"].sum()
        > 0.002 * 3 * results.table("timeline")["sent"].sum() / 5
    )


@pytest.mark.emulation
@pytest.mark.usefixtures("no_report")
def test_slow_motion_does_not_make_the_controller_look_quick(tmp_path, write):
    scheme = write(
        "slow.py",
        "import time\n"
        "from wanlab.algorithms import builtin_schemes\n"
        "class Slow(builtin_schemes()['ecmp']):\n"
        "    def allocate(self, scenario):\n"
        "        until = time.thread_time() + 0.2 * bool(scenario.failed)\n"
        "        while time.thread_time() < until:\n"
        "            pass\n"
        "        return super().allocate(scenario)\n",
    )
    slowly = {"schemes": [str(scheme)], "emulation": {"seconds": 0.2, "packet_rate": 6000}}
    results = play(tmp_path / "out", 1.2, [{"at": 0.2, "fail": LINK}], [], **slowly)
    (event,) = results.summary["events"]
    assert results.summary["measuring"]["most_stretch"] > 3
    assert event["recover_seconds"] >= event["compute_seconds"] - 0.01 >= 0.19


@pytest.mark.emulation
@pytest.mark.usefixtures("no_report")
def test_routers_cannot_be_timed_in_slow_motion(tmp_path):
    slowly = {
        "schemes": [{"name": "ospf", "hello": 0.25, "lsa_interval": 0}],
        "emulation": {"seconds": 0.2, "stretch": 2},
    }
    results = play(tmp_path, 0.6, [{"at": 0.2, "fail": LINK}], [], **slowly)
    assert "keep their own time" in results.summary["untrusted_studies"][0]["why"]
