"""The state behind the prompt and the live page: which scheme runs, what has failed, and what is flowing."""

import threading
from pathlib import Path

from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.planning.planner import Plan, Planner
from wanlab.algorithms.planning.spare_routes import with_spare_routes
from wanlab.common.errors import InputError, WanlabError, unknown
from wanlab.controller.compiler import compile_routing
from wanlab.controller.explain import Explainer, says
from wanlab.emulation.link_settings import MEGABIT, LinkScale
from wanlab.emulation.routers.router import Router
from wanlab.emulation.steady import SteadyTraffic
from wanlab.emulation.taps import PROBES, Journey, Recorder, trace
from wanlab.emulation.traffic import Measurement, Traffic
from wanlab.experiments.experiment import Experiment
from wanlab.testbed.applications import AppPilot
from wanlab.testbed.offers import installed_routing, offer_of, planned_offer
from wanlab.testbed.steering import steering_of
from wanlab.testbed.testbed import Testbed
from wanlab.topologies.demands import SCATTERED
from wanlab.topologies.network import Arc
from wanlab.topologies.scenarios import Scenario

FASTEST_LINK = 20.0
"""Mbit/s. Faster networks are scaled down to this, so that links limit iperf3 and the processor does not."""
_GREETING_SECONDS = 3.0


