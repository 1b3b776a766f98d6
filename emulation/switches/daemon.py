"""A private Open vSwitch. Each of its daemons has a database, and forwards for some of the switches in one thread."""

import os
import socket
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from wanlab.common.processor import is_at_work, process_state
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.system import linux
from wanlab.emulation.system.commands import Command, run

FOLDER, _USUAL_FOLDER = Path("/run/wanlab"), Path("/run/openvswitch")
KERNEL_BYTES_A_PACKET = 2304
"""What a full one takes of a socket's buffer."""
_PURGES = 40
_CACHED_FLOWS = 1_000_000
"""Of all daemons together. Each takes nearly 3 kB."""
_SETTINGS = (
    "emc-insert-inv-prob=0",  # every probe has its own five-tuple, so the exact-match cache could only miss
    "n-handler-threads=1",
    "n-revalidator-threads=1",
)
_QUIETLY = ("--detach", "--no-chdir", "-vconsole:off", "-vsyslog:off", "-vfile:warn")
_MANAGERS = "--remote=db:Open_vSwitch,Open_vSwitch,manager_options"
_OWN_DEVICE = "ovs-netdev"
_LOOK_SECONDS = 0.001
_PATIENCE_SECONDS = 30
"""For each step forward, while packets wait."""


class Daemon:
    """Its switches' sockets are in the common folder, so `ovs-ofctl` finds any switch. So is the first's database."""

    def __init__(self, number: int, settings: Sequence[str]) -> None:
        self.number, self.folder = number, FOLDER / f"daemon-{number}" if number else FOLDER
        self.folder.mkdir(exist_ok=True)
        start, database = partial(run, purpose="start Open vSwitch"), str(self.folder / "conf.db")
        start("ovsdb-tool", "create", database)
        start(
            "ovsdb-server",
            database,
            f"--remote=punix:{self.folder}/db.sock",
            _MANAGERS,
            *self._options("ovsdb-server"),
        )
        others = (f"other_config:{each}" for each in (*_SETTINGS, *settings))
        self.configure("--no-wait", "init", "--", "set", "open", ".", *others, purpose="start Open vSwitch")
        start("ovs-vswitchd", f"unix:{self.folder}/db.sock", *self._options("ovs-vswitchd"))
        self.pid = int((self.folder / "ovs-vswitchd.pid").read_text())

    def configure(self, *words: str, purpose: str) -> str:
        return run("ovs-vsctl", f"--db=unix:{self.folder}/db.sock", *words, purpose=purpose)

    def command(self, *words: str, purpose: str) -> Command:
        return Command(
            "ovs-appctl", f"--target={FOLDER}/ovs-vswitchd.{self.pid}.ctl", *words, purpose=purpose
        )

    def hash_udp_ports(self, switch: str) -> None:
        """In select groups that name no fields, as the kernel's datapath does. It then holds for all its switches."""
        self.command(
            "dpif/set-dp-features", switch, "max_hash_alg", "0", purpose="choose the switches' hash"
        ).finish()

    def make_way(self) -> None:
        """Once it has a switch. Each daemon makes a device of the same name, which it then never uses."""
        for change in (["down"], ["name", f"{_OWN_DEVICE}{self.number}"]):
            run("ip", "link", "set", _OWN_DEVICE, *change, purpose="make way for another switch daemon")

    def _options(self, program: str) -> list[str]:
        return [
            *_QUIETLY,
            f"--pidfile={self.folder}/{program}.pid",
            f"--log-file={self.folder}/{program}.log",
        ]


class Daemons(list[Daemon]):
    def __init__(self, count: int = 1, settings: Sequence[str] = ()) -> None:
        """`settings` are further entries of their `other_config`."""
        os.environ.update(
            dict.fromkeys(["OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR"], str(FOLDER))
        )
        self._flows_each = _CACHED_FLOWS // count
        settings = (f"flow-limit={self._flows_each}", *settings)
        super().__init__(Daemon(number, settings) for number in range(count))
        self._sockets: list[socket.socket] = []
        self.have_other_traffic = False
        """Whether users' own programs keep sending, so that the switches are never idle."""
        _USUAL_FOLDER.symlink_to(FOLDER)

    def enlarge_buffers(self) -> None:
        """Call once each has sent a packet, because a daemon's one sending socket is made at its first send.

        All its ports share that socket, so with its default size a queue on one link drops packets on others.
        """
        try:
            by_daemon = [linux.packet_sockets_of(each.pid) for each in self]
        except OSError as error:
            raise EmulationError(
                f"could not reach Open vSwitch's sockets to enlarge them: pidfd_getfd failed: {error.strerror}. "
                "It needs Linux 5.6, and kernel.yama.ptrace_scope below 3"
            ) from None
        if any(all(sock.getsockname()[0] for sock in own) for own in by_daemon):
            raise EmulationError("Open vSwitch has no sending socket to enlarge")
        self._sockets = [sock for own in by_daemon for sock in own]
        for sock in self._sockets:
            linux.enlarge_buffers(sock)
            linux.ignore_outgoing(sock)
        self._ask(
            "upcall/set-flow-limit", str(self._flows_each), purpose="let the switches cache their flows"
        )

    def forget_cached_flows(self) -> None:
        """A barrier's reply may come while the datapath still forwards by the old rules."""
        ask = partial(self._ask, purpose="purge the switches' cached flows")
        for _ in range(_PURGES):
            ask("revalidator/purge")
            if self.have_other_traffic or not ask("dpctl/dump-flows", f"netdev@{_OWN_DEVICE}").strip():
                return
            time.sleep(0.05)  # a purge skips the flows that a revalidation is looking at
        raise EmulationError("Open vSwitch kept cached flows after a purge")

    def are_alive(self) -> bool:
        return all(process_state(each.pid) not in "ZX" for each in self)

    def are_at_work(self) -> bool:
        return any(is_at_work(each.pid) for each in self)

    def dropped_packets(self) -> int:
        return sum(map(linux.dropped_packets, self._sockets))

    def buffer_bytes(self) -> int:
        """The smallest, for sending or receiving."""
        ways = socket.SO_SNDBUF, socket.SO_RCVBUF
        return min(sock.getsockopt(socket.SOL_SOCKET, way) for sock in self._sockets for way in ways)

    def send_buffer_use(self) -> float:
        return max(map(linux.send_buffer_use, self._sockets))

    def wait_until_below(self, most_bytes: float, looks: int = 1) -> None:
        """Until no more waits for them, so many times in a row."""
        deadline, quiet_looks, last = time.monotonic() + _PATIENCE_SECONDS, 0, 0
        while True:
            waiting = sum(map(linux.waiting_bytes, self._sockets))
            if (quiet_looks := quiet_looks + 1 if waiting <= most_bytes else 0) == looks:
                return
            if waiting == last and not self.are_alive():
                raise EmulationError("Open vSwitch stopped")
            if time.monotonic() > deadline:
                raise EmulationError(f"Open vSwitch still has packets waiting after {_PATIENCE_SECONDS} s")
            deadline, last = deadline if waiting == last else time.monotonic() + _PATIENCE_SECONDS, waiting
            time.sleep(_LOOK_SECONDS)

    def _ask(self, *words: str, purpose: str) -> str:
        asked = [each.command(*words, purpose=purpose) for each in self]
        return "".join(each.finish() for each in asked)


def version() -> str:
    return run("ovs-vswitchd", "--version", purpose="read Open vSwitch's version").split("\n")[0].split()[-1]
