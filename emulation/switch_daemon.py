"""A private Open vSwitch: one database and one daemon, which forwards for all switches in userspace."""

import os
import socket
import time
from functools import partial
from pathlib import Path

from wanlab.emulation import linux
from wanlab.emulation.commands import run
from wanlab.emulation.errors import EmulationError

FOLDER = Path("/run/wanlab")
_PURGES = 40
_CACHED_FLOWS = 2_000_000
_SETTINGS = (
    "emc-insert-inv-prob=0",  # every probe has its own five-tuple, so the exact-match cache could only miss
    "n-handler-threads=1",
    "n-revalidator-threads=1",
    f"flow-limit={_CACHED_FLOWS}",
)
# A flow that is not cached costs ten times as much. So none expires, and they are walked only after a change.
_LASTING_CACHE = ("max-idle=3600000", "max-revalidator=20000", "min-revalidate-pps=1")


class SwitchDaemon:
    def __init__(self, lasting_cache: bool = True) -> None:
        """With a `lasting_cache`, a rule's counters and idle timer are up to 20 s behind."""
        FOLDER.mkdir()
        os.environ.update(
            dict.fromkeys(["OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR"], str(FOLDER))
        )
        quietly = ("--pidfile", "--detach", "--no-chdir", "-vconsole:off", "-vsyslog:off", "-vfile:warn")
        start = partial(run, purpose="start Open vSwitch")
        start("ovsdb-tool", "create")
        start("ovsdb-server", f"--remote=punix:{FOLDER}/db.sock", *quietly, "--log-file")
        start(
            "ovs-vsctl",
            "--no-wait",
            "init",
            "--",
            "set",
            "open",
            ".",
            *(f"other_config:{s}" for s in (*_SETTINGS, *(_LASTING_CACHE if lasting_cache else ()))),
        )
        start("ovs-vswitchd", *quietly, "--log-file")
        self.pid = int((FOLDER / "ovs-vswitchd.pid").read_text())
        self._sockets: list[socket.socket] = []

    def enlarge_buffers(self) -> None:
        """Call once a packet has been sent, because the one sending socket is made at the first send.

        All ports share that socket, so with its default size a queue on one link drops packets on others.
        """
        try:
            self._sockets = linux.packet_sockets_of(self.pid)
        except OSError as error:
            raise EmulationError(
                f"could not reach Open vSwitch's sockets to enlarge them: pidfd_getfd failed: {error.strerror}. "
                "It needs Linux 5.6, and kernel.yama.ptrace_scope below 3"
            ) from None
        if all(sock.getsockname()[0] for sock in self._sockets):
            raise EmulationError("Open vSwitch has no sending socket to enlarge")
        for sock in self._sockets:
            linux.enlarge_buffers(sock)
        linux.favour(self.pid)
        run(
            "ovs-appctl",
            "upcall/set-flow-limit",
            str(_CACHED_FLOWS),
            purpose="let the switches cache their flows",
        )

    def forget_cached_flows(self) -> None:
        """A barrier's reply may come while the datapath still forwards by the old rules."""
        ask = partial(run, "ovs-appctl", purpose="purge the switches' cached flows")
        for _ in range(_PURGES):
            ask("revalidator/purge")
            if not ask("dpctl/dump-flows", "netdev@ovs-netdev").strip():
                return
            time.sleep(0.05)  # a purge skips the flows that a revalidation is looking at
        raise EmulationError("Open vSwitch kept cached flows after a purge")

    def is_alive(self) -> bool:
        try:
            return Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()[0] not in "ZX"
        except OSError:
            return False

    def dropped_packets(self) -> int:
        return sum(map(linux.dropped_packets, self._sockets))

    def send_buffer_bytes(self) -> int:
        return min(sock.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF) for sock in self._sockets)

    def send_buffer_use(self) -> float:
        return max(map(linux.send_buffer_use, self._sockets))

    def wait_until_idle(self, seconds: float = 30.0) -> None:
        deadline, idle_looks = time.monotonic() + seconds, 0
        while idle_looks < 3:
            if not self.is_alive():
                raise EmulationError("Open vSwitch stopped")
            if time.monotonic() > deadline:
                raise EmulationError(f"Open vSwitch still has packets waiting after {seconds:g} s")
            idle_looks = 0 if any(map(linux.waiting_bytes, self._sockets)) else idle_looks + 1
            time.sleep(0.002)


def version() -> str:
    return run("ovs-vswitchd", "--version", purpose="read Open vSwitch's version").split("\n")[0].split()[-1]
