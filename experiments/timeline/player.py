"""Plays a script on the rig, inside the sandbox.

Two threads that share nothing about failures: this one breaks links, and the control plane hears of it
from the switches. Only what an operator would announce, a drain or new demands, is handed over.
"""

import threading
import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wanlab.algorithms.forwarding import Forwarding
from wanlab.algorithms.routing import Routing
from wanlab.controller.compiler import compile_routing
from wanlab.emulation.live import LiveRecord, LiveTraffic
from wanlab.emulation.schedule import plan_schedule, replay_schedule
from wanlab.emulation.traffic import Pace
from wanlab.experiments.planner import offer_of
from wanlab.experiments.rig import Rig
from wanlab.experiments.timeline.detection import DetectionLoop
from wanlab.experiments.timeline.reactions import Reaction
from wanlab.experiments.timeline.script import Phase, Script
from wanlab.topologies.demands import SCATTERED
from wanlab.topologies.errors import InputError
from wanlab.topologies.network import Arc
from wanlab.topologies.replay import Replay
from wanlab.topologies.scenarios import Scenario

BFD_MILLISECONDS = 50
LOAD = 0.5
"""Of the usual packet budget: the switches and the controller need time to react as well."""
TAPPED_LOAD = 0.2
"""The same where every packet is also tapped and counted."""
_MIN_PACKETS_A_SECOND = 5
_POLL_SECONDS = 0.1


@dataclass
class Playback:
    record: LiveRecord
    happened_at: list[float]
    """Per phase."""
    noticed: list[tuple[float, frozenset[Arc]]]
    """When the controller heard of a change, and the links that it then held to be down."""
    detection: dict[str, Any] = field(default_factory=dict)


def play(
    rig: Rig, reaction: Reaction, script: Script, pace: Pace, slowdown: float, replay: Replay | None
) -> Playback:
    problem, testbed = reaction.problem, rig.testbed
    control = _ControlPlane(rig, reaction, script)
    first = reaction.routing(Scenario())
    rig.fail(frozenset())
    control.install(first)
    testbed.daemon.forget_cached_flows()

    peak = problem.demands.rates * max(phase.demand_scale for phase in script.phases)
    offer = offer_of(Forwarding(problem.network, problem.demands, first), peak)
    # Only flows that a detector must size need small packets. For the others, packets should go by volume.
    is_sized = [isinstance(reaction, DetectionLoop) and flow.hosts != SCATTERED for flow in problem.demands]
    offer = replace(offer, is_split=np.array(is_sized))
    fastest = testbed.packet_rate(offer, pace)
    budget = fastest * (TAPPED_LOAD if isinstance(reaction, DetectionLoop) else LOAD) / slowdown
    if replay:
        schedule = replay_schedule(replay, offer, script.seconds)
        if (needed := (offer.hops + 1)[replay.flow_of].sum() / fastest) > script.seconds:
            raise InputError(f"timeline.seconds: this machine needs {needed:.0f} s to replay the capture")
    else:
        fitting = int(0.7 * budget * script.seconds / (offer.hops + 1).sum())
        schedule = plan_schedule(
            offer, script.seconds, min(int(_MIN_PACKETS_A_SECOND * script.seconds), fitting), budget
        )
    traffic = control.traffic = LiveTraffic(testbed, offer, schedule)
    traffic.admit(reaction.source_rates(first, Scenario()))
    control.rates = reaction.source_rates(first, Scenario())
    _shape(traffic, reaction, script.phases[0])
    watched = any(phase.silent for phase in script.phases)
    if watched:
        _start_bfd(rig)

    if isinstance(reaction, DetectionLoop):
        reaction.attach(testbed, traffic)
    traffic.begin()
    control.start()
    happened_at = [0.0]
    for phase in script.phases[1:]:
        traffic.sleep_until(phase.at)
        happened_at.append(traffic.now())
        testbed.fabric.cut(phase.cut)
        _shape(traffic, reaction, phase)
        control.announce(phase)
    traffic.sleep_until(script.seconds)
    control.finish()
    record = traffic.finish()
    detection = reaction.detach(record) if isinstance(reaction, DetectionLoop) else {}
    if watched:
        testbed.fabric.watch_links(None)
    rig.fail(frozenset())
    return Playback(record, happened_at, control.noticed, detection)


def _shape(traffic: LiveTraffic, reaction: Reaction, phase: Phase) -> None:
    problem = reaction.problem
    traffic.shape(dict(zip(problem.network.link_index, phase.capacities(problem).tolist(), strict=True)))


def _start_bfd(rig: Rig) -> None:
    """Ports count as dead until their sessions are up, and a session changes to its quick pace only after that."""
    rig.testbed.fabric.watch_links(BFD_MILLISECONDS)
    time.sleep(0.5)
    rig.controller.wait_for_links(frozenset())
    time.sleep(1.2)


class _ControlPlane(threading.Thread):
    traffic: LiveTraffic

    def __init__(self, rig: Rig, reaction: Reaction, script: Script) -> None:
        super().__init__(daemon=True)
        self.rig, self.reaction, self.delay = rig, reaction, script.delay
        self.noticed: list[tuple[float, frozenset[Arc]]] = []
        self.rates = np.zeros(0)
        self._announced = Phase()
        self._done, self._failure = False, list[BaseException]()

    def announce(self, phase: Phase) -> None:
        self._announced = Phase(drained=phase.drained, demand_scale=phase.demand_scale)
        self.rig.controller.nudge()

    def install(self, routing: Routing) -> None:
        controller = self.rig.controller
        controller.install(
            compile_routing(routing, self.rig.plan, controller.intended, self.reaction.bypasses)
        )

    def finish(self) -> None:
        self._done = True
        self.rig.controller.nudge()
        self.join()
        for error in self._failure:
            raise error

    def run(self) -> None:
        try:
            self._serve()
        except BaseException as error:
            self._failure.append(error)

    def _serve(self) -> None:
        controller, reaction = self.rig.controller, self.reaction
        down, announced = frozenset[Arc](), self._announced

        def is_news() -> bool:
            return self._done or controller.links_down() != down or self._announced != announced

        while not self._done:
            pause = (
                min(_POLL_SECONDS, reaction.seconds_to_report())
                if isinstance(reaction, DetectionLoop)
                else _POLL_SECONDS
            )
            changed = controller.await_news(is_news, pause)
            if self._done:
                return
            if controller.links_down() != down:
                self.noticed.append((self.traffic.now(), controller.links_down()))
            decided = isinstance(reaction, DetectionLoop) and reaction.listen()
            if changed or decided:
                time.sleep(self.delay)
                down, announced = controller.links_down(), self._announced
                self._respond(announced.told(reaction.problem, down))

    def _respond(self, told: Scenario) -> None:
        """Sources that must slow down do so before the switches change, and the others speed up after."""
        reaction, routing = self.reaction, self.reaction.intact
        for routing in reaction.updates(told) if reaction.hears_switches else ():
            self.traffic.admit(np.minimum(self.rates, reaction.source_rates(routing, told)))
            self.install(routing)
        self.rates = reaction.source_rates(routing, told)
        self.traffic.admit(self.rates)
