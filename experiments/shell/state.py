"""The state behind the prompt: which scheme runs, what has failed, and what is being captured."""

from pathlib import Path

from wanlab.algorithms.planning.planner import Plan, Planner, address_plan
from wanlab.algorithms.planning.spare_routes import with_spare_routes
from wanlab.common.errors import InputError, unknown
from wanlab.controller.compiler import compile_routing
from wanlab.emulation.link_settings import MEGABIT, LinkScale
from wanlab.emulation.taps import Recorder
from wanlab.emulation.traffic import Measurement, Traffic
from wanlab.experiments.experiment import Experiment
from wanlab.testbed.offers import installed_routing, planned_offer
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
        try:
            offer = planned_offer(self.planner.problem, self.plan, self._traffic(self.planner))
            return self.testbed.measure(offer, self.experiment.spec.emulation.pace())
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
        routing = with_spare_routes(
            installed_routing(planner, plan, scenario, self._traffic(planner)), planner.problem, scenario
        )
        self.testbed.fail(scenario.failed)
        self.testbed.install(compile_routing(routing, self.testbed.plan, self.testbed.controller.intended))
        self.planner, self.scenario = planner, scenario
        self.plan: Plan = plan
        self._shape()

    def _traffic(self, planner: Planner) -> dict[str, Traffic]:
        labels = [each.label for each in self.experiment.contenders]
        return self.experiment.traffic_of(labels.index(planner.label))

    def _shape(self) -> None:
        data_plane, scale = self.testbed.data_plane, LinkScale(self.network, self.scale * MEGABIT)
        data_plane.serve_classes(self.planner.problem.strict_priority)
        data_plane.link_agent.shape(scale.settings(data_plane.capacities(), self.scenario.failed))