class ShellState:
    """The prompt and the page are threads of their own, and take turns at whatever changes it."""

    def __init__(self, testbed: Testbed, experiment: Experiment) -> None:
        self.testbed, self.experiment, self.network = testbed, experiment, testbed.plan.network
        self.scenario, self.is_measuring = Scenario(), False
        self.recorder: Recorder | None = None
        self._usual_scale = min(1.0, FASTEST_LINK / float(self.network.capacities.max()))
        self._demands: SteadyTraffic | None = None
        self._planners: dict[str, Planner] = {}
        self._turn = threading.RLock()
        self.application = testbed.pilot if isinstance(testbed.pilot, AppPilot) else None
        if self.application:
            self.application.is_strict = False
        self.use(experiment.contenders[0].label)

    @property
    def scale(self) -> float:
        """Of the links. While the demands flow, it is what the machine can send of them."""
        demands = self._demands
        return demands.scale if demands else self._usual_scale

    @property
    def demands_flow(self) -> bool:
        demands = self._demands
        return bool(demands and demands.is_flowing())

    def use(self, label: str) -> None:
        contenders = {each.label: each for each in self.experiment.contenders}
        if label not in contenders:
            raise unknown("scheme", label, contenders)
        first, chosen = self.experiment.contenders[0], contenders[label]
        if chosen is not first and (chosen.addresses, steering_of(chosen)) != (
            first.addresses,
            steering_of(first),
        ):
            raise InputError(
                f"{label} needs another network; list it first in the experiment, and start again"
            )
        with self._turn:
            if label not in self._planners:
                self._planners[label] = Planner(contenders[label], self.experiment.spec.admission)
            self._apply(self._planners[label], self.scenario)

    def fail(self, arcs: frozenset[Arc]) -> None:
        with self._turn:
            self._set_failed(self.scenario.failed | arcs, "the link is still up")

    def restore(self, arcs: frozenset[Arc]) -> None:
        with self._turn:
            self._set_failed(self.scenario.failed - arcs, "the link is still down")

    def start_demands(self) -> None:
        with self._turn:
            self.stop_demands()
            problem, hosts = self.planner.problem, self.testbed.data_plane.hosts
            if not problem.demands.total:
                raise InputError("the experiment has no demand while nothing has failed")
            intact = Forwarding(self.network, problem.demands, self.planner.plan(Scenario()).routing)
            offer, budget = (
                offer_of(intact, problem.demands.rates),
                self.experiment.pace_of(self._place(self.planner)).packet_rate,
            )
            self._greet()
            demands = SteadyTraffic(hosts, offer, self._usual_scale, budget)
            demands.allow(self.plan.prediction.sent)
            demands.begin()
            self._demands = demands
            self._shape()

    def stop_demands(self) -> None:
        with self._turn:
            demands, self._demands = self._demands, None
            if demands:
                demands.stop()
                self._shape()

    def measure(self) -> tuple[Plan, Measurement]:
        with self._turn:
            self.stop_demands()
            self.is_measuring = True
            try:
                self._greet()
                offer = planned_offer(self.planner.problem, self.plan, self._traffic(self.planner))
                return self.plan, self.testbed.measure(
                    offer, self.experiment.pace_of(self._place(self.planner))
                )
            finally:
                self.is_measuring = False
                self._shape()

    def rules(self, node: str, wanted: str) -> list[str]:
        """In plain words; only those that say what is `wanted`."""
        with self._turn:
            self.network.require_node(node)
            if self.application:
                lines = [
                    each for each in self.testbed.data_plane.devices.dumped_rules(node) if says(each, wanted)
                ]
            else:
                switch = self.testbed.controller.intended.switches[node]
                lines = list(Explainer(self.testbed.plan, node).lines(switch, wanted))
            return [*lines, f"The switch reports {self.testbed.rule_counts()[node]} rules."]

    def trace(self, source: str, target: str, traffic_class: str) -> list[tuple[float, Journey]]:
        """Each way that probes were seen to take, with its share of them."""
        pair = self.network.require_node(source), self.network.require_node(target)
        if source == target:
            raise InputError("choose two different nodes")
        own = [flow for flow in self.planner.problem.demands if flow.pair == pair and flow.hosts != SCATTERED]
        hosts = max(own, key=lambda flow: flow.demand).hosts if own else (1, 1)
        with self._turn:
            seen = trace(self.testbed.data_plane.devices, *pair, hosts, self.testbed.plan.dscp(traffic_class))
        return [(count / PROBES, journey) for journey, count in seen.most_common()]

    def router(self, node: str) -> Router:
        if not (routers := self.testbed.data_plane.routers):
            raise InputError("this scheme has no routers; ospf has, and large-flows with flooding: ospf")
        return routers[node]

    def start_capture(self, arc: Arc, path: Path) -> None:
        if self.recorder:
            raise InputError("a capture is running; end it with: capture stop")
        self.recorder = Recorder(
            self.testbed.data_plane.devices, arc, path, self.testbed.data_plane.routers.get(arc[0])
        )

    def stop_capture(self) -> Recorder | None:
        recorder, self.recorder = self.recorder, None
        if recorder:
            recorder.stop()
        return recorder

    def in_words(self) -> str:
        model = self.plan.prediction
        down = [f"{a}–{b}" for a, b in self.network.pairs if {(a, b), (b, a)} & self.scenario.failed]
        state = f"{self.planner.label}, {'without ' + ', '.join(down) if down else 'nothing failed'}"
        if self.application:
            return f"{state}: the application controls the switches"
        return f"{state}: the model delivers {model.delivered.sum():,.6g} of {model.demand.sum():,.6g} Mbit/s"

    def _greet(self) -> None:
        if self.application:
            self.application.settle(_GREETING_SECONDS)

    def _set_failed(self, failed: frozenset[Arc], otherwise: str) -> None:
        before = self.testbed.data_plane.failed
        try:
            self._apply(self.planner, Scenario("as failed in the shell", 1.0, failed))
        except WanlabError as error:
            if self.testbed.data_plane.failed != before:
                raise
            raise InputError(f"{str(error).rstrip('.')}. Nothing was changed: {otherwise}.") from None

    def _apply(self, planner: Planner, scenario: Scenario) -> None:
        """The plan comes first, so that a scheme's error leaves the network as it was."""
        plan = planner.plan(scenario)
        if self.application:
            self.testbed.fail(scenario.failed)
        elif planner.has_routers:
            self.testbed.settle(scenario.failed, planner.adverts())
        else:
            routing = installed_routing(planner, plan, scenario, self._traffic(planner))
            routing = with_spare_routes(routing, planner.problem, scenario)
            program = compile_routing(routing, self.testbed.plan, self.testbed.controller.intended)
            self.testbed.fail(scenario.failed)
            self.testbed.install(program)
        self.planner, self.scenario = planner, scenario
        self.plan: Plan = plan
        if self._demands:
            self._demands.allow(plan.prediction.sent)
        self._shape()

    def _traffic(self, planner: Planner) -> dict[str, Traffic]:
        return self.experiment.traffic_of(self._place(planner))

    def _place(self, planner: Planner) -> int:
        return [each.label for each in self.experiment.contenders].index(planner.label)

    def _shape(self) -> None:
        data_plane, scale = self.testbed.data_plane, LinkScale(self.network, self.scale * MEGABIT)
        data_plane.serve_classes(self.planner.problem.strict_priority)
        data_plane.link_agent.shape(scale.settings(data_plane.capacities(), self.scenario.failed))
