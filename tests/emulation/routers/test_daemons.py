"""One router's daemons: what they take, and what happens when they are slow to start, or die."""

import os
import shlex
import signal
import sys
import time

import pytest

from tests.support import CASES, network
from wanlab.algorithms.baselines.ospf import Ospf
from wanlab.emulation import EmulationError
from wanlab.emulation.routers import frr, router
from wanlab.emulation.system.sandbox import Sandbox
from wanlab.topologies.addresses import Addressing

pytestmark = pytest.mark.emulation
BIND = "import socket, sys; [socket.socket(socket.AF_UNIX).bind(each) for each in sys.argv[1:]]"
CONNECT = "import socket, sys; socket.socket(socket.AF_UNIX).connect(sys.argv[1])"


@pytest.fixture(autouse=True)
def importable_in_the_sandbox(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(CASES.parents[1])])


def python(*words):
    return shlex.join([sys.executable, "-Sc", *words])


def daemons_after(folder, **first):
    """FRR's own, each of which first runs a line of shell."""
    for name in ("zebra", "ospfd"):
        (folder / name).write_text(f'#!/bin/sh -e\n{first.get(name, "")}\nexec {frr.DAEMONS / name} "$@"\n')
        (folder / name).chmod(0o755)
    return folder


def started(daemons, seconds=60):
    router.DAEMONS = daemons
    own = router.Router(Addressing(network("AB")), "A")
    own.folder.parent.mkdir(exist_ok=True)
    router.start_routers([own], time.monotonic() + seconds)
    return own


def router_id(own):
    own.configure("router ospf", "ospf router-id 10.9.8.7")
    return own.shown("")["routerId"]


def check_without(own, daemon):
    os.kill(pid := int((own.folder / f"{daemon}.pid").read_text()), signal.SIGKILL)
    os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
    router_id(own)
    own.check()


def test_frr_takes_every_timer_at_its_limits_and_a_line_that_it_refuses_is_an_error():
    lines = []
    for own in (Ospf(0.1, None, 0, 0, 0, 0), Ospf(0.5), Ospf(1, 2), Ospf(60, 240, 10, 10, 5, 5)):
        timers = own.timers()
        lines += frr.ospf_configuration("10.0.0.1", {"eth2": 65_535}, timers.hello, timers.dead)
        lines += ["router ospf", *frr.pacing(timers.spf_delay, timers.spf_hold, timers.lsa_arrival), "exit"]
    wrong = ["interface lo", "ip ospf dead-interval minimal hello-multiplier 99", "ip ospf area 0"]
    with (
        Sandbox(started, frr.DAEMONS) as sandbox,
        pytest.raises(EmulationError, match=r"refused '.* hello-multiplier 99'"),
    ):
        sandbox.call(router.Router.configure, *lines, *wrong)


def test_a_daemon_is_waited_for_until_it_listens_although_its_socket_is_there(tmp_path):
    daemons = daemons_after(
        tmp_path,
        zebra=f"{python(BIND, 'zebra.api', 'zebra.vty')}; sleep 0.5",
        ospfd=f"{python(CONNECT, 'zebra.api')}; {python(BIND, 'ospfd.vty')}; sleep 0.5",
    )
    with Sandbox(started, daemons) as sandbox:
        assert sandbox.call(router_id) == "10.9.8.7"


@pytest.mark.parametrize(
    ("then", "seconds", "said"),
    [
        ("echo out of memory; exit 1", 60, "the router at 'A' stopped: ospfd: out of memory"),
        ("sleep 60", 1, "the router at 'A' did not start in time"),
    ],
)
def test_a_daemon_that_never_listens_is_an_error(tmp_path, then, seconds, said):
    with pytest.raises(EmulationError, match=said):
        Sandbox(started, daemons_after(tmp_path, ospfd=f"{python(BIND, 'ospfd.vty')}; {then}"), seconds)


def test_a_daemon_that_is_killed_is_named():
    for daemon in ("zebra", "ospfd"):
        with (
            Sandbox(started, frr.DAEMONS) as sandbox,
            pytest.raises(EmulationError, match=f"the router at 'A' stopped: {daemon}: it was killed"),
        ):
            sandbox.call(check_without, daemon)
