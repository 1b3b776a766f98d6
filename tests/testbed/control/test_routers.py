"""FRR's routers, and the large flows' LSAs."""

import json
import re
import threading
import time
from dataclasses import replace
from functools import partial

import pytest
import yaml
from scapy.contrib.ospf import OSPF_LSUpd
from scapy.utils import rdpcap

from tests.support import CASES, commands_of, modelled_next_hops, network, shell, wanlab
from wanlab.algorithms import Within
from wanlab.algorithms.baselines.ospf import cost_warnings, costs_of
from wanlab.algorithms.large_flows.adverts import Advert
from wanlab.controller.ospf import lsas
from wanlab.emulation import EmulationError
from wanlab.emulation.routers import frr
from wanlab.emulation.routers.pacer import Pacer
from wanlab.experiments import load_experiment, run_experiment
from wanlab.topologies import InputError
from wanlab.topologies.addresses import Addressing

pytestmark = pytest.mark.usefixtures("no_report")
SQUARE = {
    "topology": [[*pair, 100] for pair in ("AB", "BC", "CD", "DA", "DE")],
    "demands": [["A", "C", 150]],
    "emulation": {"seconds": 0.5},
}
FAST = {"name": "ospf", "hello": 0.25, "lsa_interval": 0}


def weighted(*weights):
    triangle = network("AB BC AC")
    links = (link._replace(weight=weights[place // 2]) for place, link in enumerate(triangle.links))
    return replace(triangle, links=tuple(links))


@pytest.mark.parametrize(
    ("weights", "costs", "changes_a_path"),
    [
        ((10, 20, 30), [10, 20, 30], False),
        ((0.1, 0.25, 0.35), [10, 25, 35], False),
        ((1e6, 2e6, 3e6), [1, 2, 3], False),
        ((1e6, 1, 1e6 + 1), [65535, 1, 65535], True),
    ],
)
def test_weights_become_16_bit_costs(weights, costs, changes_a_path):
    assert list(costs_of(weighted(*weights))[::2]) == costs
    assert bool(cost_warnings(weighted(*weights))) == changes_a_path


def test_an_advert_comes_back_from_its_lsa():
    plan = Addressing(network("AB BC"))
    flows = (
        (("A", "C"), Within(range(256, 512), range(7, 8))),
        (("C", "B"), Within.exactly((1, 2))._replace(ports=(5, 6, 17))),
    )
    body = lsas.body_of(advert := Advert(("B", "C"), 0.25, flows), plan)
    header = bytes(8) + plan.host_address("B").packed + bytes(6) + (20 + len(body)).to_bytes(2)
    assert lsas.advert_in(header + body, plan) == advert and len(body) % 4 == 0


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        ({"hello": 0.5, "dead": 3}, "dead time is 1 s"),
        ({"hello": 2.5}, "whole seconds"),
        ({"hello": 0.75}, "2 to 10 hellos a second"),
        ({"reaction": "local"}, "by themselves"),
    ],
)
def test_wrong_options(tmp_path, scheme, message):
    keys = {"schemes": [{"name": "ospf"} | scheme], "timeline": {"seconds": 1}}
    with pytest.raises(InputError, match=message):
        run_experiment(SQUARE | keys, tmp_path, model_only=True)


@pytest.mark.emulation
def test_without_frr_the_command_that_helps_is_named_and_the_model_works(tmp_path, monkeypatch):
    monkeypatch.setattr(frr, "DAEMONS", tmp_path)
    with pytest.raises(EmulationError, match="sudo apt-get install frr"):
        run_experiment(SQUARE | {"schemes": ["ospf"]}, tmp_path / "out")
    flows = run_experiment(SQUARE | {"schemes": ["ospf", "ecmp"]}, tmp_path / "out", model_only=True).table(
        "flows"
    )
    assert flows["model_loss"].nunique() == 1


@pytest.mark.emulation
def test_routers_find_the_models_next_hops_and_lose_what_it_does(tmp_path):
    failures = [{"links": [pair], "probability": 0.1} for pair in (["A", "B"], ["D", "E"])]
    keys = SQUARE | {"failures": failures, "schemes": ["ospf"], "admission": "open"}
    results = run_experiment(keys, tmp_path)
    found = set(results.table("next_hops").drop(columns="scheme").itertuples(index=False, name=None))
    assert found == modelled_next_hops(load_experiment(keys).problem)
    assert list(results.table("flows")["measured_loss"]) == pytest.approx([0, 1 / 3, 0], abs=0.015)
    assert results.trusted and results.summary["versions"]["frr"][0].isdigit()


@pytest.mark.emulation
def test_routers_converge_one_by_one_through_a_loop_a_drain_and_silence(tmp_path):
    # Once A-B is cut, E has yet to hear of it and sends to A, which sends back.
    ring = [["A", "B", 100], ["B", "C", 100], ["C", "D", 100], ["D", "E", 100], ["E", "A", 100, 30]]
    events = [
        {"at": 0.4, "fail": [["A", "B"]]},
        {"at": 1.2, "restore": [["A", "B"]]},
        {"at": 3, "drain": [["C", "D"]]},
        {"at": 3.5, "silence": [["D", "E"]]},
    ]
    keys = {
        "topology": [*ring[:3], ["D", "E", 100, 30], ring[4]],
        "demands": [["E", "B", 30], ["E", "D", 30]],
    }
    timeline = {"seconds": 6, "events": events}
    results = run_experiment(
        SQUARE | keys | {"timeline": timeline, "schemes": [FAST | {"spf_delay": 0.05}]}, tmp_path
    )
    cut, _, drain, silence = results.summary["events"]
    assert cut["converge_seconds"] > 0.06 and cut["recover_seconds"] is not None and cut["looped_packets"] > 0
    assert drain["converge_seconds"] is not None and drain["lost_packets"] == 0
    assert silence["detect_seconds"] > 0.7 and silence["lost_packets"] > cut["lost_packets"] > 0


def test_a_hello_that_is_rounded_is_named(tmp_path):
    results = run_experiment(SQUARE | {"schemes": [FAST | {"hello": 0.4}]}, tmp_path, model_only=True)
    assert "'hello' is 0.50 s and not 0.4" in results.summary["warnings"][0]


def case(name, file, **changes):
    keys = yaml.safe_load((CASES / "routers" / name / file).read_text())
    keys["topology"]["file"] = str(CASES / "routers" / name / "links.csv")
    return keys | changes


@pytest.mark.emulation
def test_a_link_is_drained_though_the_way_round_costs_more_than_the_highest_cost(tmp_path):
    events = [{"at": 0.5, "drain": [["A", "B"]]}, {"at": 1.3, "fail": [["A", "B"]]}]
    keys = case("ospf-drain-ignored", "experiment.yaml", timeline={"seconds": 2, "events": events})
    results = run_experiment(keys | {"schemes": [FAST | {"hello": 1}]}, tmp_path)
    link = results.table("link_timeline").query("source == 'A' and target == 'B'").set_index("seconds")
    assert link["measured_load"].loc[:0.4].min() > 20 and link["measured_load"].loc[1:].max() == 0
    assert results.summary["events"][1]["lost_packets"] == 0


@pytest.mark.emulation
def test_a_second_change_waits_for_the_interval_and_no_longer(tmp_path):
    keys = case("ospf-lsa-interval", "quick.yaml")
    keys["timeline"]["seconds"] = 3
    second = run_experiment(keys, tmp_path).summary["events"][1]
    assert 0.8 < second["converge_seconds"] < 1.5


def test_changes_are_paced_in_their_order_and_those_of_one_event_go_together():
    pacer, made, done = Pacer(), [], threading.Event()
    pacer.interval, began = 1, time.monotonic()
    for name in "ab":
        pacer.make(partial(made.append, name))
    time.sleep(0.1)
    for change in (partial(made.append, "c"), partial(made.append, "d"), done.set):
        pacer.make(change)
    assert made == ["a", "b"] and done.wait(30) and made == [*"abcd"] and time.monotonic() - began >= 1


@pytest.mark.emulation
def test_traceroute_shows_the_routers():
    commands = [*commands_of("routers/no-traceroute"), "h1 traceroute -n -q 1 h4"]
    said = shell(CASES / "routers/no-traceroute/experiment.yaml", commands=commands)
    assert "From 10.0.16.1 icmp_seq=1 Time to live exceeded" in said
    assert re.findall(r"^ \d  (\S+)", said, re.M) == ["192.0.2.1", "10.0.16.1", "10.0.32.1", "10.0.48.1"]


@pytest.mark.emulation
def test_large_flows_move_by_flooded_lsas_and_move_back_when_withdrawn(tmp_path):
    keys = {
        "topology": [["A", "B", 100], ["A", "C", 100], ["C", "B", 100]],
        "demands": {"flows": [["A", "B", 40], ["A", "B", 40]], "separate": True},
        "timeline": {
            "seconds": 4.4,
            "detector": {"interval": 1, "window": 1},
            "events": [{"at": 1.95, "demands": 0.2}],
        },
        "schemes": [{"name": "large-flows", "threshold": 20, "reaction": "detect", "flooding": "ospf"}],
    }
    results = run_experiment(SQUARE | keys, tmp_path)
    found = results.summary["large_flows"]
    assert [found["utilization_before"], found["utilization_after"]] == pytest.approx([0.8, 0.4], abs=0.06)
    detour = results.table("link_timeline").query("source == 'A' and target == 'C' and seconds > 3.9")
    assert found["acl_rules"] == 0 and detour["measured_load"].max() == 0
    seen = [
        lsa
        for frame in rdpcap(str(tmp_path / "lsa-captures/large_flows.pcap"))
        for lsa in frame[OSPF_LSUpd].lsalist
    ]
    assert (
        len({(lsa.adrouter, lsa.id) for lsa in seen if lsa.type == 10 and lsa.age < 3600})
        == found["lsas"]
        > 0
    )


@pytest.mark.emulation
def test_the_shell_shows_a_routers_mind_and_its_packets(write, tmp_path):
    keys = {
        "topology": [["A", "B", 100], ["A", "C", 100], ["C", "B", 100]],
        "demands": {"flows": [["A", "B", 40], ["A", "B", 40]], "separate": True},
        "schemes": [{"name": "large-flows", "threshold": 20, "flooding": "ospf"}],
    }
    commands = [
        "ospf A neighbours",
        "ospf C database",
        "rules A from A",
        "capture A C c.pcap",
        "link s3 s2 down",  # which is `fail C B`
        "capture stop",
    ]
    file = write("e.yaml", json.dumps(keys))
    said = wanlab(
        "shell", file, input="\n".join([*commands, "vtysh C show ip route", "pingall"]), cwd=tmp_path
    ).stdout
    for expected in (
        "Full/-",
        "Area-Local Opaque-LSA",
        "table 0 (ACL)",
        "O>* 10.0.16.1/32 [110/2]",
        "6/6 received",
    ):
        assert expected in said
    assert any(OSPF_LSUpd in frame for frame in rdpcap(str(tmp_path / "c.pcap")))
