"""The Mininet network: a switch and a host for each node, and a cable for each pair of neighbours."""

import json
from collections.abc import Iterable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

import numpy as np
from mininet.link import Intf, Link
from mininet.log import setLogLevel
from mininet.net import Mininet
from mininet.node import OVSSwitch, RemoteController

from wanlab.common.arrays import Floats
from wanlab.emulation import linux
from wanlab.emulation.cable_drops import CableDrops
from wanlab.emulation.commands import run, run_batch
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.packets import FREE_BYTES
from wanlab.topologies.addresses import ALL_SITES, GATEWAY_MAC, HOST_PORT, AddressPlan
from wanlab.topologies.network import Arc

CONTROLLER_PORT = 6653
_GATEWAY = "192.0.2.1"
"""No device has this address. It only makes hosts hand every packet to their switch, without ARP."""
_HOST_MTU = 1500 - 3 * 4
"""Leaves room for a full stack of labels."""
_ALL_VERSIONS = ",".join(f"OpenFlow1{minor}" for minor in range(6))
_TAP_FRAMES = 16_000
_PULSE_PORTS = ("pulse-in", "pulse-out")


class _Controller(RemoteController):
    def checkListening(self) -> None:
        """Mininet would probe the port with telnet. The controller reports its own failures."""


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

    def __init__(self, plan: AddressPlan, with_taps: bool) -> None:
        """`with_taps` leaves the cables between switches to whoever reads and writes their taps."""
        self.plan = plan
        self._taps: dict[str, int] = {}
        self._down: frozenset[Arc] = frozenset()
        self._drops, self._are_introduced = CableDrops(), False
        _disable_ipv6()
        setLogLevel("error")
        Mininet.inited = True  # its init() would change the machine's sysctls and limits
        switch = partial(
            OVSSwitch, datapath="user", protocols=_ALL_VERSIONS if plan.is_flat else "OpenFlow15", batch=True
        )
        self.net = Mininet(switch=switch, controller=None, build=False)
        self.add_controller(CONTROLLER_PORT)
        self.switches, self.hosts = {}, {}
        for node in plan.network.nodes:
            number = plan.datapath_id(node)
            self.switches[node] = self.net.addSwitch(f"s{number}", dpid=f"{number:016x}")
            self.hosts[node] = self.net.addHost(
                f"h{number}", ip=f"{plan.host_address(node)}/{ALL_SITES.prefixlen if plan.is_flat else 32}"
            )
            with self.on_host(node):
                _disable_ipv6()
        ready = {"cls": _ReadyLink, "intf": _ReadyInterface}
        cables = [
            f"link add {switch.name}-eth{HOST_PORT} up type veth "
            f"peer name {self.host_interface(node)} address {plan.host_mac(node)} netns {self.hosts[node].pid}"
            for node, switch in self.switches.items()
        ]
        for one, other in () if with_taps else plan.network.pairs:
            ends = self.interface((one, other)), self.interface((other, one))
            cables += ["link add {} up type veth peer name {}".format(*ends), f"link set {ends[1]} up"]
        run_batch("ip", cables, "lay the cables")
        for node, host in self.hosts.items():
            self.net.addLink(host, self.switches[node], 0, HOST_PORT, **ready)
        if with_taps:
            names = [*map(self.interface, plan.ports), *_PULSE_PORTS]
            self._taps = {name: linux.open_tap(name) for name in names}
            run_batch(
                "ip",
                [f"link set {name} txqueuelen {_TAP_FRAMES} up" for name in names],
                "size the taps' queues",
            )
            run_batch(
                "tc", [f"qdisc replace dev {name} root noqueue" for name in names], "clear the taps' queues"
            )
        for one, other in plan.network.pairs:
            self.net.addLink(
                self.switches[one],
                self.switches[other],
                plan.ports[one, other],
                plan.ports[other, one],
                **ready,
            )
        self.net.build()
        for node in plan.network.nodes:
            self._configure_host(node)

    def add_controller(self, port: int) -> None:
        self.net.addController(
            f"c{len(self.net.controllers)}", controller=_Controller, ip="127.0.0.1", port=port
        )

    def introduce_hosts(self) -> None:
        """On a flat subnet: each host knows the others' Ethernet addresses, as under Mininet's --arp."""
        plan = self.plan
        for node in () if self._are_introduced else plan.network.nodes:
            known = f"dev {self.host_interface(node)} nud permanent"
            lines = [
                f"neighbour replace {plan.host_address(n)} lladdr {plan.host_mac(n)} {known}"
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
        if self._taps:
            _add_pulse_switch()
        ask = partial(run, "ovs-vsctl", "--bare", purpose="list the switches' ports")
        attached = ask("--columns=name", "find", "interface", "ofport>0").split()
        if missing := {self.interface(arc) for arc in self.plan.ports} - set(attached):
            errors = ask("--columns=error", "list", "interface").strip()
            raise EmulationError(f"Open vSwitch did not attach {min(missing)}: {errors[:300]}")

    def limit_table(self, node: str, table: int, rules: int) -> None:
        """Open vSwitch then answers one rule too many with an OpenFlow error."""
        create = ("--id=@limit", "create", "Flow_Table", f"flow_limit={rules}", "overflow_policy=refuse")
        attach = ("set", "bridge", self.switches[node].name, f"flow_tables:{table}=@limit")
        run("ovs-vsctl", "--", *create, "--", *attach, purpose="limit a switch's table")

    def tap_of(self, arc: Arc) -> int:
        """The descriptor that gets what a switch sends in this direction, and takes what it receives."""
        return self._taps[self.interface(arc)]

    def pulse_taps(self) -> tuple[int, int]:
        return self._taps[_PULSE_PORTS[0]], self._taps[_PULSE_PORTS[1]]

    def on_host(self, node: str) -> AbstractContextManager[None]:
        return linux.in_network(Path(f"/proc/{self.hosts[node].pid}/ns/net"))

    def host_interface(self, node: str) -> str:
        return f"{self.hosts[node].name}-eth0"

    def interface(self, arc: Arc) -> str:
        """Where this direction of a link starts."""
        return f"{self.switches[arc[0]].name}-eth{self.plan.ports[arc]}"

    def by_interface(self, per_link: Floats) -> dict[str, float]:
        """For both ends of every cable; zero where the network has no link in that direction."""
        given = dict(zip(self.plan.network.link_index, per_link.tolist(), strict=True))
        return {self.interface(arc): given.get(arc, 0.0) for arc in self.plan.ports}

    def cut(self, failed: Iterable[Arc]) -> frozenset[Arc]:
        """Pull the cables that have no working direction left, replug the rest, and say which are out."""
        working = self.plan.network.link_index.keys() - failed
        down = frozenset(arc for arc in self.plan.ports if arc not in working and arc[::-1] not in working)
        states = [
            f"link set {self.interface(arc)} {'down' if arc in down else 'up'}" for arc in down ^ self._down
        ]
        for arc in down ^ self._down if self.plan.is_flat else ():  # an application may set a port up again
            linux.set_carrier(self.tap_of(arc), arc not in down)
        if states:
            run_batch("ip", states, "pull or replug a cable")
        self._down = down
        self._drops.now_out(map(self.interface, down))
        return down

    def plugged_interfaces(self) -> set[str]:
        """Those of the switches, as the kernel has them."""
        shown = json.loads(run("ip", "-json", "link", "show", purpose="list the cables"))
        return {each["ifname"] for each in shown if "LOWER_UP" in each["flags"]}

    def watch_links(self, interval_ms: int | None) -> None:
        """BFD on every link, or on none. A port is declared dead after three intervals of silence."""
        settings = (
            ("bfd:enable=true", f"bfd:min_tx={interval_ms}", f"bfd:min_rx={interval_ms}")
            if interval_ms
            else ("bfd:enable=false",)
        )
        run(
            "ovs-vsctl",
            *(
                word
                for arc in self.plan.ports
                for word in ("--", "set", "interface", self.interface(arc), *settings)
            ),
            purpose="set BFD up",
        )

    def port_counters(self) -> tuple[int, int]:
        """Packets that the switches were handed, and packets that working cables lost."""
        ports = [row for row in _device_rows() if "-eth" in row[0]]
        return sum(int(row[2]) for row in ports), self._drops.total({row[0]: int(row[12]) for row in ports})

    def metered_bytes(self) -> Floats:
        """Per link, all that has crossed it."""
        sent = {row[0]: int(row[9]) - FREE_BYTES * int(row[10]) for row in _device_rows()}
        return np.array([sent[self.interface(arc)] for arc in self.plan.network.link_index], dtype=float)

    def _configure_host(self, node: str) -> None:
        device = self.host_interface(node)
        routed = [
            f"route add local {self.plan.sites[node]} dev lo",
            f"route add {_GATEWAY} dev {device}",
            f"neighbour add {_GATEWAY} lladdr {GATEWAY_MAC} dev {device} nud permanent",
            f"route add {ALL_SITES} via {_GATEWAY} dev {device} mtu {_HOST_MTU}",
        ]
        flat = [f"link set {device} mtu {_HOST_MTU}"]
        with self.on_host(node):
            run_batch(
                "ip",
                [f"link set {device} up", *(flat if self.plan.is_flat else routed)],
                "give a host its routes",
            )
            # The userspace datapath does not finish offloaded checksums, and TCP would hang.
            run("ethtool", "--offload", device, "tx", "off", purpose="turn a host's offloading off")


def _add_pulse_switch() -> None:
    """It has no controller, and passes what comes in at one port out of the other."""
    ports = (word for port in _PULSE_PORTS for word in ("--", "add-port", "pulse", port))
    settings = ("--", "set", "bridge", "pulse", "datapath_type=netdev", "fail_mode=secure")
    add = partial(run, purpose="add the switch that times the others")
    add("ovs-vsctl", "add-br", "pulse", *settings, *ports)
    add("ovs-ofctl", "add-flow", "pulse", "in_port={},actions=output:{}".format(*_PULSE_PORTS))


def _device_rows() -> list[list[str]]:
    return [line.replace(":", " ").split() for line in Path("/proc/net/dev").read_text().splitlines()[2:]]


def _disable_ipv6() -> None:
    """In this network namespace only. Its neighbour discovery would be counted as traffic."""
    for scope in ("all", "default"):
        setting = Path(f"/proc/sys/net/ipv6/conf/{scope}/disable_ipv6")
        if setting.exists():
            setting.write_text("1")
