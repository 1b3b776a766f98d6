"""The state behind the prompt and the live page: which scheme runs, what has failed, and what is flowing."""

import re
import threading
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.planning.planner import Plan, Planner
from wanlab.common.errors import InputError, WanlabError, unknown
from wanlab.common.words import counted
from wanlab.emulation.capture.pcap import Recorder
from wanlab.emulation.capture.tracing import TRACE_PROBES, Journey, trace
from wanlab.emulation.frames import FREE_BYTES, MEGABIT
from wanlab.emulation.links.scale import LinkScale
from wanlab.emulation.measurement import Measurement
from wanlab.emulation.measuring.shell_traffic import SteadyTraffic
from wanlab.emulation.offer import seed_of
from wanlab.emulation.routers.router import Router
from wanlab.emulation.traffic import Traffic
from wanlab.experiments.experiment import Experiment
from wanlab.testbed.control.catalog import control_of
from wanlab.testbed.control.interface import Use
from wanlab.testbed.offers import offer_of, planned_offer
from wanlab.testbed.testbed import Testbed
from wanlab.topologies.demands import SCATTERED, Flow
from wanlab.topologies.network import Arc, Network
from wanlab.topologies.routes import cable_of
from wanlab.topologies.scenarios import Member, Risk, Scenario, members_of, whole_and_part
from wanlab.topologies.scripted import Wire

FASTEST_LINK = 200.0
"""Mbit/s. About so much can the processor carry. Where all links are faster, the fastest is scaled down to half of it.

A user's controller always has the true rates, since it may count on them.
"""


