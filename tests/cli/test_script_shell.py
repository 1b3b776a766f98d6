"""A student's Mininet script at the prompt, with no experiment file or with one."""

import re
import shutil
import signal
import subprocess
from pathlib import Path
from tempfile import NamedTemporaryFile

import pytest

from tests.support import CASES, WANLAB, apps_of, commands_of, processes_naming, shell

pytestmark = pytest.mark.emulation
HUB = CASES / "mininet/one-switch/app.py"
PROGRAM = """import os, sys
from mininet.clean import cleanup
from mininet.cli import CLI
from mininet.link import TCLink
from mininet.net import Mininet
from mininet.node import CPULimitedHost, RemoteController

class Mine(CLI):
    def do_hello(self, line):
        print("hello", line, len(self.mn.hosts))

cleanup()
os.system("sudo mn -c")
net = Mininet(link=TCLink, controller=RemoteController, host=CPULimitedHost)
net.addController("c0", ip="192.0.2.7", port=6699)
west, east = (net.addSwitch(name, protocols="OpenFlow13") for name in ("s1", "s7"))
router = net.addHost("r0", ip="10.1.0.1/24")
alice = net.addHost("alice", ip="10.1.0.5/24", defaultRoute="via 10.1.0.1", mac="02:00:00:00:0a:01", cpu=0.3)
bob = net.addHost("bob", ip="10.2.0.5/24", defaultRoute="via 10.2.0.1")
net.addLink(router, west, intfName1="left")
net.addLink(router, east, params1={"ip": "10.2.0.1/24"}, bw=int(input("Rate? ")), delay=sys.argv[1])
net.addLink(alice, west)
TCLink(bob, east, port2=9)
net.start()
router.cmd("sysctl net.ipv4.ip_forward=1")
net.pingAll()
Mine(net)
print("after the prompt")
net.stop()
"""
STARTED = """import time
from mininet.net import Mininet
from mininet.topo import MinimalTopo
net = Mininet(MinimalTopo())
net.start()
try:
    net["h1"].popen(["sh", "-c", "sleep 300; :", __file__])
    print("started", flush=True)
    {}
finally:
    net.stop()
"""


def test_a_topology_and_applications_are_enough_and_they_behave_as_under_ryu(tmp_path, write):
    """Many cases in one session, since each start takes seconds."""
    cases = ["repeated-frames", "early-thread", "ryu-rest-errors", "app-options", "wsgi-beside-app"]
    for name in ("repeated-frames/send.py", "wsgi-beside-app/wsgi.py", "app-options/app.conf"):
        shutil.copy(CASES / "applications" / name, tmp_path)
    write(
        "udp.py",
        "import socket; socket.socket(type=socket.SOCK_DGRAM).sendto(bytes(1470), ('10.0.0.2', 7000))",
    )
    commands = [
        "h1 ping -c1 -M do -s 1472 h2",
        "h1 python3 udp.py",
        *commands_of("mininet/no-ipv6", "applications/ryu-rest-errors"),
        *(each.replace("sleep 2", "sleep 1") for each in commands_of("applications/repeated-frames")),
        "sh ovs-ofctl dump-flows s1 udp",
        "sh ovs-vsctl -- --id=@q create qos type=linux-htb -- set port s1-eth2 qos=@q",
    ]
    said = shell(
        CASES / "mininet/script-imports-ryu/net.py",
        *apps_of(tmp_path, "mininet/host-mtu", *(f"applications/{each}" for each in cases)),
        *("--config-file", "app.conf"),
        commands=commands,
        cwd=tmp_path,
    )
    for expected in (
        "1480 bytes from 10.0.0.2",
        "64 bytes from fd00::2",
        "missing: 404",
        "name/x: 200",
        "before: 200",
        "app | paths: 3",
        "app | switches: 2",
        "n_packets=1, n_bytes=1512",
        "warning: QoS queues have no effect",
    ):
        assert expected in said
    assert said.count("n_packets=400,") == 2 and "error:" not in said and "floods" not in said


def test_hosts_have_the_scripts_names_places_and_addresses():
    said = shell(
        CASES / "mininet/script-hosts/experiment.yaml",
        commands=["h1 ping -c1 -W0.3 h2", *commands_of("mininet/script-hosts")[1:]],
    )
    assert re.findall(r"1 packets transmitted, (\d) received", said) == ["0", "1"]
    assert "staff-eth0:10.0.0.20" in said and "s2-eth1:None,s2-eth2:None pid" in said


def test_switches_have_the_scripts_names_and_datapath_ids():
    commands = [*commands_of("mininet/script-dpids"), "links"]
    said = shell(CASES / "mininet/script-dpids/experiment.yaml", commands=commands)
    assert "(2/2 received)" in said and "datapath id 176" in said and "s10-eth2<->s20-eth2 (down)" in said


def test_one_of_mns_topologies_with_one_switch_under_a_controller_that_is_not_ours():
    arguments = [
        "--topo",
        "single,3",
        "--link",
        "tc,delay=5ms",
        "--controller",
        "ovs-testcontroller ptcp:7001",
    ]
    said = shell(*arguments, commands=["pingall", "h1 ping -c1 h3", "rules s1"])
    assert "h2 -> h1 h3 \n" in said and "(6/6 received)" in said and "idle_timeout=60" in said
    assert float(re.search(r"time=(\S+) ms", said)[1]) >= 20


def test_a_program_runs_as_it_is_written(write, tmp_path):
    commands = [
        "5",
        "hello you",
        "sites",
        "link bob s7 down",
        "alice ping -c1 -W0.2 bob",
        "link bob s7 up",
        "link r0 s7 delay=30ms",
        "sh sleep 0.2",
        "alice ping -c1 bob",
        "sh ifconfig s1-eth2 down; sleep 0.3",
        "alice ip link",
    ]
    with NamedTemporaryFile(dir="/tmp", suffix=".log") as log:  # which `mn -c` would delete
        said = shell(write("lab.py", PROGRAM), "--app", HUB, "--", "5ms", commands=commands)
        assert Path(log.name).exists()
    for expected in (
        "the limit on the processor of alice is not applied",
        "(6/6 received)",
        "hello you 3",
        "02:00:00:00:0a:01  s1 port 2",
        "s7 port 9",
        "1 packets transmitted, 0 received",
        "after the prompt",
    ):
        assert expected in said
    # The kernel may take a second more to add NO-CARRIER.
    assert re.search(r"alice-eth0: <(NO-CARRIER,)?BROADCAST,MULTICAST,UP>", said)
    assert float(re.search(r"ttl=63 time=(\S+) ms", said)[1]) >= 60


def test_an_error_after_the_start_is_shown_with_its_line(write):
    script = write("net.py", STARTED.format("net.get('h9')"))
    said = shell(script, "--controller", "none", commands=["pingall"], status=2)
    assert "net.py: line 9: KeyError: 'h9'" in said and "wanlab>" not in said and not processes_naming(script)


def test_ctrl_c_ends_a_script_that_never_does_and_leaves_nothing(write):
    script = write("net.py", STARTED.format("while True: time.sleep(1)"))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([WANLAB, "shell", script], text=True, **pipes) as process:
        assert "started\n" in process.stdout and len(processes_naming(script)) > 1
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    assert not processes_naming(script)
