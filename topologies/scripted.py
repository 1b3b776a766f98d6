"""The network of a Mininet script as the script has it: with its own hosts, datapath ids, ports and cables."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from wanlab.common.errors import InputError
from wanlab.topologies.network import Arc, Network
from wanlab.topologies.script import Script


class Wire(NamedTuple):
    """One direction of a cable. The port and the interface are those at its start."""

    arc: Arc
    cable: int
    """The same for both directions. A script's cables are numbered in the order in which it makes them."""
    port: int
    interface: str


@dataclass(frozen=True)
class ScriptedNetwork(Network):
    """Hosts are nodes too, and their cables links."""

    script: Script = field(default_factory=Script)
    datapath_ids: Mapping[str, int] = field(default_factory=dict, hash=False)
    wires: tuple[Wire, ...] = ()
    has_default_controller: bool = False
    """Whether it counts on the learning switch that Mininet starts unless told otherwise."""

    @cached_property
    def _first_hosts(self) -> Mapping[str, str]:
        by_port = sorted(self.wires, key=lambda wire: -wire.port)
        return {wire.arc[0]: wire.arc[1] for wire in by_port if wire.arc[1] in self.hosts}

    def host_of(self, node: str) -> str:
        """As the end of a flow, a switch stands for the host on its lowest port."""
        if node not in self.hosts and node not in self._first_hosts:
            raise InputError(f"the script puts no host on {node!r}")
        return node if node in self.hosts else self._first_hosts[node]

    def require_hosts_for(self, pairs: Iterable[Arc]) -> None:
        for source, target in pairs:
            if self.host_of(source) == self.host_of(target):
                raise InputError(f"{source!r} and {target!r} stand for the same host")
