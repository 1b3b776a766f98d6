"""Experiments on a Mininet script's own network."""

import json

import pytest

from tests.support import CASES, processes_naming
from wanlab.experiments import load_experiment, run_experiment
from wanlab.experiments.execution.journal import CIRCUITS, OWN_HOSTS, Journal, run_identity
from wanlab.experiments.experiment import EXAMPLES
from wanlab.topologies import InputError

HOSTS = str(CASES / "mininet/script-hosts/net.py")
HUB = {"app": str(CASES / "mininet/one-switch/app.py")}
ROUTED = """import time
from mininet.net import Mininet
net = Mininet(controller=None)
s1, s2 = net.addSwitch("s1"), net.addSwitch("s2")
router = net.addHost("r0", ip="10.1.0.1/24")
net.addLink(router, s1)
net.addLink(router, net.addHost("far", ip="10.2.0.5/24", defaultRoute="via 10.2.0.1"), params1={"ip": "10.2.0.1/24"})
net.addLink(s1, s2, port1=5, port2=5, bw=2, delay="20ms")
net.addLink(s1, s2, port1=6, port2=6, bw=8)
for port, name in ((1, "slow"), (2, "quick")):
    net.addLink(net.addHost(name, ip=f"10.1.0.{port + 1}/24", defaultRoute="via 10.1.0.1"), s2, port2=port)
net.start()
router.cmd("sysctl net.ipv4.ip_forward=1")
for one, other in ((1, 5), (5, 1), (2, 6), (6, 2)):
    s2.dpctl("add-flow", f"in_port={one},actions={other}")
for rule in ("in_port=1,actions=5,6", "actions=1"):
    s1.dpctl("add-flow", f"priority={len(rule)},{rule}")
print("rules are in")
net["far"].popen(["sh", "-c", "sleep 300; :", __file__])
while True: time.sleep(1)
"""
BUSY = """import sys
from mininet.net import Mininet
from mininet.topo import MinimalTopo
net = Mininet(MinimalTopo())
net.start()
net["h1"].intf().config(bw=int(sys.argv[1]))
net["h2"].cmd("tc qdisc add dev h2-eth0 root tbf rate 50mbit burst 50k limit 50k")
net["h1"].cmd("iperf -u -c 10.0.0.2 -b 8M -t 60 &")
net["h2"].cmd("iperf -u -s &")
"""


def network_of(**keys):
    problem = load_experiment({"topology": HOSTS, "demands": "uniform", "schemes": [HUB]} | keys).problem
    return problem.network, problem


@pytest.mark.emulation
@pytest.mark.usefixtures("no_report")
def test_ports_are_those_that_mininet_would_give(tmp_path):
    experiment = load_experiment(CASES / "mininet/script-ports/experiment.yaml")
    results = run_experiment(experiment, tmp_path)
    assert results.trusted and not results.summary["warnings"]
    assert results.table("flows")[["source", "measured_loss"]].to_numpy().tolist() == [["s1", 0]]


@pytest.mark.emulation
def test_hosts_behind_a_router_over_parallel_links_under_a_script_that_never_ends(write, tmp_path):
    keys = {
        "topology": str(script := write("net.py", ROUTED)),
        "classes": [
            {"name": "datagrams", "demands": [["slow", "far", 4]]},
            {"name": "bulk", "demands": [["quick", "far", 1]], "traffic": {"kind": "tcp", "connections": 1}},
        ],
        "schemes": [{"controller": "none", "script_seconds": 1.5}],
        "emulation": {"seconds": 0.6, "warm_up": 0.6},
    }
    results = run_experiment(keys, tmp_path / "out")
    flows = results.table("flows").set_index("source")
    assert list(flows["measured_loss"]) == pytest.approx([0.5, 0], abs=0.03)
    assert flows["measured_delay_ms"]["slow"] > 20 and results.trusted
    assert "net.py was left at line 20" in results.summary["warnings"][0] and not processes_naming(script)
    assert list(results.table("log")["line"]) == ["rules are in"] and "slow" in results.report.read_text()


