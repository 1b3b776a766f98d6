"""The Mininet network: a switch and a host for each node, and a cable for each pair of neighbours."""

import json
import shlex
from collections import Counter
from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import partial
from itertools import cycle
from pathlib import Path

from mininet.link import Intf, Link
from mininet.log import setLogLevel
from mininet.net import Mininet
from mininet.node import OVSSwitch, RemoteController

from wanlab.emulation.errors import EmulationError
from wanlab.emulation.switches.daemon import Daemon, Daemons
from wanlab.emulation.switches.ports import port_name
from wanlab.emulation.system import linux
from wanlab.emulation.system.commands import run, run_batch
from wanlab.topologies.addresses import ALL_SITES, GATEWAY_MAC, HOST_PORT, Addressing
from wanlab.topologies.network import Arc

CONTROLLER_PORT = 6653
_GATEWAY = "192.0.2.1"
"""No device has this address. It only makes hosts hand every packet to their switch, without ARP."""
_HOST_MTU = 1500 - 3 * 4
"""Leaves room for a full stack of labels."""
_ALL_VERSIONS = ",".join(f"OpenFlow1{minor}" for minor in range(6))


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
    def config(self, **_: object) -> dict[str, object]:
        """It is up already."""
        return {}


class _ReadyLink(Link):
    """Mininet would start three commands for each link. They are all made by one."""

    @classmethod
    def makeIntfPair(cls, *_: object, **__: object) -> None:
        """Both ends are there already."""


