"""Mininet's cables and devices at the prompt, and the network's links and nodes that they stand for."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import chain
from typing import Any

from wanlab.common.errors import InputError, unknown
from wanlab.emulation.system import linux
from wanlab.emulation.system.commands import run
from wanlab.experiments.shell.state import ShellState
from wanlab.topologies.routes import Arc, cable_of
from wanlab.topologies.scenarios import members_of
from wanlab.topologies.scripted import Wire

_SETTINGS = ("bw", "delay", "loss", "max_queue_size")


class Cables:
    def __init__(self, state: ShellState) -> None:
        self._state, self._addresses = state, state.testbed.addresses
        self._devices, self._net = state.testbed.data_plane.devices, state.testbed.data_plane.devices.net
        self._node_of = {
            each.name: node
            for kind in (self._devices.hosts, self._devices.switches)
            for node, each in kind.items()
        }
        self._net.configLinkStatus = lambda one, other, status: self.plug(one, other, is_in=status == "up")

    def node_called(self, name: str) -> str:
        """By its own name, or by that of its host or switch."""
        network = self._state.network
        return network.require_node(name if name in network.nodes else self._node_of.get(name, name))

    def sites(self) -> Iterator[str]:
        devices, addresses = self._devices, self._addresses
        if not addresses.scripted:
            for node, host in devices.hosts.items():
                yield f"{host.name:<5}{devices.switches[node].name:<5}{devices.address(node):<14}{node}"
            return
        for node in devices.switches:
            yield f"{node:<9}datapath id {addresses.datapath_id(node)} ({addresses.datapath_id(node):#x})"
        for node, host in devices.hosts.items():
            address = "no address"
            with suppress(InputError):
                address = devices.address(node)
            places = (f"{wire.arc[0]} port {wire.port}" for wire in addresses.wires if wire.arc[1] == node)
            yield f"{node:<9}{address:<16}{host.intf().updateMAC() if host.intfs else ''!s:<19}{', '.join(places)}"

    def plugged(self) -> set[Any]:
        """Mininet's interfaces that have a carrier."""
        ends, flags = [link.intf2 for link in self._net.links], {}
        for own in {end.node if end.node.inNamespace else None for end in ends}:
            with linux.in_network(linux.network_of(own.pid if own else 1)):
                flags[own] = _flags()
        return {
            e for e in ends if "LOWER_UP" in flags[e.node if e.node.inNamespace else None].get(e.name, ())
        }

    def plug(self, one: str, other: str, *, is_in: bool) -> None:
        """A host's end of a cable is never set down, which would cost it its routes."""
        cables, arcs = self._between(one, other)
        if arcs:
            (self._state.restore if is_in else self._state.fail)(members_of(self._state.network, arcs))
        for end in chain(*cables):
            if is_in or not (arcs or end.node.inNamespace):
                with linux.in_network(linux.network_of(end.node.pid)):
                    run(
                        "ip",
                        "link",
                        "set",
                        end.name,
                        "up" if is_in else "down",
                        purpose="pull or replug a cable",
                    )

    def configure(self, one: str, other: str, *, settings: Mapping[str, str]) -> None:
        """Both directions. What is not named stays as it is."""
        for key in settings.keys() - _SETTINGS:
            raise unknown("setting", key, _SETTINGS)
        if settings.get("delay", "")[-1:].isdigit():
            raise InputError("a delay needs its unit, as in delay=5ms")
        _, arcs = self._between(one, other)
        wires: list[Wire | None] = [each for each in self._addresses.wires if each.arc in arcs]
        for wire in wires or [None]:
            self._state.configure(wire, settings, keeps_the_rest=True)

    @contextmanager
    def following(self, say: Callable[[str], None]) -> Iterator[None]:
        """A scheme learns of a port that a command sets down or up. A user's controller is told by the switches."""
        if self._addresses.is_flat:
            yield
            return
        before, failed = self._down(), self._state.scenario.failed
        yield
        after = self._down()
        if before != after and failed == self._state.scenario.failed:
            for change, ports in ((self._state.fail, after - before), (self._state.restore, before - after)):
                if ports:
                    ways = {way for arc in ports for way in cable_of(arc)}
                    change(members_of(self._state.network, ways & self._state.network.link_index.keys()))
            say(self._state.in_words())

    def _down(self) -> set[Arc]:
        flags = _flags()
        return {wire.arc for wire in self._addresses.wires if "UP" not in flags.get(wire.interface, ())}

    def _between(self, one: str, other: str) -> tuple[list[Any], frozenset[Arc]]:
        """The ends of Mininet's cables, and the directions of the network that they are."""
        names = [
            name if name in self._net else self._devices.switches[self.node_called(name)].name
            for name in (one, other)
        ]
        if not (cables := self._net[names[0]].connectionsTo(self._net[names[1]])):
            raise InputError(f"there is no link between {one!r} and {other!r}")
        nodes = {self._node_of.get(name, "") for name in names}
        return cables, frozenset(arc for arc in self._state.network.link_index if set(arc) == nodes)


def _flags() -> dict[str, list[str]]:
    """Of each interface in this network namespace."""
    shown = json.loads(run("ip", "-json", "link", "show", purpose="list the cables"))
    return {each["ifname"]: each["flags"] for each in shown}
