"""The switches and hosts that a user's script builds. Hosts are asked for their present addresses and routes."""

import json
import re
import subprocess
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mininet.net import Mininet
from mininet.node import Controller

from wanlab.common.errors import InputError
from wanlab.emulation.switches.daemon import Daemons
from wanlab.emulation.switches.devices import Devices, Exit, Way
from wanlab.emulation.switches.script_run import RealRun
from wanlab.emulation.system.commands import run
from wanlab.topologies.addresses import GATEWAY_MAC, Addressing
from wanlab.topologies.network import Arc
from wanlab.topologies.scripted import Wire

_BUILDING_SECONDS, _SECONDS_A_NODE = 60, 1
_SHOWN_LINES = 10


class ScriptedDevices(Devices):
    def __init__(
        self, addresses: Addressing, daemons: Daemons, taps: Mapping[Wire, int], is_watched: bool
    ) -> None:
        super().__init__(addresses, daemons)
        assert addresses.scripted
        self._network, self.run = addresses.scripted, RealRun(addresses.scripted, taps, is_watched)
        self.daemon_of = dict.fromkeys(addresses.switches, daemons[0])
        self.run.after_config = self._tell_of_config

    def add_controller(self, port: int) -> None:
        self.run.controller_port = port

    def start(self) -> None:
        """The script builds its network. It starts the switches itself, when it goes on."""
        seconds = _BUILDING_SECONDS + _SECONDS_A_NODE * len(self._network.nodes)
        self.go_on(seconds)
        if self.run.is_over:
            where = f", line {self.run.stuck_at}" if self.run.stuck_at else ""
            raise InputError(
                f"{self._network.script}{where}: it had not started its network after {seconds} s"
            )
        named = {each.name: each for each in self.run.nodes}
        self.switches = {name: named[name] for name in self.addresses.switches}
        self.hosts = {name: named[name] for name in self._network.nodes if name not in self.switches}
        self.net = self.run.nets[-1] if self.run.nets else self._net_of(named)

    def go_on(self, seconds: float | None) -> None:
        """With nobody there."""
        try:
            self.run.go_on(seconds)
        except InputError as error:
            last = [f"  {line}" for line in self.run.said()[-_SHOWN_LINES:]]
            raise InputError("\n".join([str(error), *["It printed last:"] * bool(last), *last])) from None

    def host_of(self, node: str) -> str:
        return self._network.host_of(node)

    def address(self, node: str, host: int = 1) -> str:
        return self._first_address(node)[0]

    def exits(self) -> list[Exit]:
        return [Exit(host, each["ifname"]) for host in self.hosts for each in self._interfaces(host)]

    def ways(self, pairs: Iterable[Arc]) -> dict[Arc, Way]:
        """What a host has no route or no neighbour for goes to an Ethernet address that nobody has."""
        targets, ways = defaultdict[str, list[str]](list), {}
        for source, target in dict.fromkeys(pairs):
            targets[source].append(target)
        first = {
            node: self._first_address(node)
            for node in {*targets, *(n for own in targets.values() for n in own)}
        }
        for source, own in targets.items():
            macs = {each["ifname"]: each.get("address", GATEWAY_MAC) for each in self._interfaces(source)}
            known = {
                (each["dst"], each["dev"]): each.get("lladdr") for each in self._ask(source, "neighbour")
            }
            routes = self._routes_to(source, [first[target][0] for target in own])
            for target in own:
                route = routes.get(address := first[target][0], {})
                device = route["dev"] if route.get("dev") in macs else first[source][2]
                onward = known.get((route.get("gateway", address), device)) if route else None
                ways[source, target] = Way(
                    Exit(self.host_of(source), device),
                    macs[device],
                    onward or GATEWAY_MAC,
                    route.get("prefsrc", first[source][0]),
                    address,
                )
        return ways

    def routes(self, node: str) -> list[str]:
        with self.on_host(node):
            shown = run("ip", "-4", "-oneline", "route", "show", purpose="read a host's routes")
        kept = [line for line in shown.splitlines() if " dev " in line and "nexthop" not in line]
        return [re.sub(r" (linkdown|quickack \d|rto_min (lock )?\S+)", "", line) for line in kept]

    def interface_of(self, wire: Wire) -> str:
        return getattr(self.run.interface(wire), "name", wire.interface)

    def _neighbours(self, host: str) -> Iterator[tuple[str, str, str]]:
        for own in self._addresses_of(host)[:1]:
            yield from ((*each[:2], own[2]) for other in self.hosts for each in self._addresses_of(other)[:1])

    def _tell_of_config(self, interface: Any) -> None:
        wire = next((each for each in self.addresses.wires if self.run.interface(each) is interface), None)
        self.on_config(wire, interface.stated)

    def _net_of(self, named: Mapping[str, Any]) -> Any:
        """For a script that has made its nodes with no `Mininet`."""
        net = Mininet(controller=None)
        net.hosts, net.switches, net.nameToNode = [*self.hosts.values()], [*self.switches.values()], named
        net.controllers, net.links = (
            [each for each in named.values() if isinstance(each, Controller)],
            self.run.links,
        )
        return net

    def _first_address(self, node: str) -> tuple[str, str, str]:
        if not (found := self._addresses_of(node)):
            raise InputError(
                f"{self._network.script}: {self.host_of(node)} has no IPv4 address, and so no traffic"
            )
        return found[0]

    def _addresses_of(self, node: str) -> list[tuple[str, str, str]]:
        """Each with its Ethernet address and interface. Those that Mininet takes for the host's come first."""
        usual = getattr(next(iter(self.hosts[self.host_of(node)].intfList()), None), "name", None)
        return [
            (address["local"], each.get("address", GATEWAY_MAC), each["ifname"])
            for each in sorted(self._interfaces(node), key=lambda each: each["ifname"] != usual)
            for address in each["addr_info"]
            if address["family"] == "inet"
        ]

    def _interfaces(self, node: str) -> list[dict[str, Any]]:
        host = self.hosts[self.host_of(node)]
        found = [each for each in self._ask(node, "address") if each["link_type"] == "ether"]
        return found if host.inNamespace else [each for each in found if each["ifname"] in host.intfNames()]

    def _routes_to(self, source: str, targets: list[str]) -> dict[str, dict[str, str]]:
        lines = "".join(f"route get {each}\n" for each in targets)
        with self.on_host(source):  # it fails for each that has none
            done = subprocess.run(
                ["ip", "-json", "-force", "-batch", "-"], input=lines, capture_output=True, text=True
            )
        return {each["dst"]: each for line in done.stdout.split() for each in json.loads(line)}

    def _ask(self, node: str, what: str) -> list[dict[str, Any]]:
        with self.on_host(node):
            return json.loads(run("ip", "-json", what, "show", purpose="ask a host for its addresses"))