class Devices:
    """Devices are named by number (s3, h3, s3-eth2): users' names never reach a command."""

    def __init__(self, addresses: Addressing, daemons: Daemons) -> None:
        """The interfaces of the cables between switches are there already."""
        self.addresses, self._are_introduced = addresses, False
        self._bfd_interval: int | None = None
        # A switch with more neighbours is likely to have more to do, so they are dealt out in that order.
        neighbours = Counter(node for node, _ in addresses.ports)
        busiest_first = sorted(addresses.network.nodes, key=lambda node: -neighbours[node])
        self._daemons, self.daemon_of = daemons, dict(zip(busiest_first, cycle([*daemons, *daemons[::-1]])))
        setLogLevel("error")
        Mininet.inited = True  # its init() would change the machine's sysctls and limits
        switch = partial(
            _Switch,
            datapath="user",
            protocols=_ALL_VERSIONS if addresses.is_flat else "OpenFlow15",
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
                linux.disable_ipv6()
        ready = {"cls": _ReadyLink, "intf": _ReadyInterface}
        cables = [
            f"link add {switch.name}-eth{HOST_PORT} up type veth "
            f"peer name {self.host_interface(node)} address {addresses.host_mac(node)} netns {self.hosts[node].pid}"
            for node, switch in self.switches.items()
        ]
        run_batch("ip", cables, "plug the hosts in")
        for node, host in self.hosts.items():
            self.net.addLink(host, self.switches[node], 0, HOST_PORT, **ready)
        for one, other in addresses.network.pairs:
            self.net.addLink(
                self.switches[one],
                self.switches[other],
                addresses.ports[one, other],
                addresses.ports[other, one],
                **ready,
            )
        self.net.build()
        for node in addresses.network.nodes:
            self._configure_host(node)

    def add_controller(self, port: int) -> None:
        self.net.addController(
            f"c{len(self.net.controllers)}", controller=_Controller, ip="127.0.0.1", port=port
        )

    def introduce_hosts(self) -> None:
        """On a flat subnet: each host knows the others' Ethernet addresses, as under Mininet's --arp."""
        addresses = self.addresses
        for node in () if self._are_introduced else addresses.network.nodes:
            known = f"dev {self.host_interface(node)} nud permanent"
            lines = [
                f"neighbour replace {addresses.host_address(n)} lladdr {addresses.host_mac(n)} {known}"
                for n in self.hosts
            ]
            with self.on_host(node):
                run_batch("ip", lines, "tell a host of the others")
        self._are_introduced = True

    def dumped_rules(self, node: str) -> list[str]:
        """Whoever has put them there, in Open vSwitch's own words."""
        ask = partial(run, "ovs-ofctl", "-O", "OpenFlow15", purpose="read a switch's rules")
        flows, groups = (
            ask(what, self.switches[node].name).splitlines() for what in ("dump-flows", "dump-groups")
        )
        return [line.strip() for line in (*flows, *groups) if line.startswith(" ")]

    def start(self) -> None:
        self.net.start()

        def ask(*words: str) -> str:
            return "".join(
                each.configure("--bare", *words, purpose="list the switches' ports") for each in self._daemons
            )

        attached = ask("--columns=name", "find", "interface", "ofport>0").split()
        if missing := {self.interface(arc) for arc in self.addresses.ports} - set(attached):
            errors = ask("--columns=error", "list", "interface").strip()
            raise EmulationError(f"Open vSwitch did not attach {min(missing)}: {errors[:300]}")

    def limit_table(self, node: str, table: int, rules: int) -> None:
        """Open vSwitch then answers one rule too many with an OpenFlow error."""
        create = ("--id=@limit", "create", "Flow_Table", f"flow_limit={rules}", "overflow_policy=refuse")
        attach = ("set", "bridge", self.switches[node].name, f"flow_tables:{table}=@limit")
        self.daemon_of[node].configure("--", *create, "--", *attach, purpose="limit a switch's table")

    def on_host(self, node: str) -> AbstractContextManager[None]:
        return linux.in_network(Path(f"/proc/{self.hosts[node].pid}/ns/net"))

    def host_interface(self, node: str) -> str:
        return f"{self.hosts[node].name}-eth0"

    def route_to_sites(self, node: str) -> str:
        """Of the node's host, in the words of `ip route`."""
        gateway = "" if self.addresses.is_flat else f"via {_GATEWAY} "
        return f"{ALL_SITES} {gateway}dev {self.host_interface(node)} mtu {_HOST_MTU}"

    def interface(self, arc: Arc) -> str:
        """Where this direction of a link starts."""
        return port_name(self.addresses, arc)

    def plugged_interfaces(self) -> set[str]:
        """Those of the switches, as the kernel has them."""
        shown = json.loads(run("ip", "-json", "link", "show", purpose="list the cables"))
        return {each["ifname"] for each in shown if "LOWER_UP" in each["flags"]}

    def watch_links(self, interval_ms: int | None) -> None:
        """BFD on every link, or on none. A port is declared dead after three intervals of silence."""
        if interval_ms == self._bfd_interval:
            return
        self._bfd_interval = interval_ms
        settings = (
            ("bfd:enable=true", f"bfd:min_tx={interval_ms}", f"bfd:min_rx={interval_ms}")
            if interval_ms
            else ("bfd:enable=false",)
        )
        for daemon in self._daemons:
            own = (self.interface(arc) for arc in self.addresses.ports if self.daemon_of[arc[0]] is daemon)
            if words := [word for name in own for word in ("--", "set", "interface", name, *settings)]:
                daemon.configure(*words, purpose="set BFD up")

    def _configure_host(self, node: str) -> None:
        device = self.host_interface(node)
        routed = [
            f"route add local {self.addresses.sites[node]} dev lo",
            f"route add {_GATEWAY} dev {device}",
            f"neighbour add {_GATEWAY} lladdr {GATEWAY_MAC} dev {device} nud permanent",
            f"route add {self.route_to_sites(node)}",
        ]
        flat = [f"link set {device} mtu {_HOST_MTU}"]
        with self.on_host(node):
            run_batch(
                "ip",
                [f"link set {device} up", *(flat if self.addresses.is_flat else routed)],
                "give a host its routes",
            )
            # The userspace datapath does not finish offloaded checksums, and TCP would hang.
            run("ethtool", "--offload", device, "tx", "off", purpose="turn a host's offloading off")
