"""Switches, links and hosts, with no controller. Everything here runs inside a sandbox."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from wanlab.common.arrays import Floats, ratio
from wanlab.emulation.devices import Devices
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.hosts import Hosts, Transmission
from wanlab.emulation.link_agent import LinkAgent
from wanlab.emulation.link_settings import LinkScale
from wanlab.emulation.routers.router import Router
from wanlab.emulation.shaping import Shaper
from wanlab.emulation.switch_daemon import SwitchDaemon
from wanlab.emulation.traffic import Offer
from wanlab.topologies.addresses import ACK_DSCP, AddressPlan
from wanlab.topologies.network import Arc

_HANDSHAKE_SECONDS = 1.5
"""Time for one handshake to be tried again."""
_SECONDS_A_CONNECTION = 0.002
_PATIENCE_SECONDS = 30.0


class DataPlane:
    def __init__(
        self,
        plan: AddressPlan,
        packet_links: bool,
        outside_faults: Callable[[], list[str]],
        has_routers: bool = False,
    ) -> None:
        """Lays the network out. The controller can be started after this, and `start` called after that.

        Without `packet_links`, cables are the kernel's, which cost less and can only be quotas.
        `outside_faults` says what has gone wrong beyond the data plane since it was last asked.
        """
        self.plan, self.has_packet_links, self.outside_faults = plan, packet_links, outside_faults
        self.daemon = SwitchDaemon(lasting_cache=not packet_links)
        self.devices = Devices(plan, packet_links)
        self.hosts = Hosts(self.devices)
        self.failed: frozenset[Arc] = frozenset()
        self.routers = {node: Router(plan, node) for node in plan.network.nodes if has_routers}
        self._parted: frozenset[Arc] = frozenset()
        if packet_links:
            self.link_agent = LinkAgent(self.devices, self.routers)

    def start(self, send_first_packet: Callable[[], None]) -> None:
        self.devices.start()
        send_first_packet()
        self.daemon.enlarge_buffers()
        if not self.has_packet_links:
            interfaces = [self.devices.interface(arc) for arc in self.plan.ports]
            self.shaper = Shaper(interfaces, self.daemon.send_buffer_bytes())

    def fail(self, failed: frozenset[Arc]) -> frozenset[Arc]:
        """Make just these directions fail. Returns those whose ports went down; the others drop silently."""
        self.failed = failed
        return self.cut(failed)

    def cut(self, arcs: frozenset[Arc]) -> frozenset[Arc]:
        """As `Devices.cut`. Routers use no link that works one way only."""
        down, parted = self.devices.cut(arcs), arcs | {(other, one) for one, other in arcs}
        for node, neighbour in parted ^ self._parted if self.routers else ():
            self.routers[node].plug(neighbour, (node, neighbour) not in parted)
        self._parted = parted
        return down

    def open_links(self) -> None:
        """Those that work have their delay, and no limit."""
        self.link_agent.shape(LinkScale(self.plan.network, 1.0).unlimited(self.capacities(), self.failed))

    def capacities(self) -> Floats:
        """Per link; zero where it has failed."""
        network = self.plan.network
        return network.capacities * np.array([link.arc not in self.failed for link in network.links])

    def own_drops(self) -> int:
        return self.daemon.dropped_packets() + self.devices.port_counters()[1]

    def wait_until_empty(self, seconds: float = 0.0) -> None:
        """`seconds` is how long links may need, beyond the usual patience."""
        deadline, empty_looks = time.monotonic() + _PATIENCE_SECONDS + seconds, 0
        while empty_looks < 1 + self.has_packet_links:
            self.daemon.wait_until_idle()
            empty_looks = 0 if self.has_packet_links and self.link_agent.holds_data() else empty_looks + 1
            if time.monotonic() > deadline:
                raise EmulationError("packets were still on the links long after the hosts had stopped")

    def serve_classes(self, strict_priority: bool, seed: int = 0) -> None:
        """Also empties the links. Acknowledgements take next to nothing of a link, and go first."""
        marks = [ACK_DSCP, *map(self.plan.dscp, self.plan.classes)] if strict_priority else []
        self.link_agent.reset(marks, seed)

    def connect(self, sending: Transmission, offer: Offer, scale: LinkScale) -> dict[str, Any]:
        """Open the connections over links that lose nothing. Returns their paths, as keys of a `Measurement`."""
        self.serve_classes(offer.strict_priority, offer.seed)
        if not len(sending.connection_flow):
            return {}
        self.link_agent.shape(scale.unlimited(self.capacities(), self.failed))
        self.link_agent.start_tracing()
        trips = 4 * offer.longest_delay * scale.stretch
        sending.connect(_HANDSHAKE_SECONDS + trips + _SECONDS_A_CONNECTION * len(sending.connection_flow))
        self.wait_until_empty()
        seen = self.link_agent.stop_tracing()
        paths = [seen.get(each, []) for each in sending.five_tuples()]
        links = np.full((len(paths), max(1, *map(len, paths))), -1)
        for row, path in zip(links, paths, strict=True):
            row[: len(path)] = path
        flow_of, volume = sending.connection_flow, sending.connection_bytes
        share = ratio(volume, np.bincount(flow_of, volume)[flow_of])
        return {"connection_flow": flow_of, "connection_share": share, "connection_links": links}
