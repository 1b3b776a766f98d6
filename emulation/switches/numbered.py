"""wanlab's own Mininet network: a switch and a host for each node, and a cable for each link."""

import shlex
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import cycle
from typing import Any

from mininet.link import Intf, Link
from mininet.log import setLogLevel
from mininet.net import Mininet
from mininet.node import OVSSwitch, RemoteController

from wanlab.emulation.errors import EmulationError
from wanlab.emulation.switches.daemon import Daemon, Daemons
from wanlab.emulation.switches.devices import ALL_VERSIONS, Devices, Exit, Way
from wanlab.emulation.system import linux
from wanlab.emulation.system.commands import run, run_batch
from wanlab.topologies.addresses import ALL_SITES, GATEWAY, GATEWAY_MAC, HOST_PORT, Addressing
from wanlab.topologies.network import Arc
from wanlab.topologies.readers.mininet_run import SHAPING
from wanlab.topologies.scripted import Wire

CONTROLLER_PORT = 6600
"""Of our own. The usual ones are left to users' controllers."""
_MTU, _LABELS_BYTES = 1500, 3 * 4


class _Controller(RemoteController):
    def checkListening(self) -> None:
        """Mininet would probe the port with telnet. The controller reports its own failures."""


class _Switch(OVSSwitch):
    @classmethod
    def batchStartup(cls, switches: Sequence["_Switch"], run: object = None) -> Sequence["_Switch"]:
        """Each on its own daemon."""
        daemons = list(dict.fromkeys(each.params["daemon"] for each in switches))
        for daemon in daemons:
            super().batchStartup(
                [each for each in switches if each.params["daemon"] is daemon], partial(_told, daemon)
            )
            if daemon is not daemons[-1]:
                daemon.make_way()
        return switches


def _told(daemon: Daemon, line: str, shell: bool) -> None:
    daemon.configure(*shlex.split(line)[1:], purpose="start the switches")


class _ReadyInterface(Intf):
    on_config: Any = None

    def config(self, **settings: Any) -> dict[str, object]:
        """It is up already."""
        if not self.on_config:
            return {}
        if shaping := {key: settings[key] for key in SHAPING if settings.get(key) is not None}:
            self.on_config(shaping)
        return super().config(**settings)


class _ReadyLink(Link):
    """Mininet would start three commands for each link. They are all made by one."""

    @classmethod
    def makeIntfPair(cls, *_: object, **__: object) -> None:
        """Both ends are there already."""


