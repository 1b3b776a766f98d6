"""Plays a script on the testbed, inside the sandbox. It breaks links, and tells the control plane nothing of that."""

import gc
import time
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wanlab.algorithms.models.timeline import Phase, Script
from wanlab.common.errors import InputError
from wanlab.controller.reactions.control_plane import ControlPlane
from wanlab.controller.reactions.failures import Reaction
from wanlab.controller.reactions.large_flows import DetectionLoop
from wanlab.emulation.link_settings import most_bytes_per_rate
from wanlab.emulation.link_taps import LinkTaps
from wanlab.emulation.live import LiveTraffic
from wanlab.emulation.pulse import LONGEST_STALL
from wanlab.emulation.schedule import plan_schedule, replay_schedule
from wanlab.emulation.traffic import Offer, Pace
from wanlab.testbed.ospf import OspfPilot
from wanlab.testbed.playback import Playback
from wanlab.testbed.testbed import Testbed
from wanlab.topologies.demands import SCATTERED
from wanlab.topologies.replay import Replay

BFD_MILLISECONDS = 50
LOAD = 0.7
"""Of the usual packet budget: the switches and the controller need time to react as well."""
TAPPED_LOAD = 0.4
"""The same where every packet is also tapped and counted."""
_MIN_PACKETS_A_SECOND = 5


def play(
    testbed: Testbed,
    reaction: Reaction,
    script: Script,
    offer: Offer,
    pace: Pace,
    slowdown: float,
    replay: Replay | None,
) -> Playback:
    """`offer` is the intact network's, at the demands' own rates."""
    if testbed.pilot:
        testbed.settle(
            frozenset(), frozenset() if isinstance(reaction, DetectionLoop) else reaction.planner.adverts()
        )
        testbed.pilot.begin_timeline()
    else:
        testbed.fail(frozenset())
        testbed.install(reaction.compile(reaction.intact, testbed.controller.intended))
    testbed.data_plane.daemon.forget_cached_flows()
    with _traffic(testbed, reaction, script, offer, pace, slowdown, replay) as traffic:
        playback = _play(testbed, reaction, script, traffic)
    testbed.fail(frozenset())
    if testbed.pilot:
        testbed.pilot.drain(frozenset())
    return playback


def _play(testbed: Testbed, reaction: Reaction, script: Script, traffic: LiveTraffic) -> Playback:
    problem, devices = reaction.problem, testbed.data_plane.devices
    loop = reaction if isinstance(reaction, DetectionLoop) else None
    control = ControlPlane(testbed.controller, traffic, reaction, script, traffic.stretch)

    pilot, looped = testbed.pilot, list[int]()
    routers = pilot if isinstance(pilot, OspfPilot) else None

    def enter(phase: Phase) -> None:
        traffic.shape(phase.capacities(problem), phase.broken)
        looped.append(testbed.data_plane.link_agent.looped())
        testbed.data_plane.cut(phase.cut)
        traffic.ask(problem.demands.rates * phase.demand_scale)

    enter(script.phases[0])
    watched = any(phase.silent for phase in script.phases) and not routers  # they have their hellos
    if watched:
        _start_bfd(testbed, traffic.stretch)
    if loop:
        loop.flood = routers.flood if routers else None
        loop.attach(traffic, LinkTaps(traffic))

    gc.freeze()  # a full collection would stop the controller for longer than a reaction takes
    traffic.begin()
    control.start()
    happened_at = [0.0]
    for before, phase in pairwise(script.phases):
        traffic.sleep_until(phase.at)
        happened_at.append(traffic.now())
        enter(phase)
        if (phase.drained, phase.demand_scale) != (before.drained, before.demand_scale):
            control.announce(phase)
            if pilot:
                pilot.drain(phase.drained)
    traffic.sleep_until(script.seconds)
    control.finish()
    gc.unfreeze()
    record, detection = traffic.finish(), loop.detach() if loop else None
    if watched:
        devices.watch_links(None)
    if routers and detection:
        detection = replace(detection, acl_rules=routers.acl_rules())
    looped.append(testbed.data_plane.link_agent.looped())
    changes = [traffic.time_on_the_clock(at) for at in routers.follower.changed_at] if routers else None

    disturbances = list(record.disturbances)
    if (
        late := max(at - phase.at for at, phase in zip(happened_at, script.phases, strict=True))
    ) > LONGEST_STALL:
        disturbances.append(f"an event came {late:.2f} s late")
    if control.longest_starved > LONGEST_STALL * traffic.stretch:
        disturbances.append(f"the controller waited {control.longest_starved:.2f} s for a processor")
    if detection and detection.tap_drops:
        disturbances.append(f"the taps missed {detection.tap_drops} packets")
    return Playback(
        record,
        happened_at,
        control.reports,
        detection,
        disturbances,
        changes,
        np.diff(looped).tolist() if pilot else None,
    )


def _traffic(
    testbed: Testbed,
    reaction: Reaction,
    script: Script,
    offer: Offer,
    pace: Pace,
    slowdown: float,
    replay: Replay | None,
) -> LiveTraffic:
    problem, is_tapped = reaction.problem, isinstance(reaction, DetectionLoop)
    # Only flows that a detector must size need small packets. For the others, packets should go by volume.
    is_sized = np.array([is_tapped and flow.hosts != SCATTERED for flow in problem.demands])
    offer = replace(
        offer,
        rates=offer.rates * max(phase.demand_scale for phase in script.phases),
        is_split=is_sized,
        keeps_port=is_sized & (isinstance(reaction, DetectionLoop) and reaction.settings.key == "five-tuple"),
    )
    fastest = testbed.meter.budget.packet_rate(offer, pace) * pace.stretch
    if replay:
        if (needed := (offer.hops + 1)[replay.flow_of].sum() / fastest) > script.seconds:
            raise InputError(f"timeline.seconds: this machine needs {needed:.0f} s to replay the capture")
        schedule = replay_schedule(replay, offer, script.seconds)
    else:
        budget = fastest * (TAPPED_LOAD if is_tapped else LOAD) / slowdown
        fitting = int(0.7 * budget * script.seconds / offer.work.sum())
        min_packets = min(int(_MIN_PACKETS_A_SECOND * script.seconds), fitting)
        most = most_bytes_per_rate(problem.network, offer, pace.stretch) / slowdown
        schedule = plan_schedule(offer, script.seconds, min_packets, budget, True, most)
    return LiveTraffic(testbed.data_plane, offer, schedule, pace.stretch)


def _start_bfd(testbed: Testbed, stretch: float) -> None:
    """Ports count as dead until their sessions are up, and a session changes to its quick pace only after that."""
    testbed.data_plane.devices.watch_links(round(BFD_MILLISECONDS * stretch))
    time.sleep(0.5)
    testbed.controller.wait_for_links(frozenset())
    time.sleep(1.2)
