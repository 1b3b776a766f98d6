import json
import os

import pytest

from tests.support import wanlab
from wanlab.emulation.system import requirements


def test_inspect(command, write):
    topology = write("t.csv", "source,target,capacity\nA,B,1\nB,A,1\nC,D,1\n")
    status, out, _ = command(
        "inspect", topology, "--demands", write("d.csv", "source,target,demand\nA,B,2G\n"), "--json"
    )
    facts = json.loads(out)
    assert status == 0
    assert [facts[key] for key in ("nodes", "links", "components", "flows", "total_demand")] == [
        4,
        2,
        2,
        1,
        2000,
    ]


def test_list(command):
    assert all(word in command("list")[1] for word in ("ibm", "smore", "max-flow"))
    assert "sndlib/abilene" in command("list", "networks")[1].split()


def test_a_bad_experiment_exits_2_and_leaves_no_folder(command, write, tmp_path):
    status, out, err = command("run", write("e.yaml", "topolgy: zoo/Ibm"), "--out", tmp_path / "out")
    assert (status, out) == (2, "")
    assert "e.yaml: line 1: topolgy" in err
    assert not (tmp_path / "out").exists()


def test_a_folder_without_results_exits_2(command, tmp_path):
    status, _, err = command("report", tmp_path)
    assert (status, "summary.json" in err) == (2, True)


def test_without_open_vswitch_only_the_model_runs(command, monkeypatch, tmp_path):
    monkeypatch.setattr(requirements, "search_path", lambda: str(tmp_path))
    status, _, err = command("run", "overload", "--out", tmp_path / "out")
    assert (status, "sudo apt-get install openvswitch-switch" in err) == (3, True)
    assert command("doctor")[0] == 3
    status, out, _ = command("run", "overload", "--out", tmp_path / "out", "--model-only")
    assert (status, "33.33%" in out, "report.html" in out) == (0, True, True)


def test_without_root_or_user_namespaces_the_fix_is_the_same_command_under_sudo(
    command, monkeypatch, tmp_path
):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr("wanlab.emulation.system.requirements.unshare_command", lambda: ("false",))
    status, _, err = command("run", "overload", "--out", tmp_path / "my results")
    assert status == 3
    assert f"sudo wanlab run overload --out '{tmp_path}/my results'" in err


@pytest.mark.emulation
def test_tcp_beyond_any_machine_is_foretold_and_exits_4(write, tmp_path):
    file = write(
        "e.yaml",
        "topology: [[A, B, 100 Gbps, 10]]\ndemands: [[A, B, 100 Gbps]]\nschemes: [ecmp]\ntraffic: tcp\n"
        "emulation: {seconds: 0.2, warm_up: 0.2}",
    )
    done = wanlab("run", file, "--out", tmp_path / "out")
    assert (done.returncode, "not to be trusted" in done.stderr) == (4, True)
    assert (
        "traffic.connection_rate"
        in done.stderr.partition("will not be trusted")[2].partition("ecmp: running the scenarios")[0]
    )
    assert json.loads((tmp_path / "out/summary.json").read_text())["fidelity"]["untrusted_scenarios"] == 1
    assert "not to be trusted" in (tmp_path / "out/report.html").read_text()
