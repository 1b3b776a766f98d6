"""One router: its namespace, its interfaces, and its two daemons."""

import json
import os
import signal
import socket
import subprocess
import time
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from wanlab.emulation.errors import EmulationError
from wanlab.emulation.frames import ROUTER_PREFIX
from wanlab.emulation.routers.frr import DAEMONS
from wanlab.emulation.routers.pacer import Pacer
from wanlab.emulation.switches.daemon import FOLDER
from wanlab.emulation.system import linux
from wanlab.emulation.system.commands import run_batch
from wanlab.topologies.addresses import Addressing
from wanlab.topologies.routes import Arc

_SETTINGS = {
    "ipv6/conf/default/disable_ipv6": 1,
    "ipv4/conf/all/rp_filter": 0,
    "ipv4/conf/default/rp_filter": 0,
    "ipv4/igmp_max_memberships": 1000,
}
# In mounts of its own: FRR leaves folders in /var/tmp if it is killed, and wants its user in the group frrvty.
_START = """
mount -t tmpfs frr /var/tmp && mount --bind group /etc/group || exit
exec "$@" -u root -g root -P 0 --vty_socket "$PWD" -z "$PWD/zebra.api" -f "$PWD/$0.conf" -i "$PWD/$0.pid" \\
    --limit-fds 1024 --log stdout --log-level warn
"""
_OPTIONS = {"zebra": (), "ospfd": ("--apiserver",)}
"""In the order of their start: an ospfd that finds no zebra tries again only ten seconds later."""
_LOOK_SECONDS, _ENDING_SECONDS = 0.02, 1.0
_END_OF_ANSWER = bytes(3)


class Router:
    """Its links are unnumbered. It forwards nothing itself: its switch does that, by the routes that it finds."""

    def __init__(self, addresses: Addressing, node: str) -> None:
        number = addresses.datapath_id(node)
        self.node, self.address, self.folder = node, str(addresses.host_address(node)), FOLDER / f"r{number}"
        self.interfaces = {arc: f"eth{port}" for arc, port in addresses.ports.items() if arc[0] == node}
        """By the link that leaves there."""
        self.pacer = Pacer()
        self._daemons: dict[str, subprocess.Popen[bytes]] = {}
        self._namespace = linux.new_network()
        with self.inside():
            for name, value in _SETTINGS.items():
                if (setting := Path("/proc/sys/net", name)).exists():
                    setting.write_text(str(value))
            self.taps = {arc: linux.open_tap(name) for arc, name in self.interfaces.items()}
            lines = [
                f"address add {self.address}/32 dev {name}" for name in ("lo", *self.interfaces.values())
            ]
            mac = (ROUTER_PREFIX + number.to_bytes(4)).hex(":")
            lines += [
                "link set lo up",
                *(f"link set {name} address {mac} up" for name in self.interfaces.values()),
            ]
            run_batch("ip", lines, "give a router its addresses")
            self.arc_at = {socket.if_nametoindex(name): arc for arc, name in self.interfaces.items()}
            self._any_socket = socket.socket(type=socket.SOCK_DGRAM)

    def inside(self) -> AbstractContextManager[None]:
        return linux.in_network(Path(f"/proc/self/fd/{self._namespace}"))

    def write_files(self) -> None:
        self.folder.mkdir()
        Path("/run/frr").mkdir(exist_ok=True)
        files = {
            "ospfd.conf": "",
            "zebra.conf": "no zebra nexthop kernel enable\n",
            "vtysh.conf": "",
            "group": "root:x:0:\nfrrvty:x:0:root\n",
        }
        for name, text in files.items():
            (self.folder / name).write_text(text)

    def start(self, daemon: str) -> None:
        command = ["unshare", "--mount", "sh", "-c", _START, daemon, str(DAEMONS / daemon), *_OPTIONS[daemon]]
        with self.inside(), (self.folder / f"{daemon}.log").open("w") as log:
            self._daemons[daemon] = subprocess.Popen(
                command, cwd=self.folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def wait_for(self, daemon: str, deadline: float) -> None:
        """Until it takes a connection. Its socket's file is there before that, and stays if it dies."""
        while True:
            with suppress(FileNotFoundError, ConnectionRefusedError), self._line_to(daemon):
                return
            self._check_daemons()
            if time.monotonic() > deadline:
                raise EmulationError(f"the router at {self.node!r} did not start in time")
            time.sleep(_LOOK_SECONDS)

    def check(self) -> None:
        if self.pacer.failure:
            raise self.pacer.failure
        self._check_daemons()

    def _check_daemons(self) -> None:
        for daemon, process in self._daemons.items():
            if process.poll() is not None:
                said = (self.folder / f"{daemon}.log").read_text(errors="replace").strip()[-500:]
                why = "it was killed" if process.returncode == -signal.SIGKILL or not said else said
                raise EmulationError(f"the router at {self.node!r} stopped: {daemon}: {why}")

    @contextmanager
    def _line_to(self, daemon: str) -> Iterator[socket.socket]:
        with socket.socket(socket.AF_UNIX) as line:
            line.connect(os.fspath(self.folder / f"{daemon}.vty"))
            yield line

    def plug(self, arc: Arc, is_in: bool) -> None:
        self.pacer.make(partial(linux.set_up, self._any_socket, self.interfaces[arc], is_in))

    def configure(self, *lines: str) -> None:
        """Line by line, since FRR would pass over a line of a file that it does not take."""
        self.ask("configure terminal", *lines)

    def configure_link(self, arc: Arc, *lines: str) -> None:
        self.pacer.make(partial(self.configure, f"interface {self.interfaces[arc]}", *lines))

    def ask(self, *commands: str) -> str:
        """What `vtysh` would print for the last of them, without the cost of starting it."""
        with suppress(ConnectionError), self._line_to("ospfd") as line:
            return [self._answer(line, command) for command in ("enable", *commands)][-1]
        with suppress(subprocess.TimeoutExpired):  # a process closes its sockets before it has ended
            self._daemons["ospfd"].wait(_ENDING_SECONDS)
        self._check_daemons()
        raise EmulationError(f"the router at {self.node!r} hung up")

    def _answer(self, line: socket.socket, command: str) -> str:
        line.sendall(command.encode() + b"\0")
        answer = b""
        while answer[-4:-1] != _END_OF_ANSWER:
            if not (more := line.recv(2**16)):
                raise ConnectionResetError
            answer += more
        said = answer[:-4].decode()
        if answer[-1]:
            raise EmulationError(f"the router at {self.node!r} refused {command!r}: {said.strip()}")
        return said

    def shown(self, what: str) -> Any:
        return json.loads(self.ask(f"show ip ospf {what} json"))

    def vtysh(self, command: str) -> None:
        """On this process's terminal; with no command, at FRR's own prompt."""
        words = ["vtysh", "--vty_socket", str(self.folder), "--config_dir", str(self.folder)]
        settings = os.environ | {"VTYSH_HISTFILE": os.devnull, "VTYSH_PAGER": "cat"}
        with (
            self.inside(),
            subprocess.Popen([*words, *(["-c", command] if command else [])], env=settings) as process,
        ):
            while process.poll() is None:
                with suppress(
                    KeyboardInterrupt
                ):  # it has no terminal of its own, and would be left reading ours
                    process.wait()


def start_routers(routers: Collection[Router], deadline: float) -> None:
    """Side by side. They then take commands."""
    for router in routers:
        router.write_files()
    for daemon in _OPTIONS:
        for router in routers:
            router.start(daemon)
        for router in routers:
            router.wait_for(daemon, deadline)