class ShellState:
    """The prompt and the page are threads of their own, and take turns at whatever changes it."""

    def __init__(self, testbed: Testbed, experiment: Experiment) -> None:
        self.testbed, self.experiment = testbed, experiment
        self.scenario, self.is_measuring = Scenario(), False
        self.recorder: Recorder | None = None
        capacities = self.network.capacities[self.network.capacities > 0]
        is_true = (
            testbed.addresses.is_flat or capacities.min(initial=np.inf) <= FASTEST_LINK or not len(capacities)
        )
        self._usual_scale = 1.0 if is_true else FASTEST_LINK / 2 / float(capacities.max())
        self._demands: SteadyTraffic | None = None
        self._planners: dict[str, Planner] = {}
        self._turn = threading.RLock()
        self._orders: Any = None
        self.use(experiment.contenders[0].label)
        testbed.data_plane.devices.on_config = self.configure

    @property
    def network(self) -> Network:
        return self.testbed.data_plane.links.stated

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
        if chosen is not first and (chosen.addresses, control_of(chosen, Use.SHELL)) != (
            first.addresses,
            control_of(first, Use.SHELL),
        ):
            raise InputError(
                f"{label} needs another network; list it first in the experiment, and start again"
            )
        with self._turn:
            if label not in self._planners:
                problem = chosen.problem
                if self.network is not self.testbed.addresses.network:
                    problem = replace(problem, network=self.network)
                self._planners[label] = Planner(
                    replace(chosen, problem=problem), self.experiment.spec.admission
                )
            self._apply(self._planners[label], self.scenario)

    def configure(self, wire: Wire | None, settings: Mapping[str, Any], keeps_the_rest: bool = False) -> None:
        """As `Links.configure` has it. A scheme then plans for the network as it is."""
        if wire is None:
            raise InputError("this cable is none of the network's links, and has no rate, delay or loss")
        with self._turn:
            if self.testbed.data_plane.links.configure(wire, settings, keeps_the_rest):
                self._shape()
                if self.planner.has_model:
                    self._planners.clear()
                    self.use(self.planner.label)

    @property
    def down(self) -> frozenset[Member]:
        return self.scenario.members | members_of(self.network, self.scenario.failed)

    def link_called(self, one: str, other: str, number: str = "") -> frozenset[Member]:
        """All that joins the two, or the circuit with this number."""
        if number and not re.fullmatch(r"#?[0-9]{1,4}", number):
            raise InputError(f"{number!r} is not the number of a link; they are counted from 1")
        risk = Risk.of_link(self.network, one, other, int(number.lstrip("#")) if number else None)
        return risk.all_members(self.network)

    def fail(self, members: frozenset[Member]) -> None:
        with self._turn:
            self._set_failed(self.down | members, "the link is still up")

    def restore(self, members: frozenset[Member]) -> None:
        with self._turn:
            self._set_failed(self.down - members, "the link is still down")

    def start_demands(self) -> None:
        with self._turn:
            self.stop_demands()
            problem, hosts = self.planner.problem, self.testbed.data_plane.hosts
            if not problem.demands.total:
                raise InputError("the experiment has no demand while nothing has failed")
            intact = Forwarding(self.network, problem.demands, self.planner.plan(Scenario()).routing)
            budget = self.experiment.pace_of(self._place(self.planner)).packet_rate
            self.testbed.control.expect_traffic()
            offer = self.testbed.control.suit(offer_of(intact, problem.demands.rates), is_steady=True)
            demands = SteadyTraffic(hosts, offer, self._usual_scale, budget)
            demands.allow(self.plan.prediction.sent)
            self.testbed.control.scale_to(demands.scale)
            demands.begin()
            self._demands = demands
            self._shape()

    def stop_demands(self) -> None:
        with self._turn:
            demands, self._demands = self._demands, None
            if demands:
                demands.stop()
                self.testbed.control.scale_to(None)
                self._shape()

    def measure(self) -> tuple[Plan, Measurement]:
        with self._turn:
            self.stop_demands()
            if not self.planner.problem.demands.flows:
                raise InputError("there are no two hosts to send between")
            self.is_measuring = True
            try:
                self.testbed.control.expect_traffic()
                offer = planned_offer(
                    self.planner.problem,
                    self.plan,
                    self._traffic(self.planner),
                    seed_of(self.experiment.spec.emulation.seed),
                )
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
            lines = self.testbed.control.rules(node, wanted)
            count, none = counted(self.testbed.rule_counts()[node], "rule"), bool(wanted and not lines)
            return [*lines, f"The switch reports {count}{', and none has that text' * none}."]

    def trace(self, source: str, target: str, traffic_class: str) -> list[tuple[float, Journey]]:
        """Each way that probes were seen to take, with its share of them."""
        pair = self.network.require_node(source), self.network.require_node(target)
        if source == target:
            raise InputError("choose two different nodes")
        own = self._traceable(pair)
        hosts = max(own, key=lambda flow: flow.demand).hosts if own else (1, 1)
        with self._turn:
            seen = trace(
                self.testbed.data_plane.devices, *pair, hosts, self.testbed.addresses.dscp(traffic_class)
            )
        return [(count / TRACE_PROBES, journey) for journey, count in seen.most_common()]

    def trace_caveat(self, source: str, target: str) -> str:
        """Empty where the probes stand for all traffic between the two."""
        count = len({flow.hosts for flow in self._traceable((source, target))})
        return f"That is the largest of {count:,} flows between them. Others may go other ways." * (count > 1)

    def _traceable(self, pair: Arc) -> list[Flow]:
        return [
            flow for flow in self.planner.problem.demands if flow.pair == pair and flow.hosts != SCATTERED
        ]

    def router(self, node: str) -> Router:
        if not (routers := self.testbed.control.routers):
            raise InputError("this scheme has no routers; ospf has, and large-flows with flooding: ospf")
        return routers[node]

    def start_capture(self, arc: Arc, path: Path) -> None:
        if self.recorder:
            raise InputError("a capture is running; end it with: capture stop")
        self.recorder = Recorder(
            self.testbed.data_plane.devices, arc, path, self.testbed.control.routers.get(arc[0])
        )

    def stop_capture(self) -> Recorder | None:
        recorder, self.recorder = self.recorder, None
        if recorder:
            recorder.stop()
        return recorder

    def in_words(self) -> str:
        model = self.plan.prediction
        failed, members = self.scenario.failed, sorted(self.scenario.members)
        down = [self.network.name_of(pair, "–") for pair in self.network.pairs if cable_of(pair) & failed]
        down += [f"{'–'.join(each.arc)} #{each.number}" for each in members if each.arc in self.network.pairs]
        state = f"{self.planner.label}, {'without ' + ', '.join(down) if down else 'nothing failed'}"
        if not self.planner.has_model:
            steering = "the script" if self.planner.label == "script" else "the application"
            return f"{state}: {steering} controls the switches"
        return f"{state}: the model delivers {model.delivered.sum():,.6g} of {model.demand.sum():,.6g} Mbit/s"

    def _set_failed(self, members: frozenset[Member], otherwise: str) -> None:
        before, (whole, part) = self.testbed.data_plane.links.failed, whole_and_part(members)
        try:
            self._apply(self.planner, Scenario("as failed in the shell", 1.0, whole, members=part))
        except WanlabError as error:
            if self.testbed.data_plane.links.failed != before:
                raise
            raise InputError(f"{str(error).rstrip('.')}. Nothing was changed: {otherwise}.") from None

    def _apply(self, planner: Planner, scenario: Scenario) -> None:
        """The plan comes first, so that a scheme's error leaves the network as it was."""
        plan = planner.plan(scenario)
        orders = self.testbed.control.orders(planner, scenario, self._traffic(planner), self._orders)
        self.testbed.data_plane.links.thin(scenario.kept)
        self.testbed.control.steer(scenario.failed, orders)
        self._orders = orders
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
        links = self.testbed.data_plane.links
        links.reset(self.planner.problem.strict_priority)
        # A user's own packets count whole, as in Mininet.
        links.shape(
            LinkScale(links.network, self.scale * MEGABIT, free_bytes=FREE_BYTES * bool(self._demands))
        )
