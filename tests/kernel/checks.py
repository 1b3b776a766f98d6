"""What `./run test-kernel` runs. One opens folders to all users, so they are for its throwaway guest only."""

import json
import stat
import sys
import tempfile
from pathlib import Path

import pytest

from benchmarks.any_machine import EXPERIMENTS, difference, figures, intervals_meet
from tests.kernel.on_the_host import COMPARED, HOST_FIGURES
from tests.support import CASES, IPERF3_SERVER, shell, wanlab
from tests.testbed.control.test_neighbours import arp_entries
from wanlab.experiments import Results, run_experiment
from wanlab.experiments.experiment import EXAMPLES

pytestmark = [pytest.mark.emulation, pytest.mark.usefixtures("no_report")]
NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", "--inh-caps=-all"]
PATIENCE = 900
TRIANGLE = {
    "topology": [["A", "B", 100], ["A", "C", 100], ["C", "B", 100]],
    "demands": [["A", "B", 60]],
    "emulation": {"seconds": 0.3},
}


def assert_overload_is_as_modelled(results):
    flows = results.table("flows")
    print(flows[["target", "sent", "model_loss", "measured_loss"]], results.table("scenarios").T, sep="\n")
    assert results.trusted
    assert list(flows["measured_loss"]) == pytest.approx([0, 3 / 103, 1 / 3, 0], abs=0.015)


def test_short_overload_as_root(tmp_path):
    assert_overload_is_as_modelled(run_experiment("overload", tmp_path))


def test_overload_as_an_ordinary_user():
    for path in (Path(sys.executable).resolve(), Path(__file__).resolve()):
        for folder in path.parents:  # either may lie in root's home
            folder.chmod(folder.stat().st_mode | stat.S_IXOTH)
    home = Path(tempfile.mkdtemp())
    home.chmod(0o777)
    prefix = [*NOBODY, "env", f"HOME={home}", f"WANLAB_CACHE={home}"]
    done = wanlab("run", "overload", "--out", home / "out", prefix=prefix, cwd=home, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    assert (home / "out/summary.json").stat().st_uid == 65534
    assert_overload_is_as_modelled(Results(home / "out"))


def test_a_timeline_recovers_from_a_cut_and_from_silence(tmp_path):
    link = [["A", "B"]]
    events = [{"at": 1, "fail": link}, {"at": 4, "restore": link}, {"at": 8, "silence": link}]
    timeline = {"seconds": 12, "events": events}
    results = run_experiment(TRIANGLE | {"timeline": timeline, "schemes": ["smore"]}, tmp_path)
    cut, _, silence = results.summary["events"]
    print(cut, silence, results.summary["untrusted_studies"], sep="\n")
    for event in (cut, silence):
        assert event["lost_packets"] > 0 and event["recover_seconds"] is not None


def test_short_delay_and_tcp(tmp_path):
    keys = {
        "topology": [["A", "B", 0.5, 50]],
        "demands": [["A", "B", 0.2]],
        "schemes": ["ecmp"],
        "traffic": "tcp",
    }
    results = run_experiment(
        keys | {"emulation": {"seconds": 1, "warm_up": 1, "min_packets": 20, "retries": 0}}, tmp_path
    )
    flow = results.table("flows").iloc[0]
    print(flow, results.table("scenarios").T, sep="\n")
    assert flow["received"] > 0.9 * flow["sent"] and flow["measured_delay_ms"] >= 50


@pytest.mark.parametrize("name", COMPARED)
def test_this_slow_guest_measures_what_its_host_did(tmp_path, name):
    host, results = json.loads(HOST_FIGURES.read_text())[name], run_experiment(EXPERIMENTS[name], tmp_path)
    guest = figures(results)
    print(host, guest, results.table("scenarios").T, sep="\n")
    assert guest["trusted"] and guest["packets"] == host["packets"] and intervals_meet(guest, host)
    assert name.startswith("Reno") or difference(guest, host) <= 0.005


def test_the_shell(write):
    file = write("e.yaml", json.dumps(TRIANGLE | {"schemes": ["smore"]}))
    commands = [
        "pingall",
        "fail A B",
        "trace A B",
        f"h2 {IPERF3_SERVER}",
        "h1 iperf3 -c h2 -n 200K",
        "measure",
    ]
    done = wanlab("shell", file, input="\n".join(commands), timeout=PATIENCE)
    print(done.stdout)
    assert done.returncode == 0, done.stderr
    for expected in ("6/6 received", "100%  A -", "-> C -", "iperf Done", "0.0%  A to B"):
        assert expected in done.stdout


def test_a_students_script_and_application():
    case = CASES / "mininet/script-dpids"
    commands = [
        "pingall",
        "link h1 s10 down",
        "h1 ping -c1 -W1 h2",
        "link h1 s10 up",
        "sh sleep 2",
        "measure",
    ]
    said = shell(
        case / "experiment.yaml",
        commands=[*commands, "sh ifconfig s20-eth1 down; sleep 2", "h2 ip link"],
        timeout=PATIENCE,
    )
    print(said)
    for expected in ("2/2 received", "1 packets transmitted, 0 received", " 0.0%  s10 to s20", "NO-CARRIER"):
        assert expected in said


def test_more_hosts_than_the_arp_table_has_room_for(write):
    """36 hosts need 1,260 entries."""
    assert Path("/proc/sys/net/ipv4/neigh/default/gc_thresh3").read_text() == "1024\n"
    assert arp_entries(write, 36, timeout=PATIENCE) == 36 * 35


def test_routers_and_an_application_find_the_way_round_a_cut(tmp_path):
    schemes = ["ospf", {"app": str(EXAMPLES / "reroute.py"), "settle": 120}]
    keys = {"failures": [{"links": [["A", "B"]], "probability": 1}], "schemes": schemes}
    results = run_experiment(TRIANGLE | keys, tmp_path)
    print(results.table("flows").T, results.table("scenarios").T, sep="\n")
    assert list(results.table("next_hops").query("node == 'A'")["next_hop"]) == ["C", "C"]
    assert results.table("flows")["measured_loss"].max() < 0.015
