"""The controller and the data plane, joined. A testbed lives inside a sandbox."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from wanlab.algorithms.planning.rule_limits import FIXED_RULES
from wanlab.controller.app import start_controller
from wanlab.controller.pipeline import Table
from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.links.interface import Links
from wanlab.emulation.measurement import Measurement
from wanlab.emulation.measuring.measurer import Measurer
from wanlab.emulation.offer import Offer, Pace
from wanlab.emulation.switches import daemon
from wanlab.emulation.switches.numbered import CONTROLLER_PORT
from wanlab.emulation.system import linux
from wanlab.testbed.control.interface import Control, Notes
from wanlab.topologies.addresses import Addressing
from wanlab.topologies.network import Arc


class Testbed:
    def __init__(self, addresses: Addressing, links: type[Links], control: Control, daemons: int) -> None:
        self.addresses, self.control = addresses, control
        control.lay_out(addresses)
        self.data_plane = DataPlane(addresses, links, control.routers, self, daemons, control.is_watched)
        if (
            links.keeps_time
        ):  # whoever steers is started from here on, and must not wait behind our senders and links
            linux.favour(0)
        control.prepare(self.data_plane)
        self.measurer = Measurer(self.data_plane)
        self.controller = start_controller(addresses, CONTROLLER_PORT, self.is_alive)
        self._connections = 0
        self.data_plane.start(self._send_a_first_packet)
        for node, size in addresses.table_sizes:
            for table in (Table.ACL, Table.FORWARD):  # each table holds one of the fixed rules
                self.data_plane.devices.limit_table(node, table, size - FIXED_RULES + 1)
        control.start(self.data_plane, self.controller)

    def _send_a_first_packet(self, node: str) -> None:
        self.controller.wait_for_switches()
        self.controller.send_to_host(node, bytes(60))

    def faults(self) -> list[str]:
        return [*self.control.faults(), *self._reconnections()]

    def may_hold_packets(self) -> bool:
        return self.control.may_hold_packets()

    def scale_to(self, scale: float | None) -> None:
        self.control.scale_to(scale)

    def _reconnections(self) -> list[str]:
        self.controller.wait_for_switches()
        before, self._connections = self._connections, self.controller.connections
        return (
            ["a switch reconnected, and lost its rules for a moment"] if before != self._connections else []
        )

    def steer(self, failed: frozenset[Arc], kept: Mapping[Arc, float], orders: Any) -> dict[str, int]:
        """As a `Scenario` has the two. Returns the rule counts that the switches then report."""
        self.data_plane.links.thin(kept)
        self.control.steer(failed, orders)
        return self.rule_counts()

    def notes(self) -> Notes:
        return self.control.notes()

    def rule_counts(self) -> dict[str, int]:
        return self.control.rule_counts()

    def measure(self, offer: Offer, pace: Pace) -> Measurement:
        found = self.measurer.measure(self.control.suit(offer, is_steady=True), pace)
        return replace(found, disturbances=(*found.disturbances, *self.control.doubts()))

    def stop(self) -> None:
        self.control.stop()

    def is_alive(self) -> bool:
        return self.data_plane.daemons.are_alive()

    def switch_version(self) -> str:
        return daemon.version()
