"""A scheme's timeline: the model's steady levels and, if there is a network, what really happened."""

from itertools import chain
from typing import TYPE_CHECKING

import cloudpickle
import numpy as np

from wanlab.algorithms.large_flows.scheme import LargeFlows
from wanlab.algorithms.models.fluid import Prediction, max_utilization, predict
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.models.timeline import Script
from wanlab.algorithms.planning.planner import Planner
from wanlab.common.arrays import Floats
from wanlab.common.errors import InputError
from wanlab.common.progress import step
from wanlab.controller.reactions.failures import REACTIONS, HandsOff, Reaction
from wanlab.controller.reactions.large_flows import DetectionLoop
from wanlab.emulation.offer import seed_of
from wanlab.experiments.experiment import Experiment
from wanlab.experiments.studies.findings import Findings
from wanlab.experiments.studies.subject import Subject
from wanlab.experiments.studies.timeline_tables import BIN_SECONDS, TimelineTables
from wanlab.testbed.offers import acknowledged_classes, offer_of, with_traffic
from wanlab.testbed.timeline.playback import EVENT_FIGURES, REROUTING_FIGURES, Playback

if TYPE_CHECKING:
    from wanlab.testbed.handle import TestbedHandle
    from wanlab.testbed.testbed import Testbed


def study_timeline(subject: Subject, testbed: "TestbedHandle | None") -> Findings:
    experiment, place, planner = subject
    script, network = experiment.script, planner.problem.network
    reaction = _reaction(experiment, place, planner)
    if planner.has_model:
        reaction.compile(reaction.intact)  # refuses, also in the model, what the tables cannot hold
    times = np.arange(0, script.seconds - 1e-9, BIN_SECONDS)
    steady = _steady_levels(reaction, script, times)
    playback = _played(experiment, place, testbed) if testbed else None
    stated = experiment.spec.schemes[place].reaction
    about = {"scheme": planner.label, "reaction": "own" if isinstance(reaction, HandsOff) else stated}
    events = [
        about
        | {"event": phase.event, "at": phase.at}
        | (
            playback.event_figures(script, number, planner.problem)
            if playback
            else dict.fromkeys(EVENT_FIGURES)
        )
        for number, phase in enumerate(script.phases)
        if number
    ]
    findings: Findings = {
        "summary": {"events": events},
        "tables": TimelineTables(planner, script, times, steady, playback).all(),
        "untrusted": playback.disturbances if playback else [],
    }
    if testbed and playback:
        findings["notes"] = testbed.notes()
        findings["notes"].pop("next_hops", None)  # by now they are those of no one moment
        findings["packets"] = int(playback.record.sent.sum()), playback.record.dropped_packets
        findings["summary"]["warnings"] = [
            f"{planner.label}, in the timeline: {each}" for each in playback.record.caveats
        ]
        findings["scheme"] = {"timeline": {"stretch": playback.stretch, "checksum": playback.checksum}}
    if isinstance(reaction, DetectionLoop):
        report = min(int(np.searchsorted(times + 1e-9, reaction.settings.interval)), len(times) - 1)
        found = dict.fromkeys(REROUTING_FIGURES) | {
            "model_utilization_before": max_utilization(steady[report - 1].carried, network.capacities),
            "model_utilization_after": max_utilization(steady[report].carried, network.capacities),
            **(playback.rerouting_figures(script, reaction) if playback else {}),
        }
        if "lsas" in (notes := findings.get("notes", {})):
            found["lsas"] = notes["lsas"]
        findings["summary"]["large_flows"] = findings.setdefault("scheme", {})["closed_loop"] = found
    return findings


def _reaction(experiment: Experiment, place: int, planner: Planner) -> Reaction:
    timeline, name = experiment.spec.timeline, experiment.spec.schemes[place].reaction
    reaction: Reaction
    if name != "detect" and experiment.control_of(place).reacts_by_itself:
        reaction = HandsOff(planner)
    elif name != "detect":
        reaction = REACTIONS[name](planner)
    elif isinstance(planner.scheme, LargeFlows) and timeline:
        reaction = DetectionLoop(planner, planner.scheme, timeline.detector.settings())
    else:
        raise InputError(f"schemes[{place}]: the reaction 'detect' is for the scheme large-flows")
    reaction.acknowledged_classes = acknowledged_classes(experiment.traffic_of(place))
    return reaction


def _steady_levels(reaction: Reaction, script: Script, times: Floats) -> list[Prediction]:
    """One for each moment. Before its first report, a detection loop routes normally."""
    places = np.searchsorted([phase.at for phase in script.phases], times + 1e-9) - 1
    first_report = reaction.settings.interval if isinstance(reaction, DetectionLoop) else 0.0
    keys = list(zip(places.tolist(), (times + 1e-9 >= first_report).tolist(), strict=True))

    def level(place: int, has_decided: bool) -> Prediction:
        phase = script.phases[place]
        down = frozenset(way for arc in phase.broken for way in (arc, arc[::-1]))
        told = phase.told(reaction.problem, down)
        routing = reaction.settled(told, down) if has_decided else reaction.routing(told)
        found = predict(*phase.truth(reaction.problem), routing, reaction.admission)
        return found if reaction.planner.has_model else found.unknown()

    levels = {key: level(*key) for key in dict.fromkeys(keys)}
    return [levels[key] for key in keys]


def _played(experiment: Experiment, place: int, testbed: "TestbedHandle") -> Playback:
    # A prepared scheme may hold a solver, which cannot be sent; so it is prepared again inside.
    with step(f"{experiment.contenders[place].label}: playing the timeline"):
        return testbed.sandbox.call(_play_inside, cloudpickle.dumps(experiment), place)


def _play_inside(testbed: "Testbed", parcel: bytes, place: int) -> Playback:
    from wanlab.testbed.timeline.player import play

    experiment: Experiment = cloudpickle.loads(parcel)

    def make_reaction() -> Reaction:
        """A reaction remembers, so each play gets its own."""
        return _reaction(experiment, place, Planner(experiment.contenders[place], experiment.spec.admission))

    first = make_reaction()
    problem, seed = first.problem, seed_of(experiment.spec.emulation.seed)
    offer = offer_of(Forwarding(problem.network, problem.demands, first.intact), problem.demands.rates, seed)
    offer = with_traffic(offer, problem, experiment.traffic_of(place))
    reactions = chain([first], iter(make_reaction, None))
    return play(testbed, reactions, experiment.script, offer, experiment.pace_of(place), experiment.replay)
