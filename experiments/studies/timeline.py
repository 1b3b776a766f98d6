"""A scheme's timeline: the model's steady levels and, if there is a network, what really happened."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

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
from wanlab.controller.reactions.large_flows import DetectionLoop, Move
from wanlab.controller.reactions.large_flows_by_weights import WeightLoop
from wanlab.controller.reactions.large_flows_on_a_plan import PlanLoop
from wanlab.emulation.offer import seed_of
from wanlab.experiments.experiment import Experiment
from wanlab.experiments.studies.findings import Findings
from wanlab.experiments.studies.subject import Subject
from wanlab.experiments.studies.timeline_tables import BIN_SECONDS, TimelineTables
from wanlab.testbed.offers import offer_of, with_traffic
from wanlab.testbed.timeline.playback import EVENT_FIGURES, REROUTING_FIGURES, Playback
from wanlab.topologies.opened import on_the_wan

if TYPE_CHECKING:
    from wanlab.testbed.handle import TestbedHandle
    from wanlab.testbed.testbed import Testbed


def study_timeline(subject: Subject, testbed: "TestbedHandle | None") -> Findings:
    experiment, place, planner = subject
    script, network = experiment.scripts[place], planner.problem.network
    reaction = _reaction(experiment, place, planner)
    times = np.arange(0, script.seconds - 1e-9, BIN_SECONDS)
    steady, foreseen = _steady_levels(reaction, script, times)
    playback = _played(experiment, place, testbed) if testbed else None
    stated = experiment.spec.schemes[place].reaction
    warnings = [*reaction.warnings, *(playback.record.caveats if playback else ())]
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
        "summary": {
            "events": events,
            "warnings": [f"{planner.label}, in the timeline: {each}" for each in warnings],
        },
        "tables": TimelineTables(planner, script, times, steady, playback).all(),
        "untrusted": playback.disturbances if playback else [],
    }
    if testbed and playback:
        findings["notes"] = testbed.notes()
        findings["notes"].pop("next_hops", None)  # by now they are those of no one moment
        findings["packets"] = int(playback.record.sent.sum()), playback.record.dropped_packets
        if lines := [(node, line) for node, own in (playback.dumps or {}).items() for line in own]:
            nodes, rules = map(list, zip(*lines, strict=True))
            findings["tables"]["switch_dumps"] = {
                "scheme": [planner.label] * len(lines),
                "node": nodes,
                "line": rules,
            }
        findings["scheme"] = {"timeline": {"stretch": playback.stretch, "checksum": playback.checksum}}
    if isinstance(reaction, DetectionLoop):
        report = min(int(np.searchsorted(times + 1e-9, reaction.settings.interval)), len(times) - 1)
        found = dict.fromkeys(REROUTING_FIGURES) | {
            "model_utilization_before": max_utilization(*on_the_wan(network, steady[report - 1].carried)),
            "model_utilization_after": max_utilization(*on_the_wan(network, steady[report].carried)),
            **_model_counts(foreseen or [reaction]),
            **(playback.rerouting_figures(script, reaction) if playback else {}),
        }
        moves = foreseen[-1].moves if foreseen else []
        found["moves"] = _grouped(playback.detection.moves if playback and playback.detection else moves)
        if planner.on_top:
            found["lsas"] = found["model_lsas"] = None
        if "lsas" in (notes := findings.get("notes", {})):
            found["lsas"] = notes["lsas"]
        findings["summary"]["large_flows"] = findings.setdefault("scheme", {})["closed_loop"] = found
    return findings


def _reaction(experiment: Experiment, place: int, planner: Planner) -> Reaction:
    spec, scheme = experiment.spec.schemes[place], planner.scheme
    assert experiment.spec.timeline
    name, detector = spec.reaction, experiment.spec.timeline.detector.settings()
    if planner.on_top:
        beneath = REACTIONS["recompute" if name == "detect" else name](
            planner.with_layers(planner.switches, None)
        )
        return PlanLoop(beneath, planner.on_top, detector)
    if isinstance(scheme, LargeFlows) and (name == "detect" or spec.large_flows):
        return WeightLoop(planner, scheme, detector)
    if name == "detect":
        raise InputError(
            f"schemes[{place}]: the reaction 'detect' needs 'large_flows', or the scheme large-flows"
        )
    return HandsOff(planner) if experiment.control_of(place).reacts_by_itself else REACTIONS[name](planner)


def _model_counts(loops: Sequence[DetectionLoop]) -> dict[str, int]:
    """Like the measured ones, they are of the first report, but the rules are those at the end."""
    counts = loops[0].counts() | {"acl_rules": loops[-1].counts()["acl_rules"]}
    return {f"model_{name}": count for name, count in counts.items()}


def _grouped(moves: Iterable[Move]) -> list[dict[str, Any]]:
    """Flows to which the same happened at once are one entry."""
    sizes: dict[Move, list[float]] = {}
    for move in moves:
        sizes.setdefault(move._replace(size=0.0), []).append(move.size)
    return [
        {"at": at, "what": what, "source": pair[0], "target": pair[1], "route": list(route)}
        | {"flows": len(own), "size": sum(own)}
        for (at, what, pair, _, route), own in sizes.items()
    ]


def _steady_levels(
    reaction: Reaction, script: Script, times: Floats
) -> tuple[list[Prediction], list[DetectionLoop]]:
    """One for each moment; and a detection loop after each decision. Before its first report it routes normally."""
    places = np.searchsorted([phase.at for phase in script.phases], times + 1e-9) - 1
    first_report = reaction.settings.interval if isinstance(reaction, DetectionLoop) else np.inf
    keys = list(zip(places.tolist(), (times + 1e-9 >= first_report).tolist(), strict=True))
    levels, foreseen = {}, []
    for place, has_decided in dict.fromkeys(keys):
        phase = script.phases[place]
        down = frozenset(way for arc in phase.broken for way in (arc, arc[::-1]))
        told = phase.told(reaction.problem, down)
        if has_decided and isinstance(reaction, DetectionLoop):
            foreseen.append(reaction := reaction.foreseen(told, max(phase.at, first_report)))
        real, truth = phase.truth(reaction.problem)
        found = predict(real, truth, reaction.settled(told, down), reaction.admission)
        levels[place, has_decided] = found if reaction.planner.has_model else found.unknown()
    return [levels[key] for key in keys], foreseen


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
    return play(
        testbed, reactions, experiment.scripts[place], offer, experiment.pace_of(place), experiment.replay
    )
