"""Plays a script on the testbed, inside the sandbox. It breaks links, and tells the controller nothing of that."""

import gc
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wanlab.algorithms.models.timeline import Phase, Script
from wanlab.common.arrays import ratio
from wanlab.controller.reactions.failures import Reaction
from wanlab.controller.reactions.large_flows import DetectionLoop
from wanlab.controller.reactions.responder import Responder
from wanlab.emulation.capture.link_sniffers import LinkSniffers
from wanlab.emulation.hosts.packing import shortest_window
from wanlab.emulation.hosts.schedule import replay_schedule
from wanlab.emulation.links.interface import Limit
from wanlab.emulation.links.pulse import LONGEST_STALL
from wanlab.emulation.links.scale import LinkScale
from wanlab.emulation.measuring.sizing import size_timeline
from wanlab.emulation.measuring.slow_motion import SlowMotion
from wanlab.emulation.measuring.timeline_traffic import LiveTraffic
from wanlab.emulation.measuring.timetable import Timetable
from wanlab.emulation.offer import Offer, Pace
from wanlab.testbed.testbed import Testbed
from wanlab.testbed.timeline.playback import Playback
from wanlab.topologies.demands import SCATTERED
from wanlab.topologies.opened import OpenedNetwork
from wanlab.topologies.replay import Replay

LOAD = 0.7
"""Of the usual packets: the switches and the controller need time to react as well."""
SNIFFED_LOAD = 0.4
"""The same where every packet is also sniffed and counted."""
_BUDGET_IN_REAL_TIME = 10_000.0
"""So low that hardly a machine needs slow motion for it."""
_MIN_PACKETS_A_SECOND = 5


def play(
    testbed: Testbed,
    reactions: Iterator[Reaction],
    script: Script,
    offer: Offer,
    pace: Pace,
    replay: Replay | None,
) -> Playback:
    """`offer` is the intact network's, at the demands' own rates. A play that the emulator disturbed is repeated."""
    control, reaction, motion = testbed.control, next(reactions), None
    load = SNIFFED_LOAD if isinstance(reaction, DetectionLoop) else LOAD
    budget = _BUDGET_IN_REAL_TIME if control.reacts_by_itself else testbed.data_plane.links.usual_budget
    testbed.data_plane.links.thin({})
    control.begin_timeline(reaction)
    timetable, doubts = _timetable(testbed, reaction, script, offer, pace, load * budget, replay)
    for attempt in range(1 + pace.retries):
        if attempt:
            control.begin_timeline(reaction)
        motion = motion or SlowMotion(testbed.measurer.speed, timetable, pace, load=load)
        testbed.data_plane.daemons.forget_cached_flows()
        with LiveTraffic(testbed.data_plane, timetable, motion.stretch) as traffic:
            playback = _play(testbed, reaction, script, traffic)
        if isinstance(reaction, DetectionLoop) or isinstance(reaction.problem.network, OpenedNetwork):
            devices = testbed.data_plane.devices
            playback = replace(
                playback, dumps={node: devices.dumped_rules(node) for node in devices.switches}
            )
        control.end_timeline()
        if not playback.disturbances or attempt == pace.retries:
            break
        if not (control.reacts_by_itself or motion.slow_down(playback.record.shortest_seconds)):
            break
        reaction = next(reactions)
    if control.reacts_by_itself and playback.stretch > 1 and len(script.phases) > 1:
        doubts += (
            f"the network ran {playback.stretch:.2g} times slower than life, but routers and applications keep their "
            "own time, so they look quicker than they are: leave emulation.stretch and emulation.packet_rate unset, "
            "or use a faster machine or less TCP",
        )
    return replace(playback, disturbances=[*doubts, *control.doubts(), *playback.disturbances])


