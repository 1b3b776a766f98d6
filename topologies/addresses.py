"""The addresses and port numbers, on which the controller and the emulation must agree."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from ipaddress import IPv4Address, IPv4Network

from wanlab.common.errors import InputError
from wanlab.topologies.network import Arc, Network
from wanlab.topologies.scripted import ScriptedNetwork, Wire

HOST_PORT = 1
GATEWAY = "192.0.2.1"
"""No device has this address. It only makes hosts hand every packet to their switch, without ARP."""
GATEWAY_MAC = "02:00:00:00:00:00"
SITE_BITS = 12
"""Each node owns a block of 2**SITE_BITS addresses."""
HOSTS_PER_SITE = 2**SITE_BITS - 2
ALL_SITES = IPv4Network("10.0.0.0/8")
MAX_NODES = ALL_SITES.num_addresses >> SITE_BITS
MAX_EMULATED_NODES = 400
MAX_CLASSES = 64
ACKS, ACK_DSCP = "\0acknowledgements", 63
"""The class of TCP's acknowledgements, whose name no file can give, and its mark."""


@dataclass(frozen=True)
class Addressing:
    """Every node is a switch with one host. All follows from the node's index, never from its name.

    That is, unless the network is `scripted`. Then only its hosts know their addresses.
    """

    network: Network
    classes: tuple[str, ...] = ()
    """Traffic classes, highest priority first."""
    table_sizes: tuple[tuple[str, int], ...] = ()
    """The most rules that each of these switches holds."""
    is_flat: bool = False
    """As in plain Mininet: one subnet, in which the nth host is 10.0.0.n and has no other address."""

    def __post_init__(self) -> None:
        if len(self.network.nodes) > MAX_NODES or len(self.classes) > MAX_CLASSES:
            raise InputError(
                f"a network can have at most {MAX_NODES} nodes and {MAX_CLASSES} traffic classes"
            )

    @property
    def scripted(self) -> ScriptedNetwork | None:
        """The network, if a user's script is to build it."""
        return self.network if self.is_flat and isinstance(self.network, ScriptedNetwork) else None

    @property
    def switches(self) -> tuple[str, ...]:
        return tuple(self.scripted.datapath_ids) if self.scripted else self.network.nodes

    def require_emulable(self) -> None:
        if (nodes := len(self.switches)) > MAX_EMULATED_NODES:
            raise InputError(
                f"{nodes} nodes are more than the {MAX_EMULATED_NODES} that can be emulated; add --model-only"
            )

    def datapath_id(self, node: str) -> int:
        return self.scripted.datapath_ids[node] if self.scripted else self.network.node_index[node] + 1

    @cached_property
    def switch_of_datapath(self) -> Mapping[int, str]:
        return {self.datapath_id(node): node for node in self.switches}

    @cached_property
    def sites(self) -> Mapping[str, IPv4Network]:
        first = int(ALL_SITES.network_address)
        return {
            node: IPv4Network(
                first + index + 1 if self.is_flat else (first + (index << SITE_BITS), 32 - SITE_BITS)
            )
            for node, index in self.network.node_index.items()
        }

    def host_address(self, node: str, host: int = 1) -> IPv4Address:
        """A node's one host answers to every address of its site."""
        return self.sites[node][0 if self.is_flat else host]

    def place_of(self, address: int) -> tuple[str, int]:
        """The node that owns an address, and its host number there."""
        site, host = divmod(address - int(ALL_SITES.network_address), 2**SITE_BITS)
        return self.network.nodes[site], host

    def host_mac(self, node: str) -> str:
        return ("00:00:00:00:" if self.is_flat else "02:00:00:00:") + self.datapath_id(node).to_bytes(
            2, "big"
        ).hex(":")

    def dscp(self, traffic_class: str) -> int:
        """The lowest class is unmarked. Up to eight classes get the class selectors CS0 to CS7."""
        if traffic_class == ACKS:
            return ACK_DSCP
        rank = self.classes[::-1].index(traffic_class) if traffic_class in self.classes else 0
        return rank * 8 if len(self.classes) <= 8 else rank

    @cached_property
    def ports(self) -> Mapping[Arc, int]:
        """For each direction of each cable, the port at its start."""
        return {wire.arc: wire.port for wire in self.wires}

    @cached_property
    def wires(self) -> tuple[Wire, ...]:
        """Both directions of each cable, one after the other. They are there even where a link leads one way."""
        if self.scripted:
            return self.scripted.wires
        last, wires = dict.fromkeys(self.network.nodes, HOST_PORT), []
        for cable, pair in enumerate(self.network.pairs):
            for arc in (pair, pair[::-1]):
                last[arc[0]] = port = last[arc[0]] + 1
                wires.append(Wire(arc, cable, port, f"s{self.datapath_id(arc[0])}-eth{port}"))
        return tuple(wires)
