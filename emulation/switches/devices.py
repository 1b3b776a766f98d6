"""A Mininet network's switches and hosts, whoever has built it."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any, NamedTuple

from mininet.net import Mininet

from wanlab.emulation.switches.daemon import Daemon, Daemons
from wanlab.emulation.switches.iperf import iperf
from wanlab.emulation.system import linux
from wanlab.emulation.system.commands import run, run_batch
from wanlab.topologies.addresses import Addressing
from wanlab.topologies.network import Arc
from wanlab.topologies.scripted import Wire

ALL_VERSIONS = ",".join(f"OpenFlow1{minor}" for minor in range(6))
_USUAL_QUEUES = {"noqueue", "noop", "pfifo_fast", "fq_codel", "fq", "mq"}


class Exit(NamedTuple):
    host: str
    interface: str


class Way(NamedTuple):
    """How a host sends to another: by which interface, and with which addresses."""

    exit: Exit
    source_mac: str
    next_mac: str
    source: str
    target: str


class Devices(ABC):
    """Nodes are those of the network. `hosts` and `switches` have Mininet's for them."""

    net: Any
    hosts: dict[str, Any]
    switches: dict[str, Any]
    daemon_of: Mapping[str, Daemon]

    def __init__(self, addresses: Addressing, daemons: Daemons) -> None:
        self.addresses, self._daemons = addresses, daemons
        self.on_config: Callable[[Wire | None, dict[str, Any]], None] = lambda *_: None
        """Is told when a user gives an interface the settings of a `TCLink`; with no wire if it is on none of ours."""
        self._bfd_interval: int | None = None
        self._are_introduced = False
        Mininet.inited = True  # its init() would change the machine's sysctls and limits
        Mininet.iperf = iperf

    @abstractmethod
    def add_controller(self, port: int) -> None:
        """On loopback. Call it before the switches start."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def host_of(self, node: str) -> str:
        """The key in `hosts` of the one that sends and receives the node's traffic."""

    @abstractmethod
    def address(self, node: str, host: int = 1) -> str:
        """Of that host. Where it answers to many, `host` says which."""

    @abstractmethod
    def exits(self) -> list[Exit]:
        """All that a `Way` may have."""

    @abstractmethod
    def ways(self, pairs: Iterable[Arc]) -> dict[Arc, Way]:
        """With the first address of each end."""

    @abstractmethod
    def routes(self, node: str) -> list[str]:
        """Of the node's host to the others, in the words of `ip route`."""

    @abstractmethod
    def interface_of(self, wire: Wire) -> str: ...

    @abstractmethod
    def _neighbours(self, host: str) -> Iterable[tuple[str, str, str]]:
        """Each other host's address, its Ethernet address, and the interface that leads to it."""

    def interface(self, arc: Arc) -> str:
        """Where this direction of a link starts."""
        return self.interface_of(next(wire for wire in self.addresses.wires if wire.arc == arc))

    def on_host(self, node: str) -> AbstractContextManager[None]:
        return linux.in_network(linux.network_of(self.hosts[self.host_of(node)].pid))

    def at(self, node: str) -> AbstractContextManager[None]:
        """Where the interfaces of the node's links are."""
        return nullcontext() if node in self.switches else self.on_host(node)

    def introduce_hosts(self) -> None:
        """Each host knows the others' Ethernet addresses, as under Mininet's --arp."""
        for host in () if self._are_introduced else self.hosts:
            lines = [
                "neighbour replace {} lladdr {} dev {} nud permanent".format(*n)
                for n in self._neighbours(host)
            ]
            with self.on_host(host):
                run_batch("ip", lines, "tell a host of the others")
        self._are_introduced = True

    def dumped_rules(self, node: str, kinds: Iterable[str] = ("flows", "groups")) -> list[str]:
        """Whoever has put them there, in Open vSwitch's own words."""
        ask = partial(run, "ovs-ofctl", "-O", ALL_VERSIONS, purpose="read a switch's rules")
        lines = (
            line for kind in kinds for line in ask(f"dump-{kind}", self.switches[node].name).splitlines()
        )
        return [line.strip() for line in lines if line.startswith(" ")]

    def has_queues(self) -> bool:
        """Whether someone has given a port QoS queues."""
        return bool(
            self._daemons[0].configure("--bare", "list", "qos", purpose="list the ports' queues").strip()
        )

    def shaped_by_hand(self) -> str | None:
        """An interface on which someone has had `tc` put a queue."""
        places: list[AbstractContextManager[None]] = [nullcontext(), *map(self.on_host, self.hosts)]
        for place in places:
            with place:
                queues = json.loads(run("tc", "-json", "qdisc", "show", purpose="list the kernel's queues"))
            for each in queues:
                if each["kind"] not in _USUAL_QUEUES:
                    return each["dev"]
        return None

    def watch_links(self, interval_ms: int | None) -> None:
        """BFD on every link between switches, or on none. A port is declared dead after three intervals of silence."""
        if interval_ms == self._bfd_interval:
            return
        self._bfd_interval = interval_ms
        settings = (
            ("bfd:enable=true", f"bfd:min_tx={interval_ms}", f"bfd:min_rx={interval_ms}")
            if interval_ms
            else ("bfd:enable=false",)
        )
        wires = [wire for wire in self.addresses.wires if self.switches.keys() >= set(wire.arc)]
        for daemon in self._daemons:
            own = (self.interface_of(wire) for wire in wires if self.daemon_of[wire.arc[0]] is daemon)
            if words := [word for name in own for word in ("--", "set", "interface", name, *settings)]:
                daemon.configure(*words, purpose="set BFD up")

    def limit_table(self, node: str, table: int, rules: int) -> None:
        """Open vSwitch then answers one rule too many with an OpenFlow error."""
        create = ("--id=@limit", "create", "Flow_Table", f"flow_limit={rules}", "overflow_policy=refuse")
        attach = ("set", "bridge", self.switches[node].name, f"flow_tables:{table}=@limit")
        self.daemon_of[node].configure("--", *create, "--", *attach, purpose="limit a switch's table")
