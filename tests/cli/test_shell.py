import json
import os
import pty
import re
import select
import shutil
import subprocess

import pytest

from tests.support import IPERF3_SERVER, WANLAB, commands_of, shell, wanlab
from wanlab.topologies.readers.capture import Capture

pytestmark = pytest.mark.emulation
ODD = "=Zürich $(touch hit) <b>/'x"
EXPERIMENT = {
    "topology": [["A", ODD, 10], [ODD, "C", 10], ["A", "C", 10]],
    "demands": [["A", "C", 8]],
    "schemes": ["ecmp", "smore"],
    "emulation": {"seconds": 0.5},
}


def test_a_session_with_an_oddly_named_node(tmp_path, write):
    commands = [
        "pingall",
        "fail A C",
        "links",
        "scheme smore",
        f'capture A "{ODD}" seen.pcap',
        "trace h1 C",
        "capture stop",
        f'rules "{ODD}"',
        f'rules "{ODD}" no such text',
        f'A ping -c 1 "{ODD}"',
        f"h3 {IPERF3_SERVER}",
        "h1 iperf3 -c h3 -n 500K",
        "measure",
        "fail Q",
    ]
    done = wanlab("shell", write("e.yaml", json.dumps(EXPERIMENT)), input="\n".join(commands), cwd=tmp_path)
    assert done.returncode == 0 and not (tmp_path / "hit").exists()
    label = re.search(rf"100%  A -\[(\d+)\]-> {re.escape(ODD)} -\[\1\]-> C\n", done.stdout)[1]
    for expected in (
        "6/6 received",
        f"MPLS label {label}: send to C",
        "s1-eth2<->s2-eth2 (up)",
        "s1-eth3<->s3-eth3 (down)",
        "iperf Done",
        "no such text\nThe switch reports",
        "rules, and none has that text.",
        "1 packets transmitted, 1 received",
        "held back",
        "0.0%  A to C",
        "unknown node",
    ):
        assert expected in done.stdout
    assert sum(map(len, Capture(tmp_path / "seen.pcap"))) == 200


def test_a_trace_says_that_it_follows_one_flow_of_several(write):
    keys = EXPERIMENT | {"demands": {"flows": [["A", "C", 4], ["A", "C", 2]], "separate": True}}
    done = wanlab("shell", write("e.yaml", json.dumps(keys)), input="trace A C\ntrace C A")
    assert done.stdout.count("That is the largest of 2 flows between them.") == 1


def test_mininets_habits(write):
    keys = {"topology": [["A", "B", 100], ["B", "C", 10]], "demands": [["A", "B", 4]], "schemes": ["ecmp"]}
    commands = [
        *(
            each.replace("sleep 1", "sleep 0.3")
            for each in commands_of("prompt/host-link-replugged", "applications/ovsdb-manager")
        ),
        "py net.iperf([h2, h3], seconds=1)",
        *(each.replace("-c 2", "-c 1") for each in commands_of("prompt/link-config-ignored")),
        "measure",
        "py h1.intf().config(bw=1)",
        "sh ifconfig s2-eth3 down",
        "link B C up",
    ]
    said = shell(write("e.yaml", json.dumps(keys | {"emulation": {"seconds": 0.3}})), commands=commands)
    assert "links run at their true rates." in said and said.count("1 packets transmitted, 1 received") == 2
    assert "s1\ns2\ns3\n" in said and 5 < float(re.search(r"Results: \['(\S+) Mbits", said)[1]) < 9.7
    assert float(re.findall(r"time=(\S+) ms", said)[1]) >= 40
    assert (
        re.search(r"50.0% +(49|50).\d%  A to B", said) and "this cable is none of the network's links" in said
    )
    assert re.search(r"ecmp, without B–C.*\n.*\n.*nothing failed", said)


def test_iperf_waits_for_a_server_that_is_slow_to_start(write, monkeypatch):
    slow = write(
        "iperf", f'#!/bin/sh\ncase " $* " in *" -s "*) sleep 1.5;; esac\nexec {shutil.which("iperf")} "$@"\n'
    )
    slow.chmod(0o755)
    monkeypatch.setenv("PATH", f"{slow.parent}:{os.environ['PATH']}")
    commands = [f"py net.iperf([h1, h3], {kind!r}, '1M', seconds=0.3)" for kind in ("TCP", "UDP")]
    said = shell(write("e.yaml", json.dumps(EXPERIMENT | {"schemes": ["ecmp"]})), commands=commands)
    assert len(re.findall(r"Results: \[('1M', )?'[\d.]+ .bits/sec', '[\d.]+ .bits/sec'\]", said)) == 2, said


def test_a_refused_failure_says_that_the_link_is_still_up(write):
    scheme = "from wanlab.algorithms import TunnelScheme\nclass Blind(TunnelScheme):\n"
    write("blind.py", scheme + "    def allocate(self, s):\n        return self.tunnels.routing([4, 4], s)\n")
    file = write("e.yaml", json.dumps(EXPERIMENT | {"schemes": ["blind.py"]}))
    said = wanlab("shell", file, input="fail A C\nlinks").stdout
    assert "the link is still up" in said and "(down)" not in said


def test_ctrl_c_stops_a_hosts_command_and_not_the_shell(write):
    terminal, theirs = pty.openpty()
    command = ["setsid", "--ctty", WANLAB, "shell", write("e.yaml", json.dumps(EXPERIMENT))]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        try:
            script = (
                (b"wanlab> ", b"h1 ping -c 60 h3\n"),
                (b"icmp_seq=1", b"\x03"),
                (b"wanlab> ", b"exit\n"),
            )
            for awaited, typed in script:
                seen = b""
                while awaited not in seen:
                    assert select.select([terminal], [], [], 30)[0], seen
                    seen += os.read(terminal, 4096)
                os.write(terminal, typed)
            assert b"60 packets" not in seen and b"packets transmitted" in seen and process.wait(20) == 0
        finally:
            process.kill()
            os.close(terminal)
            os.close(theirs)


def test_trace_with_over_a_thousand_descriptors_open(write):
    mesh = {
        "topology": {"generate": "mesh", "rows": 9, "columns": 9, "capacity": 1000},
        "demands": {"model": "random", "count": 3, "total": 10},
        "schemes": ["ecmp"],
    }
    done = wanlab("shell", write("e.yaml", json.dumps(mesh)), input="trace h1 h2")
    assert done.returncode == 0, done.stderr
    assert re.search(r"100%  \S+ --> \S+\n", done.stdout), done.stdout
