"""Delay, queues and TCP against theory, in short. `./run bench theory` has the long forms."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from tests.theory import mathis_megabits, md1k_loss
from wanlab.emulation import EmulationError
from wanlab.experiments import run_experiment
from wanlab.reports.findings.fidelity import fidelity_sentence

pytestmark = [pytest.mark.emulation, pytest.mark.usefixtures("no_report")]
CASES = Path(__file__).parents[2] / "cases/wire"


def measure(folder, seconds=1.5, **keys):
    emulation = {"seconds": seconds} | keys.pop("emulation", {})
    results = run_experiment(
        {"schemes": ["ecmp"], "admission": "open", "emulation": emulation} | keys, folder
    )
    assert results.trusted, (
        results.table("scenarios")["disturbances"][0],
        results.summary["untrusted_studies"],
    )
    return results


def test_probes_take_their_paths_delay_and_lose_as_the_model_does(tmp_path):
    links = [["A", "B", 100, "20 ms"], ["B", "C", 100, 5], ["A", "D", 100]]
    demands = [["A", "C", 40], ["C", "B", 10], ["D", "A", 125]]
    # Unstretched, the emulator's own millisecond or two is in every delay: see docs/measurement.md.
    results = measure(tmp_path, 0.6, topology=links, demands=demands, emulation={"stretch": 6})
    flows, dropped = (
        results.table("flows"),
        results.table("links").set_index(["source", "target"])["dropped_packets"],
    )
    assert list(flows["model_delay_ms"]) == pytest.approx([25, 5, 0])
    assert list(flows["measured_delay_ms"][:2]) == pytest.approx([25, 5], abs=1.5)
    assert list(flows["measured_loss"]) == pytest.approx([0, 0, 0.2], abs=0.006)
    assert dropped["D", "A"] == dropped.sum() == results.summary["fidelity"]["packets_dropped"] > 0


def test_poisson_arrivals_lose_what_md1k_says(tmp_path, write):
    cases = [(load, places) for load in (0.8, 1.1) for places in (3, 10) for _ in range(6)]
    # Slow links, so that even the shortest queue outlasts a busy machine's pauses.
    rows = "".join(f"A,{n},2,{places}\n" for n, (_, places) in enumerate(cases))
    results = measure(
        tmp_path / "out",
        8,
        topology=str(write("n.csv", f"source,target,capacity,queue\n{rows}")),
        demands=[["A", str(n), 2 * load] for n, (load, _) in enumerate(cases)],
        traffic={"kind": "udp", "arrivals": "poisson"},
    )
    measured = results.table("flows")["measured_loss"].to_numpy().reshape(4, 6).mean(axis=1)
    assert list(measured) == pytest.approx([md1k_loss(*case) for case in cases[::6]], abs=0.015)
    gap = results.summary["schemes"]["ecmp"]["gap"]
    assert gap["queues"] > 0.03 and gap["hashing"] == gap["rounding"] == 0


def test_tcp_against_theory(tmp_path, write):
    lossy = range(5)  # each sees some 25 losses, too few for a mean of its own
    links = (
        "source,target,capacity,delay,queue,loss\n"
        + "".join(f"S{n},T{n},20,15,,\nT{n},U{n},20,5,,1%\n" for n in lossy)
        + "Near,X,100,2,,\nFar,X,100,40,,\nX,Y,8,3,30 ms,\nC,D,8,20,40 ms,\nE,F,8,20,,\n"
    )
    reno = [*([f"S{n}", f"U{n}", 8] for n in lossy), ["Near", "Y", 8], ["Far", "Y", 8]]
    classes = [
        {"name": name, "demands": demands, "traffic": {"kind": "tcp", "congestion": name, "connections": 1}}
        for name, demands in (("reno", reno), ("cubic", [["C", "D", 10], ["E", "F", 4]]))
    ]
    keys = {"topology": str(write("n.csv", links)), "emulation": {"warm_up": 2}}
    flows = measure(tmp_path / "out", 8, classes=classes, **keys).table("flows").set_index("source")
    goodput = flows["demand"] * (1 - flows["measured_loss"])
    assert goodput[[f"S{n}" for n in lossy]].mean() == pytest.approx(mathis_megabits(0.04, 0.01), rel=0.3)
    assert goodput["Near"] > 1.3 * goodput["Far"] and 0.9 * 8 < goodput["C"] < 1.02 * 8
    assert (
        list(flows.loc["E", ["measured_loss", "retransmits"]]) == [0, 0]
        and flows.loc["S0", "retransmits"] > 0
    )


def test_few_connections_hash_lumpily_and_the_gap_says_so(tmp_path):
    results = measure(
        tmp_path,
        0.3,
        topology={
            "links": [["A", "B", 10], ["B", "Z", 10], ["A", "C", 10], ["C", "Z", 10]],
            "queue": "10 ms",
        },
        demands=[["A", "Z", 18]],
        traffic={"kind": "udp", "arrivals": "even", "connections": 2},
        emulation={"repeats": 10, "warm_up": 0.1},
    )
    flows = results.table("flows")
    assert set(flows["hashed_loss"].round(3)) == {0, 0.444}
    assert np.abs(flows["measured_loss"] - flows["hashed_loss"]).max() < 0.03
    assert results.summary["schemes"]["ecmp"]["gap"]["hashing"] > 0.04


def test_a_flooding_low_class_costs_the_high_class_nothing(tmp_path):
    classes = [{"name": "high", "demands": [["A", "C", 60]]}, {"name": "low", "demands": [["A", "C", 200]]}]
    keys = {"topology": [["A", "B", 100], ["B", "C", 100]], "classes": classes, "priority": "strict"}
    flows = measure(tmp_path, **keys, schemes=["smore"], traffic="udp").table("flows")
    assert list(flows["model_loss"]) == pytest.approx([0, 0.8])
    assert flows["measured_loss"][0] < 0.002 and flows["measured_loss"][1] == pytest.approx(0.8, abs=0.03)


def test_slow_motion_reports_the_inputs_own_time(tmp_path):
    keys = {"topology": [["A", "B", 20, 10]], "demands": [["A", "B", 10]], "traffic": "tcp"}
    results = measure(tmp_path, 0.4, **keys, emulation={"warm_up": 0.3, "stretch": 4})
    window = results.table("scenarios").iloc[0]
    assert window["rate_scale"] * window["stretch"] == pytest.approx(1) and window["stretch"] >= 4
    # The link takes 0.56 ms to send a segment.
    assert results.table("flows")["measured_delay_ms"][0] == pytest.approx(10.56, abs=1.5)
    assert results.summary["schemes"]["ecmp"]["tcp"]["packets_per_round_trip"] == pytest.approx(
        4.46, rel=0.01
    )


def test_an_unknown_congestion_control_is_named(tmp_path):
    with pytest.raises(EmulationError, match=r"this kernel offers .*reno.* and not 'nosuch'"):
        measure(
            tmp_path,
            topology=[["A", "B", 1]],
            demands=[["A", "B", 1]],
            traffic={"kind": "tcp", "congestion": "nosuch"},
        )


def test_a_share_below_one_slot_floods_no_thin_link(tmp_path):
    results = run_experiment(CASES / "slot-rounding/e.yaml", tmp_path)
    assert results.trusted and results.table("flows")["measured_loss"].max() < 0.005


def test_a_link_too_thin_for_the_scale_is_not_trusted(tmp_path):
    results = run_experiment(CASES / "tiny-link/e.yaml", tmp_path)
    assert (
        not results.trusted
        and "from 'B' to 'C' is scaled down" in results.table("scenarios")["disturbances"][0]
    )


def test_loss_that_was_only_held_back_is_said_to_confirm_only_the_rules(tmp_path):
    keys = {"topology": [["A", "B", 20]], "demands": [["A", "B", 20]], "admission": "throttle"}
    results = measure(tmp_path, 0.5, **keys, schemes=[{"name": "max-flow", "budget": 10}])
    assert list(results.table("flows").loc[0, ["held_back", "dropped"]]) == [0.5, 0]
    assert "shows only that the switches forward" in fidelity_sentence(results)


def test_bfd_does_not_wait_behind_data_and_no_link_exceeds_its_capacity(tmp_path):
    results = run_experiment(CASES / "bfd-degraded-link/e.yaml", tmp_path)
    links = results.table("link_timeline").set_index(["source", "target"]).sort_index()
    assert results.trusted and links.loc[("A", "C"), "measured_load"].max() == 0
    degraded = links.loc["A", "B"].query("seconds > 1.2")["measured_load"]
    assert degraded.mean() == pytest.approx(20, rel=0.05) and degraded.max() <= 20.001


def test_bfd_runs_on_a_one_way_link_and_between_daemons(tmp_path):
    case = CASES / "bfd-one-way-link"
    keys = yaml.safe_load((case / "e.yaml").read_text()) | {"topology": str(case / "net.csv")}
    results = run_experiment(keys | {"emulation": {"daemons": 2}}, tmp_path)
    assert results.summary["emulator"]["daemons"] == 2
    assert results.trusted and results.summary["events"][0]["detect_seconds"] > 0


def test_a_controller_at_a_far_node_reacts_late_and_tcp_finds_its_way_back(tmp_path):
    links = [["A", "B", 10, 5], ["A", "C", 10, 5], ["C", "B", 10, 5], ["C", "Far", 10, 100]]
    timeline = {"seconds": 3, "controller": "Far", "events": [{"at": 0.6, "fail": [["A", "B"]]}]}
    schemes = [{"name": "ecmp", "label": kind, "traffic": kind} for kind in ("probes", "tcp")]
    keys = {"topology": links, "demands": [["A", "B", 2]], "timeline": timeline, "schemes": schemes}
    results = measure(tmp_path, 0.2, **keys, emulation={"warm_up": 0.2})
    probes, _ = results.summary["events"]
    assert probes["detect_seconds"] >= 0.105 and probes["recover_seconds"] >= 0.2
    tcp = results.table("timeline").query("scheme == 'tcp'").set_index("seconds")
    assert tcp.loc[0.7:0.75, "delivered"].sum() == 0 and tcp.loc[2.4:2.9, "delivered"].mean() > 1.8
