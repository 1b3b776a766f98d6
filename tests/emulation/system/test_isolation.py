"""However a run ends, nothing of it remains, and its neighbours are untouched."""

import os
import signal
import subprocess
import time
import uuid
from contextlib import suppress
from pathlib import Path

import pytest

from tests import inside
from tests.support import WANLAB
from wanlab.emulation.system.sandbox import Sandbox

pytestmark = pytest.mark.emulation


def processes_marked(mark):
    """Every descendant inherits the mark in its environment, so orphans are found too."""
    found = {}
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if mark.encode() in (process / "environ").read_bytes():
                found[(process / "comm").read_text().strip(), process.name] = (process / "ns/net").readlink()
    return found


def namespaces_of(processes):
    found = set()
    for process in processes:
        with suppress(OSError):
            found.add((process / "ns/net").readlink())
    return found


def machine_state():
    settings = ("net/core/rmem_max", "net/core/wmem_max", "net/core/netdev_max_backlog", "fs/file-max")
    return (
        sorted(path.name for path in Path("/sys/class/net").iterdir()),
        [path.read_text() for name in settings if (path := Path("/proc/sys", name)).exists()],
        Path("/proc/mounts").read_text(),
        sorted(Path("/var/tmp").glob("frr/*")),
    )


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def test_three_runs_at_once_end_in_three_ways_and_leave_nothing(tmp_path, write):
    experiment = "topology: [[A, B, 1]]\ndemands: [[A, B, 0.5]]\n"
    endings = {None: 0.2, signal.SIGINT: 2, signal.SIGKILL: 2}
    before, mark = machine_state(), f"mark-{uuid.uuid4()}"
    with Sandbox(inside.lone_switch) as bystander:
        runs = {}
        for ending, seconds in endings.items():
            file = write(
                f"{ending}.yaml",
                f"{experiment}schemes: [{'ospf' if ending == signal.SIGKILL else 'ecmp'}]\n"
                f"emulation: {{seconds: {seconds}, packet_rate: {1000 if ending else 10_000}, daemons: 2}}",
            )
            runs[ending] = subprocess.Popen(
                [WANLAB, "run", file, "--out", tmp_path / str(ending)],
                env={**os.environ, "TEST_MARK": f"{mark}-{ending}"},
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        try:
            wait_for(lambda: len(set(processes_marked(f"{mark}-{signal.SIGINT}").values())) == 4)
            wait_for(lambda: sum(name == "ospfd" for name, _ in processes_marked(mark)) == 2)
            # A process that starts later may get the number of a namespace that has gone.
            running, all_then = processes_marked(mark), list(Path("/proc").glob("[0-9]*"))
            assert sum(name == "ovs-vswitchd" for name, _ in running) >= 2
            runs[None].wait(90)
            for ending in (signal.SIGINT, signal.SIGKILL):
                runs[ending].send_signal(ending)
            errors = [run.communicate(timeout=60)[1] for run in runs.values()]
        finally:
            for run in runs.values():
                run.kill()
        assert [run.returncode for run in runs.values()] == [0, 130, -9], errors
        assert not any("Traceback" in text for text in errors)
        wait_for(lambda: not processes_marked(mark), 20)
        assert set(running.values()) & namespaces_of(all_then) == {Path("/proc/self/ns/net").readlink()}
        assert bystander.call(inside.bridges) == ["s1"]
    assert machine_state() == before
