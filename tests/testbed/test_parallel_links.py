"""Bundles and separate links on the wire."""

import pytest

from tests.support import CASES, shell
from wanlab.experiments import run_experiment

pytestmark = [pytest.mark.emulation, pytest.mark.usefixtures("no_report")]


def test_cutting_one_of_two_members_halves_a_bundle(tmp_path):
    keys = {
        "topology": [["A", "B", "100G"]] * 2,
        "demands": [["A", "B", "250 Gbps"]],
        "failures": [[["A", "B", 2]], [["A", "B"]], {"scale": 0.9}],
        "admission": "open",
        "schemes": ["ecmp"],
    }
    results = run_experiment(keys, tmp_path)
    loads = results.table("links").query("source == 'A'")["measured_load"]
    assert list(loads) == pytest.approx([200_000, 100_000, 0, 200_000], rel=0.02) and results.trusted
    assert list(results.table("flows")["measured_loss"]) == pytest.approx([0.2, 0.6, 1, 1 / 9], abs=0.015)


def test_separate_links_are_loaded_as_the_model_says_and_real_ospf_agrees(write, tmp_path):
    """Of the three to Bern, one is a backup that carries nothing until the other two and the detour are gone."""
    table = (CASES / "reading/parallel-ecmp/equal.csv").read_text().rstrip() + "\nOslo,Bern,100G,1000\n"
    direct = [["Oslo", "Bern", 1], ["Oslo", "Bern", 2]]
    keys = {
        "topology": str(write("links.csv", table)),
        "demands": [["Oslo", "Bern", "27 Gbps"]],
        "failures": [direct[:1], [*direct, ["Riga", "Bern"]]],
        "admission": "open",
        "schemes": ["ecmp", "ospf", {"name": "smore", "tunnels": {"method": "shortest", "k": 3}}],
        "emulation": {"seconds": 0.5},
    }
    results = run_experiment(keys, tmp_path / "out")
    links = (
        results.table("links").query("source == 'Oslo'").sort_values(["target", "link_number"], kind="stable")
    )
    for (scheme, scenario), own in links.groupby(["scheme", "scenario"]):
        loads = {"none": [9, 9, 0, 9], "Oslo-Bern #1": [0, 10, 0, 10]}.get(
            scenario, [0, 0, 27 * (scheme != "smore"), 0]
        )
        assert list(own["model_load"] / 1000) == pytest.approx(loads), (scheme, scenario)
        assert list(own["measured_load"] / 1000) == pytest.approx(loads, rel=0.07), (scheme, scenario)
    hops = results.table("next_hops").query("node == 'Oslo' and target == 'Bern'")
    assert list(hops["next_hop"]) == ["Bern", "Bern", "Riga", "Bern", "Riga", "Bern"] and results.trusted


def test_a_timeline_moves_traffic_off_a_member_and_off_a_separate_link(write, tmp_path):
    table = "from,to,capacity,metric\nA,B,2x10,1\nB,C,30,1\nB,C,30,2\n"
    events = [{"at": 0.7, "fail": [["A", "B", 1]]}, {"at": 1.4, "fail": [["B", "C", 1]]}]
    keys = {
        "topology": str(write("links.csv", table)),
        "demands": [["A", "C", 16]],
        "schemes": ["ecmp", {"name": "ecmp", "label": "local", "reaction": "local"}],
        "timeline": {"seconds": 2.3, "events": events},
    }
    series = run_experiment(keys, tmp_path / "out").table("link_timeline").query("target == 'C'")
    for _, own in series.groupby("scheme"):
        spans = [own[own["seconds"].between(*span)] for span in ((0.2, 0.6), (1.0, 1.3), (1.8, 2.2))]
        loads = [load for span in spans for load in span.groupby("link_number")["measured_load"].mean()]
        assert loads == pytest.approx([16, 0, 10, 0, 0, 10], abs=1)


def test_the_prompt_fails_one_circuit_and_routers_steer_a_large_flow_onto_one(write):
    write("links.csv", "from,to,capacity,parallel\nA,B,10,separate\nA,B,100,separate\nB,C,2x50,\n")
    keys = "topology: links.csv\ndemands: [[A, C, 60]]\nschemes: [{name: large-flows, flooding: ospf}]\n"
    commands = ["trace A C", "fail C B 2", "measure", "restore", "fail A B 2", "trace A C", "fail A B 7"]
    said = shell(write("e.yaml", keys), commands=commands)
    assert "100%  A --> B #2 --> C" in said and "without B–C #2: the model delivers 50 of 60" in said
    assert "without A–B #2: the model delivers 10 of 60" in said and "100%  A --> B #1 --> C" in said
    measured = next(line for line in said.splitlines() if line.endswith("A to C")).split()[-4]
    assert float(measured.rstrip("%")) == pytest.approx(100 / 6, abs=2) and "there is no link 7" in said
