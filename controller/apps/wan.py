"""What an application may ask of the testbed."""

from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing
from wanlab.common.errors import InputError
from wanlab.controller.apps import testbed_channel
from wanlab.topologies.addresses import HOST_PORT, Addressing
from wanlab.topologies.routes import via


class Wan:
    """The network that a Ryu application controls. Make one anywhere in the application.

    Attributes:
        problem: The network, the demands and the tunnels, as a scheme gets them.
        network: The nodes and links.
        host_port: On every switch, the port of its host.
    """

    host_port = HOST_PORT

    def __init__(self) -> None:
        self.problem: Problem
        self._addresses: Addressing
        self.problem, self._addresses = testbed_channel.ask("problem")
        self.network = self.problem.network
        self._neighbours = {(arc[0], port): arc[1] for arc, port in self._addresses.ports.items()}

    def node(self, datapath_id: int) -> str:
        """The node whose switch this is."""
        return self.network.nodes[datapath_id - 1]

    def datapath_id(self, node: str) -> int:
        """Of the node's switch."""
        return self._addresses.datapath_id(self.network.require_node(node))

    def address(self, node: str) -> str:
        """The IP address of the node's host."""
        return str(self._addresses.host_address(self.network.require_node(node)))

    def mac(self, node: str) -> str:
        """The Ethernet address of the node's host."""
        return self._addresses.host_mac(self.network.require_node(node))

    def port(self, node: str, neighbour: str, number: int = 1) -> int:
        """The port of the node's switch that faces the neighbour; of separate links, that with this number."""
        self.network.arcs_between(node, neighbour)
        if (arc := via((node, neighbour), [number])) not in self._addresses.ports:
            raise InputError(f"there is no separate link {number} between {node!r} and {neighbour!r}")
        return self._addresses.ports[arc]

    def neighbour(self, node: str, port: int) -> str | None:
        """The node beyond a port, or None for the host's."""
        return self._neighbours.get((node, port))

    def install(self, routing: Routing) -> None:
        """Put a routing on the switches in place of the last, and return once they hold it.

        It takes tables 0 to 2, with a rule of priority 0 in table 0; an application's own rules there override it.
        Hosts are given each other's Ethernet addresses, so that they need no ARP.
        """
        testbed_channel.ask("install", routing)
