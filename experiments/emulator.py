"""The emulated network as the runner sees it: from outside the sandbox."""

import time
from typing import Any, Self

from wanlab.controller.errors import ControllerError
from wanlab.controller.pipeline import Program
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.sandbox import Sandbox
from wanlab.emulation.traffic import MAX_EMULATED_NODES, Measurement, Offer, Pace
from wanlab.experiments.rig import Rig
from wanlab.topologies.addresses import AddressPlan
from wanlab.topologies.errors import InputError
from wanlab.topologies.progress import step
from wanlab.topologies.scenarios import Scenario


class Emulator:
    """One network, which serves all schemes and scenarios."""

    def __init__(self, plan: AddressPlan) -> None:
        self.plan = plan
        self.program: Program | None = None
        nodes = len(plan.network.nodes)
        if nodes > MAX_EMULATED_NODES:
            raise InputError(
                f"{nodes} nodes are more than the {MAX_EMULATED_NODES} that can be emulated; add --model-only"
            )
        began = time.perf_counter()
        with step(f"Starting {nodes} switches"):
            self.sandbox = Sandbox(Rig, plan)
        seconds = time.perf_counter() - began
        self.facts: dict[str, Any] = {
            "start_seconds": seconds,
            "open_vswitch": self.sandbox.call(Rig.switch_version),
        }

    def is_alive(self) -> bool:
        try:
            return self.sandbox.call(Rig.is_alive)
        except EmulationError:
            return False

    def set_up(self, scenario: Scenario, program: Program) -> dict[str, int]:
        """Break and mend links, install the program, and return the rule counts that the switches report."""
        self.sandbox.call(Rig.fail, scenario.failed)
        self.sandbox.call(Rig.install, program)
        self.program = program
        reported = self.sandbox.call(Rig.rule_counts)
        for node, count in program.rule_counts().items():
            if reported[node] != count:
                raise ControllerError(f"switch {node!r} holds {reported[node]} rules, not {count}")
        return reported

    def measure(self, offer: Offer, pace: Pace) -> Measurement:
        return self.sandbox.call(Rig.measure, offer, pace)

    def close(self) -> None:
        self.sandbox.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
