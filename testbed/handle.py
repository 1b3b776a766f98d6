"""A testbed as the runner sees it: from outside its sandbox."""

import time
from typing import Any, Self

from wanlab.algorithms.large_flows.adverts import Advert
from wanlab.algorithms.routing import Routing
from wanlab.common.errors import InputError
from wanlab.common.progress import step
from wanlab.controller.compiler import compile_routing
from wanlab.controller.errors import ControllerError
from wanlab.controller.pipeline import Program
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.routers import frr
from wanlab.emulation.sandbox import Sandbox
from wanlab.emulation.traffic import MAX_EMULATED_NODES, Measurement, Offer, Pace
from wanlab.testbed.pilot import Notes, Steering
from wanlab.testbed.testbed import Testbed
from wanlab.topologies.addresses import AddressPlan
from wanlab.topologies.scenarios import Scenario


class TestbedHandle:
    """Starts one network, which serves all schemes and scenarios."""

    def __init__(
        self, plan: AddressPlan, packet_links: bool = False, steering: Steering | None = None
    ) -> None:
        self.plan, self.has_packet_links, self.steering = plan, packet_links, steering
        self.program: Program | None = None
        nodes = len(plan.network.nodes)
        if nodes > MAX_EMULATED_NODES:
            raise InputError(
                f"{nodes} nodes are more than the {MAX_EMULATED_NODES} that can be emulated; add --model-only"
            )
        if steering and steering.has_routers:
            frr.require_frr()
        began = time.perf_counter()
        with step(f"Starting {nodes} switches"):
            self.sandbox = Sandbox(Testbed, plan, packet_links, steering)
        seconds = time.perf_counter() - began
        self.facts: dict[str, Any] = {
            "start_seconds": seconds,
            "open_vswitch": self.sandbox.call(Testbed.switch_version),
            **({"frr": frr.version()} if steering and steering.has_routers else {}),
        }

    def is_alive(self) -> bool:
        try:
            return self.sandbox.call(Testbed.is_alive)
        except EmulationError:
            return False

    def route(self, scenario: Scenario, routing: Routing) -> dict[str, int]:
        """As `set_up`, changing as little as can be of what is installed."""
        return self.set_up(scenario, compile_routing(routing, self.plan, self.program))

    def settle(self, scenario: Scenario, adverts: frozenset[Advert]) -> dict[str, int]:
        """As `set_up`, for switches that are steered by a pilot."""
        self.sandbox.call(Testbed.settle, scenario.failed, adverts)
        return self.sandbox.call(Testbed.rule_counts)

    def notes(self) -> Notes:
        return self.sandbox.call(Testbed.notes) if self.steering else {}

    def set_up(self, scenario: Scenario, program: Program) -> dict[str, int]:
        """Break and mend links, install the program, and return the rule counts that the switches report."""
        self.sandbox.call(Testbed.fail, scenario.failed)
        self.sandbox.call(Testbed.install, program)
        self.program = program
        reported = self.sandbox.call(Testbed.rule_counts)
        for node, count in program.rule_counts().items():
            if reported[node] != count:
                raise ControllerError(f"switch {node!r} holds {reported[node]} rules, not {count}")
        return reported

    def measure(self, offer: Offer, pace: Pace) -> Measurement:
        return self.sandbox.call(Testbed.measure, offer, pace)

    def close(self) -> None:
        self.sandbox.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
