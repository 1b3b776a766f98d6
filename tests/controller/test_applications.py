"""Users' Ryu applications on real switches."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import MagicMock

import pytest
from os_ken.topology import switches

from tests.support import CASES, apps_of, commands_of, processes_naming, shell
from wanlab.controller.apps import as_in_ryu
from wanlab.controller.apps.runner import ryu_manager
from wanlab.experiments import load_experiment, run_experiment
from wanlab.experiments.experiment import EXAMPLES
from wanlab.topologies import InputError

ROOT = Path(__file__).parents[2]
TREE = {"topology": [["A", "B", 10], ["B", "C", 10]], "demands": [["A", "C", 12]], "schemes": ["ecmp"]}
RING = TREE | {"topology": [["A", "B", 10], ["B", "C", 10], ["C", "A", 10]], "demands": [["A", "C", 6]]}
QUICK = {"emulation": {"seconds": 0.4}}
HEAD = """import time
from {0}.base import app_manager
from {0}.controller import ofp_event
from {0}.controller.handler import MAIN_DISPATCHER, set_ev_cls
from {0}.lib import hub
class Mine(app_manager.RyuApp):
    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def on_switch(self, event):
"""
HUB = """        switch, ofp, parser = event.datapath, event.datapath.ofproto, event.datapath.ofproto_parser
        self.logger.info("version %d", ofp.OFP_VERSION)
        flood = [parser.OFPActionOutput(ofp.OFPP_FLOOD)]
        if ofp.OFP_VERSION == 1:
            switch.send_msg(parser.OFPFlowMod(switch, parser.OFPMatch(), 0, ofp.OFPFC_ADD, actions=flood))
        else:
            apply = parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, flood)
            switch.send_msg(parser.OFPFlowMod(switch, instructions=[apply]))
"""
QUICK_SPANNING_TREE = """from ryu.app import simple_switch_stp_13 as stp
class Quick(stp.SimpleSwitch13):
    def __init__(self, *given, **named):
        super().__init__(*given, **named)
        self.logger.setLevel("WARNING")  # or a line for each packet would push the tree's out of the log
        self.stp.set_config({n: {"bridge": {"fwd_delay": 1, "hello_time": 1, "max_age": 20}} for n in (1, 2, 3)})
"""
LATE_HUB = """from gevent.monkey import get_original
from ryu.controller import ofp_event
from ryu.controller.handler import MAIN_DISPATCHER, set_ev_cls
from ryu.base.app_manager import RyuApp
class Late(RyuApp):
    OFP_VERSIONS = [1]
    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def on_switch(self, event):
        switch, ofp, parser = event.datapath, event.datapath.ofproto, event.datapath.ofproto_parser
        to_us = [parser.OFPActionOutput(ofp.OFPP_CONTROLLER)]
        switch.send_msg(parser.OFPFlowMod(switch, parser.OFPMatch(), 0, ofp.OFPFC_ADD, actions=to_us))
    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def on_packet(self, event):
        packet, switch, parser = event.msg, event.msg.datapath, event.msg.datapath.ofproto_parser
        if packet.data[36:38] == (9000).to_bytes(2) and packet.data[46:50] == bytes(4):
            get_original("time", "sleep")(0.6)  # the first probe holds all others up, beyond the window's end
        flood = [parser.OFPActionOutput(switch.ofproto.OFPP_FLOOD)]
        switch.send_msg(parser.OFPPacketOut(switch, packet.buffer_id, packet.in_port, flood, packet.data))
"""
LINKS_BY_REST = """from ryu.app import wsgi
from ryu.base.app_manager import RyuApp
from ryu.topology import api
class Links(wsgi.ControllerBase):
    @wsgi.route("links", "/links/{word}", methods=["GET"])
    def links(self, request, word):
        return wsgi.Response(body=f"{word}: {len(api.get_link(self.data))}")
class Offering(RyuApp):
    _CONTEXTS = {"wsgi": wsgi.WSGIApplication}
    def __init__(self, *given, **named):
        super().__init__(*given, **named)
        named["wsgi"].register(Links, self)
