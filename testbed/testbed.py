"""The controller and the data plane, joined. A testbed lives inside a sandbox."""

from wanlab.algorithms.large_flows.adverts import Advert
from wanlab.algorithms.planning.rule_limits import FIXED_RULES
from wanlab.controller.app import start_controller
from wanlab.controller.pipeline import Program, Table
from wanlab.emulation import switch_daemon
from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.devices import CONTROLLER_PORT
from wanlab.emulation.meter import Meter
from wanlab.emulation.traffic import Measurement, Offer, Pace
from wanlab.testbed.ospf import OspfPilot
from wanlab.testbed.pilot import Notes, Steering
from wanlab.topologies.addresses import AddressPlan
from wanlab.topologies.network import Arc


class Testbed:
    def __init__(self, plan: AddressPlan, packet_links: bool, steering: Steering | None = None) -> None:
        self.plan = plan
        self.data_plane = DataPlane(
            plan, packet_links, self._outside_faults, bool(steering and steering.has_routers)
        )
        if steering:
            steering.prepare(self.data_plane)
        self.meter = Meter(self.data_plane)
        self.controller = start_controller(plan, CONTROLLER_PORT, self.is_alive)
        self._connections = 0
        self.data_plane.start(self._greet_a_host)
        for node, size in plan.table_sizes:
            for table in (Table.ACL, Table.FORWARD):  # each table holds one of the fixed rules
                self.data_plane.devices.limit_table(node, table, size - FIXED_RULES + 1)
        self.pilot = steering.start(self.data_plane, self.controller) if steering else None

    def _greet_a_host(self) -> None:
        self.controller.wait_for_switches()
        self.controller.send_to_host(self.plan.network.nodes[0], bytes(60))

    def _outside_faults(self) -> list[str]:
        return [*(self.pilot.faults() if self.pilot else ()), *self._reconnections()]

    def _reconnections(self) -> list[str]:
        self.controller.wait_for_switches()
        before, self._connections = self._connections, self.controller.connections
        return (
            ["a switch reconnected, and lost its rules for a moment"] if before != self._connections else []
        )

    def fail(self, failed: frozenset[Arc]) -> None:
        down = self.data_plane.fail(failed)
        if self.pilot:
            self.data_plane.open_links()
        else:
            self.controller.wait_for_links(down)

    def settle(self, failed: frozenset[Arc], adverts: frozenset[Advert] = frozenset()) -> None:
        """Leave a failure to the pilot. It knows the intact network first, as it would in life."""
        assert self.pilot
        if isinstance(self.pilot, OspfPilot) and adverts != self.pilot.adverts:
            self.fail(frozenset())  # a router that has no neighbour floods nothing
            self.pilot.settle()
            self.pilot.flood(adverts)
            self.pilot.settle()
        for each in dict.fromkeys([frozenset[Arc](), failed] if self.plan.is_flat else [failed]):
            self.fail(each)
            self.pilot.settle()

    def notes(self) -> Notes:
        return self.pilot.notes() if self.pilot else {}

    def install(self, program: Program) -> int:
        return self.controller.install(program)

    def rule_counts(self) -> dict[str, int]:
        return self.controller.rule_counts()

    def measure(self, offer: Offer, pace: Pace) -> Measurement:
        return self.meter.measure(offer, pace)

    def forwarding_rate(self, offer: Offer) -> float:
        return float(self.meter.budget.forwarding_rates(offer).max())

    def is_alive(self) -> bool:
        return self.data_plane.daemon.is_alive()

    def switch_version(self) -> str:
        return switch_daemon.version()