def _play(testbed: Testbed, reaction: Reaction, script: Script, traffic: LiveTraffic) -> Playback:
    problem, links, control = reaction.problem, testbed.data_plane.links, testbed.control
    loop = reaction if isinstance(reaction, DetectionLoop) else None
    responder = Responder(testbed.controller, traffic, reaction, script, traffic.stretch)
    looped: list[int] = []
    as_changed = ratio(
        links.network.capacities, problem.network.capacities, 1.0
    )  # by a script, since its start

    def enter(phase: Phase) -> None:
        traffic.shape(phase.capacities(problem) * as_changed, phase.broken)
        looped.append(links.frames.looped())
        links.cut(phase.cut)
        traffic.ask(problem.demands.rates * phase.scales(problem.demands))

    enter(script.phases[0])
    if any(phase.silent for phase in script.phases):
        control.detect_silence(traffic.stretch)
    if loop:
        loop.attach(traffic, LinkSniffers(traffic), script.seconds)

    gc.freeze()  # a full collection would stop the controller for longer than a reaction takes
    traffic.begin()
    responder.start()
    happened_at = [0.0]
    for before, phase in pairwise(script.phases):
        traffic.sleep_until(phase.at)
        happened_at.append(traffic.now())
        enter(phase)
        if phase.announced != before.announced:
            responder.announce(phase)
            control.drain(phase.drained)
    traffic.sleep_until(script.seconds)
    responder.finish()
    gc.unfreeze()
    record, detection = traffic.finish(), loop.detach() if loop else None
    conduct = control.conduct()
    if detection and conduct.acl_rules is not None:
        detection = replace(detection, acl_rules=conduct.acl_rules)
    looped.append(links.frames.looped())
    changes = conduct.route_changes and list(map(traffic.time_on_the_clock, conduct.route_changes))

    disturbances = list(record.disturbances)
    if (
        late := max(at - phase.at for at, phase in zip(happened_at, script.phases, strict=True))
    ) > LONGEST_STALL:
        disturbances.append(f"an event came {late:.2f} s late")
    if responder.longest_starved > LONGEST_STALL * traffic.stretch:
        disturbances.append(f"the controller waited {responder.longest_starved:.2f} s for a processor")
    if detection and detection.missed_packets:
        disturbances.append(f"the sniffers missed {detection.missed_packets} packets")
    return Playback(
        record,
        happened_at,
        responder.reports,
        detection,
        disturbances,
        changes,
        np.diff(looped).tolist() if links.frames.watches_loops else None,
        responder.computations,
        traffic.stretch,
        responder.longest_starved / traffic.stretch,
        traffic.schedule.checksum(),
    )


def _timetable(
    testbed: Testbed,
    reaction: Reaction,
    script: Script,
    offer: Offer,
    pace: Pace,
    budget: float,
    replay: Replay | None,
) -> tuple[Timetable, tuple[str, ...]]:
    """And why its answer may not be the input's."""
    problem, loop = reaction.problem, reaction if isinstance(reaction, DetectionLoop) else None
    # Only flows that a detector must size need small packets. For the others, packets should go by volume.
    is_sized = np.array([bool(loop) and flow.hosts != SCATTERED for flow in problem.demands])
    offer = replace(
        offer,
        rates=offer.rates * np.max([phase.scales(problem.demands) for phase in script.phases], axis=0),
        is_split=is_sized,
        keeps_port=is_sized & bool(loop and loop.settings.key == "five-tuple"),
        link_loads=None,  # they change with every event
    )
    if replay:
        schedule = replay_schedule(replay, offer, script.seconds)
        scale = LinkScale(problem.network, schedule.bytes_per_unit / schedule.seconds)
        return Timetable(offer, schedule, Limit.QUEUES, scale), ()
    offer = testbed.control.suit(offer, is_steady=False)
    fitting = int(script.seconds / shortest_window(offer, 1, budget * pace.stretch))
    min_packets = min(int(_MIN_PACKETS_A_SECOND * script.seconds), fitting)
    sizing = size_timeline(
        testbed.data_plane.network,
        offer,
        replace(pace, seconds=script.seconds, min_packets=min_packets),
        budget,
    )
    return sizing.timetable(), sizing.doubts