"""


@pytest.mark.emulation
def test_ryus_monitor_learns_a_tree_and_counts_what_was_sent(write, datasets):
    """It is named as `ryu-manager` would have it, and asks twice a second in the place of every ten."""
    hasty = (
        "from ryu.lib import hub; usual = hub.sleep; hub.sleep = lambda seconds=0: usual(min(seconds, 0.5))\n"
    )
    apps = [
        "--app",
        "ryu.app.simple_monitor_13",
        "--app",
        write("idle.py", hasty + HEAD.format("ryu") + "        pass\n"),
    ]
    commands = [
        "pingall",
        "A ping -q -c 50 -i 0.01 -s 958 C",
        "rules B",
        "sh sleep 1.5",
    ]
    environment = os.environ | {"WANLAB_RYU_APPS": str(datasets / "ryu")}
    said = shell(write("e.yaml", json.dumps(TREE)), *apps, commands=commands, env=environment)
    assert "0% dropped (6/6 received)" in said and "50 packets transmitted, 50 received" in said
    packets, volume = re.findall(r"0{15}2 +2 00:00:00:00:00:03 +3 +(\d+) +(\d+)", said)[-1]
    assert 50 <= int(packets) <= 54 and int(volume) // 1000 == 50  # with pingall's, and ARP
    assert "dl_dst=00:00:00:00:00:03 actions=output:3" in said and "error:" not in said


@pytest.mark.emulation
def test_a_rest_call_lists_the_links_that_were_discovered(write, tmp_path):
    """And they have their delays from the first probe on, and the application is closed at the end."""
    ask = write(
        "ask.py", "import urllib.request as u; print(u.urlopen('http://127.0.0.1:8080/links/found').read())"
    )
    cases = ("delay-missing-at-start", "app-not-closed", "queue-ignored")
    said = shell(
        CASES / "applications/delay-missing-at-start/experiment.yaml",
        *apps_of(tmp_path, *(f"applications/{each}" for each in cases)),
        *("--app", write("links.py", LINKS_BY_REST)),
        commands=["sh sleep 1", f"sh {sys.executable} {ask}", "h1 ping -c1 -W0.1 -M do -s 1472 h2"],
        cwd=tmp_path,
    )
    assert "found: 4" in said and "1 packets transmitted" in said and "too long" not in said
    assert float(re.search(r"app \| s(?:1 -> s2|2 -> s1) (\S+) ms", said)[1]) >= 20
    assert sorted((tmp_path / "switches.csv").read_text().split()) == ["1", "2", "3", "done"]
    assert re.search("warning: .* sends packets to a queue, but QoS queues have no effect", said)


@pytest.mark.emulation
def test_with_no_copy_of_ryus_ours_stands_in_for_its_learning_switch(write, tmp_path):
    """On the names, addresses and ports that every release has given an application."""
    said = shell(
        write("e.yaml", json.dumps(TREE)),
        *apps_of(tmp_path, "applications/ryu-mac-table-key"),
        commands=[*commands_of("applications/ryu-mac-table-key"), "net", "sites", "h3 ip -brief address"],
        env=os.environ | {"WANLAB_RYU_APPS": str(tmp_path / "none")},
    )
    assert '{"00:00:00:00:00:01": 1, "00:00:00:00:00:02": 2, "00:00:00:00:00:03": 2}' in said
    assert "s2 lo:  s2-eth1:h2-eth0 s2-eth2:s1-eth2 s2-eth3:s3-eth2" in said and "packet in" not in said
    assert "h3   s3   10.0.0.3      C" in said and "10.0.0.3/8" in said


def test_a_missing_stock_application_says_which_file_to_put_where(tmp_path):
    monitor, environment = CASES / "applications/stock-apps/monitor.py", {"WANLAB_RYU_APPS": str(tmp_path)}
    done = subprocess.run(
        [*ryu_manager(), monitor], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode and "monitor.py, line 1: " in done.stderr
    assert "Put ryu/app/simple_monitor_13.py from Ryu's source beside your own file" in done.stderr


@pytest.mark.parametrize(("unanswered", "is_deleted"), [(5, False), (6, True)])
def test_discovery_deletes_a_silent_link_only_after_unanswered_probes(unanswered, is_deleted):
    discovery, there = MagicMock(LINK_TIMEOUT=10, LINK_LLDP_DROP=5), MagicMock(dpid=2, port_no=1)
    discovery.links, discovery.ports = switches.LinkState(), switches.PortDataState()
    discovery.ports.add_port(here := MagicMock(dpid=1, port_no=1), b"")
    discovery.ports[here].sent = unanswered
    discovery.links.update_link(here, there)
    discovery.links[switches.Link(here, there)] -= 11
    discovery.link_event.wait = lambda timeout: setattr(discovery, "is_active", False)
    as_in_ryu._forget_silent_links(discovery)
    assert (not discovery.links, discovery.send_event_to_observers.called) == (is_deleted, is_deleted)


@pytest.mark.emulation
@pytest.mark.usefixtures("no_report")
def test_an_exception_in_a_handler_is_a_warning_and_the_timeline_is_measured(tmp_path):
    results = run_experiment(CASES / "applications/handler-exception/experiment.yaml", tmp_path)
    (warning,) = results.summary["warnings"]
    # Each end reports the cut and the repair, and a switch that is kept waiting does so in two steps.
    assert re.search(r"app.py, line 24: KeyError: \d \(raised [4-8] time", warning)
    assert list(results.table("flows")["measured_loss"]) == [0]
    assert 0 < results.summary["events"][0]["detect_seconds"] < 1


@pytest.mark.emulation
@pytest.mark.usefixtures("no_report")
def test_a_storm_that_passes_is_a_warning(write, tmp_path):
    case = CASES / "applications/passing-flood"
    app = write("app.py", (case / "app.py").read_text().replace("spawn_after(4", "spawn_after(2"))
    keys = {"topology": str(case / "net.py"), "demands": [["s1", "s2", 1]], "schemes": [{"app": str(app)}]}
    results = run_experiment(keys | QUICK, tmp_path / "out")
    assert results.trusted and list(results.table("flows")["measured_loss"]) == [0]
    assert "That storm passed" in results.summary["warnings"][0]


@pytest.mark.emulation
@pytest.mark.usefixtures("no_report")
def test_spanning_tree_on_a_ring_and_after_a_cut(write, datasets, tmp_path):
    shutil.copy(datasets / "ryu/simple_switch_stp_13.py", tmp_path)
    keys = {
        "demands": [["A", "B", 3], ["B", "C", 3], ["C", "A", 3]],
        "failures": [{"links": [["A", "B"]], "probability": 1}],
        "schemes": [{"app": str(write("quick.py", QUICK_SPANNING_TREE)), "settle": 30}],
    }
    results = run_experiment(RING | QUICK | keys, tmp_path / "out")
    assert list(results.table("flows")["measured_loss"]) == [0] * 3 and results.summary["warnings"] == []
    assert results.table("log")["line"].str.contains("NON_DESIGNATED_PORT").any()
    assert not results.table("log")["line"].str.contains("Link up").any()


@pytest.mark.emulation
@pytest.mark.usefixtures("no_report")
def test_packets_that_an_application_still_holds_at_the_close_are_not_lost(write, tmp_path):
    keys = {
        "topology": [["A", "B", 10]],
        "demands": [["A", "B", 1]],
        "schemes": [{"app": str(write("late.py", LATE_HUB))}],
        "emulation": {"seconds": 0.2},
    }
    results = run_experiment(keys, tmp_path / "out")
    assert list(results.table("flows")["measured_loss"]) == [0] and results.trusted


@pytest.mark.emulation
@pytest.mark.usefixtures("no_report")
def test_any_version_under_either_name_is_measured_with_no_model(write, tmp_path):
    old = write("old.py", HEAD.format("ryu") + HUB + "    OFP_VERSIONS = [1]\n")
    new = write(
        "new.py", HEAD.format("os_ken").replace("RyuApp", "OSKenApp") + HUB + "    OFP_VERSIONS = [6]\n"
    )
    extending = write(
        "mine.py", re.search(r"```python\n(.*?)```", (ROOT / "docs/applications.md").read_text(), re.S)[1]
    )
    results = run_experiment(
        TREE | QUICK | {"schemes": [{"app": str(each)} for each in (old, new, extending)]}, tmp_path / "out"
    )
    flows = results.table("flows")
    assert results.trusted and list(flows["measured_loss"]) == pytest.approx([1 / 6] * 3, abs=0.02)
    assert flows["model_loss"].isna().all() and results.table("links")["model_load"].isna().all()
    assert results.table("log").groupby("scheme")["line"].first().to_dict() == {
        "old": "version 1",
        "new": "version 6",
    }
    with pytest.raises(ImportError):
        import ryu  # noqa: F401


@pytest.mark.emulation
def test_our_example_reroutes_in_a_timeline_beside_rescale(tmp_path):
    timeline = {"seconds": 1.6, "events": [{"at": 0.5, "fail": [["A", "C"]]}]}
    schemes = [{"app": str(EXAMPLES / "reroute.py")}, {"name": "smore", "reaction": "rescale"}]
    results = run_experiment(RING | QUICK | {"timeline": timeline, "schemes": schemes}, tmp_path)
    own, _ = results.summary["events"]
    assert own["lost_packets"] > 0 and own["recover_seconds"] is not None
    assert results.summary["schemes"]["reroute"]["model_delivered_share"] == {"default": None}
    assert results.summary["schemes"]["reroute"]["delivered_share"]["default"] > 0.75
    assert re.search("(A-C|C-A) is down", results.report.read_text())


@pytest.mark.emulation
@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            "        pass\nxrange(3)\n",
            r"mine.py, line 10: NameError: .* This is Python 2.*\nIts log ends:(?s:.*)Traceback",
        ),
        (HUB, "mine.py: it floods a ring"),
        ("        while True: pass\n", "mine.py, line 10: it hangs here, .* for 1 s"),
        ("        while True: hub.sleep(1)\n", "mine.py, line 10: it hangs here, .* for 3 s"),
    ],
    ids=["crash", "flood", "spin", "sleep"],
)
def test_a_bad_application_gets_one_clear_message(write, tmp_path, body, message):
    impatient = "from wanlab.controller.apps import watchdog; watchdog.PATIENCE_SECONDS = 1\n" * (
        "while" in body
    )
    app = write("mine.py", impatient + HEAD.format("ryu") + body)
    with pytest.raises(InputError, match=message):
        run_experiment(
            RING | {"schemes": [{"app": str(app), **({"settle": 1} if body == HUB else {})}]},
            tmp_path / "out",
        )
    assert not processes_naming(app)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"schemes": [{"app": "missing.py"}]}, "missing.py: "),
        ({"schemes": [{"app": "broken.py"}]}, "broken.py: line 2: "),
        (
            {"schemes": [{"app": "ryu.app.no_such"}]},
            "Put ryu/app/no_such.py from Ryu's source beside your own",
        ),
        (
            {"schemes": [{"app": "fine.py", "arguments": "--config-file=no.conf"}]},
            "--config-file: there is no ",
        ),
        ({"schemes": [{"controller": "x", "arguments": ["y"]}]}, "'arguments' does not go with 'controller'"),
        ({"schemes": [{"app": "fine.py", "name": "smore"}]}, "'name' does not go with 'app'"),
        ({"schemes": [{"app": "fine.py"}], "sweep": {"beta": [0.9]}}, "sweep: this needs a model"),
        ({"schemes": [{"app": "fine.py"}]}, "--model-only cannot run it"),
    ],
)
def test_mistakes_show_before_any_switch_starts(write, tmp_path, keys, message):
    write("broken.py", "import ryu\nclass :\n")
    write("fine.py", "import ryu\n")
    with pytest.raises(InputError, match=message):
        run_experiment(
            load_experiment(write("e.yaml", json.dumps(TREE | keys))), tmp_path / "out", model_only=True
        )