@pytest.mark.emulation
@pytest.mark.usefixtures("no_report")
def test_what_a_script_adds_by_hand_and_cannot_be_scaled_is_not_trusted(write, tmp_path):
    keys = {
        "topology": {"file": str(write("net.py", BUSY)), "arguments": 700},
        "demands": [["h1", "h2", 400]],
        "schemes": [HUB],
        "emulation": {"seconds": 0.2},
    }
    results = run_experiment(keys, tmp_path / "out")
    doubts = results.table("scenarios")["disturbances"].item()
    assert "own programs were sending" in doubts and "the queue that tc has on h2-eth0" in doubts
    assert not results.trusted and "changes the link from 'h1' to 's1'" in results.summary["warnings"][0]


def test_demands_are_between_hosts_and_only_switches_and_their_links_fail():
    network, problem = network_of(
        failures="single-link", topology={"file": HOSTS, "delay": "5 ms", "capacity": 7}
    )
    assert {flow.source for flow in problem.demands} == {"h1", "h2", "staff"} and len(problem.demands) == 6
    assert [each.name for each in problem.scenarios] == ["none", "s1-s2", "s2-s3"]
    places = [network.link_index[arc] for arc in (("s1", "s2"), ("h1", "s1"))]
    assert list(network.capacities[places]) == [7, 1000] and list(network.delays[places]) == [0.005, 0]


def test_one_switch_is_a_network():
    assert len(load_experiment(CASES / "mininet/one-switch/experiment.yaml").problem.demands) == 6


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"demands": [["s1", "s2", 1]]}, "the script puts no host on 's2'"),
        ({"schemes": [{"app": str(EXAMPLES / "reroute.py")}]}, "an application imports wanlab"),
        ({"topology": {"file": HOSTS, "hosts": False}}, None),
        ({"schemes": ["ecmp"]}, None),
    ],
)
def test_an_experiment_that_is_about_wanlabs_hosts_keeps_them_and_says_so(keys, why):
    network, problem = network_of(**keys)
    assert network.nodes == ("s1", "s2", "s3") and "3 hosts left out" in network.notes[0]
    assert not why or why in problem.demands.notes[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"topology": {"file": HOSTS, "hosts": True}, "demands": [["s1", "s2", 1]]}, "no host on 's2'"),
        ({"demands": [["s1", "h1", 1]]}, "'s1' and 'h1' stand for the same host"),
        ({"topology": {"topo": "tre,2"}}, "unknown topology 'tre'; did you mean 'tree'"),
        (
            {"topology": {"topo": "tree,2", "arguments": ["--nat"]}, "demands": [["h1", "h2", 1]]},
            "Of mn's, there",
        ),
        ({"topology": {"links": [["A", "B", 1]], "hosts": True}}, "'hosts' is for a Mininet script"),
    ],
)
def test_mistakes(keys, message):
    with pytest.raises(InputError, match=message):
        network_of(**keys)


def test_a_run_that_a_release_began_on_wanlabs_hosts_is_resumed_on_them(monkeypatch, write, tmp_path):
    file = write("e.json", json.dumps({"topology": HOSTS, "demands": [["s1", "s3", 1]], "schemes": [HUB]}))
    identity = run_identity(load_experiment(file), False)
    monkeypatch.setattr("wanlab.experiments.runner.require_machine", lambda: None)

    def complete(_run, points):
        raise InputError(f"{len(points[0].problem.network.nodes)} nodes")

    monkeypatch.setattr("wanlab.experiments.runner._Run.complete", complete)
    for nodes, begun in (
        (6, identity),
        (3, {key: identity[key] for key in identity.keys() - {OWN_HOSTS, CIRCUITS}}),
    ):
        (tmp_path / "out").mkdir(exist_ok=True)
        Journal(tmp_path / "out").begin(begun)
        with pytest.raises(InputError, match=f"{nodes} nodes"):
            run_experiment(file, tmp_path / "out", resume=True)
