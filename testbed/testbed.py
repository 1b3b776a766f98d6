"""The controller and the data plane, joined. A testbed lives inside a sandbox."""

from wanlab.algorithms.planning.rule_limits import FIXED_RULES
from wanlab.controller.app import start_controller
from wanlab.controller.pipeline import Program, Table
from wanlab.emulation import switch_daemon
from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.devices import CONTROLLER_PORT
from wanlab.emulation.meter import Meter
from wanlab.emulation.traffic import Measurement, Offer, Pace
from wanlab.topologies.addresses import AddressPlan
from wanlab.topologies.network import Arc


class Testbed:
    def __init__(self, plan: AddressPlan, packet_links: bool) -> None:
        self.plan = plan
        self.data_plane = DataPlane(plan, packet_links, self._reconnections)
        self.meter = Meter(self.data_plane)
        self.controller = start_controller(plan, CONTROLLER_PORT, self.is_alive)
        self._connections = 0
        self.data_plane.start(self._greet_a_host)
        for node, size in plan.table_sizes:
            for table in (Table.ACL, Table.FORWARD):  # each table holds one of the fixed rules
                self.data_plane.devices.limit_table(node, table, size - FIXED_RULES + 1)

    def _greet_a_host(self) -> None:
        self.controller.wait_for_switches()
        self.controller.send_to_host(self.plan.network.nodes[0], bytes(60))

    def _reconnections(self) -> list[str]:
        self.controller.wait_for_switches()
        before, self._connections = self._connections, self.controller.connections
        return (
            ["a switch reconnected, and lost its rules for a moment"] if before != self._connections else []
        )

    def fail(self, failed: frozenset[Arc]) -> None:
        self.controller.wait_for_links(self.data_plane.fail(failed))

    def install(self, program: Program) -> int:
        return self.controller.install(program)

    def rule_counts(self) -> dict[str, int]:
        return self.controller.rule_counts()

    def measure(self, offer: Offer, pace: Pace) -> Measurement:
        return self.meter.measure(offer, pace)

    def forwarding_rate(self, offer: Offer) -> float:
        return self.meter.forwarding_rate(offer)

    def is_alive(self) -> bool:
        return self.data_plane.daemon.is_alive()

    def switch_version(self) -> str:
        return switch_daemon.version()
