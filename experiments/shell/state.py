"""The state behind the prompt: which scheme runs, what has failed, and what is being captured."""

from pathlib import Path

from wanlab.algorithms.planning.planner import Plan, Planner, address_plan
from wanlab.common.errors import InputError, unknown
from wanlab.controller.compiler import compile_routing
from wanlab.emulation.taps import Recorder
from wanlab.emulation.traffic import Measurement
from wanlab.experiments.experiment import Experiment
from wanlab.experiments.shell.spare_routes import with_spare_routes
from wanlab.testbed.offers import planned_offer
from wanlab.testbed.testbed import Testbed
from wanlab.topologies.network import Arc
from wanlab.topologies.scenarios import Scenario

FASTEST_LINK = 20.0
"""Mbit/s. Faster networks are scaled down to this, so that links limit iperf3 and the processor does not."""


class ShellState:
    def __init__(self, testbed: Testbed, experiment: Experiment) -> None:
        self.testbed, self.experiment, self.network = testbed, experiment, testbed.plan.network
        self.scale = min(1.0, FASTEST_LINK / float(self.network.capacities.max()))
        self.scenario = Scenario()
        self.recorder: Recorder | None = None
        self._planners: dict[str, Planner] = {}
        self.use(experiment.contenders[0].label)

    def use(self, label: str) -> None:
        contenders = {each.label: each for each in self.experiment.contenders}
        if label not in contenders:
            raise unknown("scheme", label, contenders)
        if address_plan(contenders[label].problem) != self.testbed.plan:
            raise InputError(
                f"{label} is wired differently; list it first in the experiment, and start again"
            )
        if label not in self._planners:
            self._planners[label] = Planner(contenders[label], self.experiment.spec.admission)
        self._apply(self._planners[label], self.scenario)

    def set_failed(self, failed: frozenset[Arc]) -> None:
        self._apply(self.planner, Scenario("as failed at the prompt", 1.0, failed))

    def measure(self) -> Measurement:
        data_plane = self.testbed.data_plane
        data_plane.shaper.close(at=0)
        try:
            return data_plane.measure(planned_offer(self.plan), self.experiment.spec.emulation.pace())
        finally:
            self._shape()

    def start_capture(self, arc: Arc, path: Path) -> None:
        if self.recorder:
            raise InputError("a capture is running; end it with: capture stop")
        self.recorder = Recorder(self.testbed.data_plane.devices, arc, path)

    def stop_capture(self) -> Recorder | None:
        recorder, self.recorder = self.recorder, None
        if recorder:
            recorder.stop()
        return recorder

    def _apply(self, planner: Planner, scenario: Scenario) -> None:
        """The plan comes first, so that a scheme's error leaves the network as it was."""
        plan = planner.plan(scenario)
        routing = with_spare_routes(plan.routing, planner.problem, scenario)
        self.testbed.fail(scenario.failed)
        self.testbed.install(compile_routing(routing, self.testbed.plan, self.testbed.controller.intended))
        self.planner, self.scenario = planner, scenario
        self.plan: Plan = plan
        self._shape()

    def _shape(self) -> None:
        data_plane, capacities = self.testbed.data_plane, self.planner.problem.capacity_in(self.scenario)
        data_plane.shaper.open_running(data_plane.devices.by_interface(capacities * self.scale * 1e6 / 8))