class NumberedDevices(Devices):
    """Devices are named by number (s3, h3, s3-eth2): users' names never reach a command."""

    def __init__(self, addresses: Addressing, daemons: Daemons) -> None:
        """The interfaces of the cables between switches are there already."""
        super().__init__(addresses, daemons)
        # A switch with more neighbours is likely to have more to do, so they are dealt out in that order.
        neighbours = Counter(node for node, _ in addresses.ports)
        busiest_first = sorted(addresses.network.nodes, key=lambda node: -neighbours[node])
        self.daemon_of = dict(zip(busiest_first, cycle([*daemons, *daemons[::-1]])))
        setLogLevel("error")
        switch = partial(
            _Switch,
            datapath="user",
            protocols=ALL_VERSIONS if addresses.is_flat else "OpenFlow15",
            batch=True,
        )
        self.net = Mininet(switch=switch, controller=None, build=False)
        self.add_controller(CONTROLLER_PORT)
        self.switches, self.hosts = {}, {}
        for node in addresses.network.nodes:
            number = addresses.datapath_id(node)
            self.switches[node] = self.net.addSwitch(
                f"s{number}", dpid=f"{number:016x}", daemon=self.daemon_of[node]
            )
            self.hosts[node] = self.net.addHost(
                f"h{number}",
                ip=f"{addresses.host_address(node)}/{ALL_SITES.prefixlen if addresses.is_flat else 32}",
            )
            with self.on_host(node):
                (linux.silence_ipv6 if addresses.is_flat else linux.disable_ipv6)()
        ready = {"cls": _ReadyLink, "intf": _ReadyInterface}
        cables = [
            f"link add {switch.name}-eth{HOST_PORT} up type veth "
            f"peer name {self._exit(node).interface} address {addresses.host_mac(node)} netns {self.hosts[node].pid}"
            for node, switch in self.switches.items()
        ]
        run_batch("ip", cables, "plug the hosts in")
        for node, host in self.hosts.items():
            self.net.addLink(host, self.switches[node], 0, HOST_PORT, **ready)
        for pair in addresses.network.pairs:
            ports = addresses.ports[pair], addresses.ports[pair[::-1]]
            self.net.addLink(*map(self.switches.__getitem__, pair), *ports, **ready)
        self.net.build()
        for node in addresses.network.nodes:
            self._configure_host(node)
        wires = {wire.interface: wire for wire in addresses.wires}
        for end in (end for link in self.net.links for end in (link.intf1, link.intf2)):
            end.on_config = partial(
                lambda wire, settings: self.on_config(wire, settings), wires.get(end.name)
            )
        if addresses.is_flat:  # its hosts send full frames, and an application may add labels
            run_batch(
                "ip",
                [f"link set {name} mtu {_MTU + _LABELS_BYTES}" for name in wires],
                "make room for labels",
            )

    def add_controller(self, port: int) -> None:
        self.net.addController(
            f"c{len(self.net.controllers)}", controller=_Controller, ip="127.0.0.1", port=port
        )

    def start(self) -> None:
        self.net.start()

        def ask(*words: str) -> str:
            return "".join(
                each.configure("--bare", *words, purpose="list the switches' ports") for each in self._daemons
            )

        attached = ask("--columns=name", "find", "interface", "ofport>0").split()
        if missing := {wire.interface for wire in self.addresses.wires} - set(attached):
            errors = ask("--columns=error", "list", "interface").strip()
            raise EmulationError(f"Open vSwitch did not attach {min(missing)}: {errors[:300]}")

    def host_of(self, node: str) -> str:
        return node

    def address(self, node: str, host: int = 1) -> str:
        return str(self.addresses.host_address(node, host))

    def exits(self) -> list[Exit]:
        return list(map(self._exit, self.hosts))

    def ways(self, pairs: Iterable[Arc]) -> dict[Arc, Way]:
        addresses = self.addresses
        own = {n: (self._exit(n), addresses.host_mac(n), str(site[0])) for n, site in addresses.sites.items()}
        return {
            (one, other): Way(
                *own[one][:2], own[other][1] if addresses.is_flat else GATEWAY_MAC, own[one][2], own[other][2]
            )
            for one, other in pairs
        }

    def routes(self, node: str) -> list[str]:
        device = self._exit(node).interface
        if self.addresses.is_flat:
            return [f"{ALL_SITES} dev {device}"]
        return [f"{ALL_SITES} via {GATEWAY} dev {device} mtu {_MTU - _LABELS_BYTES}"]

    def interface_of(self, wire: Wire) -> str:
        return wire.interface

    def _exit(self, node: str) -> Exit:
        return Exit(node, f"{self.hosts[node].name}-eth0")

    def _neighbours(self, host: str) -> Iterator[tuple[str, str, str]]:
        return ((self.address(n), self.addresses.host_mac(n), self._exit(host).interface) for n in self.hosts)

    def _configure_host(self, node: str) -> None:
        device = self._exit(node).interface
        routed = [
            f"route add local {self.addresses.sites[node]} dev lo",
            f"route add {GATEWAY} dev {device}",
            f"neighbour add {GATEWAY} lladdr {GATEWAY_MAC} dev {device} nud permanent",
            f"route add {self.routes(node)[0]}",
        ]
        with self.on_host(node):
            run_batch(
                "ip",
                [f"link set {device} up", *([] if self.addresses.is_flat else routed)],
                "give a host its routes",
            )
            # The userspace datapath does not finish offloaded checksums, and TCP would hang.
            run("ethtool", "--offload", device, "tx", "off", purpose="turn a host's offloading off")
