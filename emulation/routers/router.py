"""One router: its namespace, its interfaces, and its two daemons."""

import json
import os
import socket
import subprocess
import time
from contextlib import AbstractContextManager, suppress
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
common="-u root -g root -P 0 --vty_socket $PWD -z $PWD/zebra.api --limit-fds 1024 --log stdout --log-level warn"
"$0/zebra" $common -f "$PWD/zebra.conf" -i "$PWD/zebra.pid" &
until [ -S zebra.api ]; do kill -0 $! || exit; sleep 0.05; done
exec "$0/ospfd" $common -f "$PWD/ospfd.conf" -i "$PWD/ospfd.pid" --apiserver
"""
_END_OF_ANSWER = bytes(3)


class Router:
    """Its links are unnumbered. It forwards nothing itself: its switch does that, by the routes that it finds."""

    def __init__(self, addresses: Addressing, node: str) -> None:
        number = addresses.datapath_id(node)
        self.node, self.address, self.folder = node, str(addresses.host_address(node)), FOLDER / f"r{number}"
        self.interfaces = {arc: f"eth{port}" for arc, port in addresses.ports.items() if arc[0] == node}
        """By the link that leaves there."""
        self.pacer = Pacer()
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

    def start(self) -> None:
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
        with self.inside(), (self.folder / "log").open("w") as log:
            command = ["unshare", "--mount", "sh", "-c", _START, str(DAEMONS)]
            self._process = subprocess.Popen(
                command, cwd=self.folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def check(self) -> None:
        if self.pacer.failure:
            raise self.pacer.failure
        if self._process.poll() is not None:
            last_words = (self.folder / "log").read_text().strip()[-500:]
            raise EmulationError(f"the router at {self.node!r} stopped: {last_words or 'it was killed'}")

    def wait_until_started(self, deadline: float) -> None:
        while not (self.folder / "ospfd.vty").exists():
            self.check()
            if time.monotonic() > deadline:
                raise EmulationError(f"the router at {self.node!r} did not start in time")
            time.sleep(0.02)

    def plug(self, arc: Arc, is_in: bool) -> None:
        self.pacer.make(partial(linux.set_up, self._any_socket, self.interfaces[arc], is_in))

    def configure(self, *lines: str) -> None:
        """Line by line, since FRR would pass over a line of a file that it does not take."""
        self.ask("configure terminal", *lines)

    def configure_link(self, arc: Arc, *lines: str) -> None:
        self.pacer.make(partial(self.configure, f"interface {self.interfaces[arc]}", *lines))

    def ask(self, *commands: str) -> str:
        """What `vtysh` would print for the last of them, without the cost of starting it."""
        with socket.socket(socket.AF_UNIX) as line:
            line.connect(os.fspath(self.folder / "ospfd.vty"))
            for command in ("enable", *commands):
                line.sendall(command.encode() + b"\0")
                answer = b""
                while answer[-4:-1] != _END_OF_ANSWER:
                    if not (more := line.recv(2**16)):
                        raise EmulationError(f"the router at {self.node!r} hung up")
                    answer += more
                if answer[-1]:
                    raise EmulationError(
                        f"the router at {self.node!r} refused {command!r}: {answer[:-4].decode().strip()}"
                    )
        return answer[:-4].decode()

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
