"""A scheme's timeline: the model's steady levels and, if there is a network, what really happened."""

from typing import TYPE_CHECKING, Any

import cloudpickle
import numpy as np

from wanlab.algorithms.fluid import Prediction, max_utilization, predict
from wanlab.algorithms.scheme import Scheme
from wanlab.algorithms.schemes.large_flows import LargeFlows
from wanlab.experiments.experiment import Contender, Experiment
from wanlab.experiments.planner import Planner
from wanlab.experiments.studies.findings import Findings
from wanlab.experiments.timeline.detection import DetectionLoop
from wanlab.experiments.timeline.reactions import REACTIONS, Reaction
from wanlab.experiments.timeline.script import Script
from wanlab.topologies.errors import InputError
from wanlab.topologies.network import Floats
from wanlab.topologies.progress import step

if TYPE_CHECKING:
    from wanlab.experiments.emulator import Emulator
    from wanlab.experiments.rig import Rig
    from wanlab.experiments.timeline.player import Playback

BIN_SECONDS = 0.05
STILL_LOSING = 0.002
"""A phase that ends with more of its packets lost than this has not recovered."""
_QUIET_SECONDS = 0.3
"""Loss is over once this long passes without any."""
_IN_FLIGHT_SECONDS = 0.02
"""Packets sent this shortly before an event may still meet it."""


def study_timeline(
    experiment: Experiment, place: int, scheme: Scheme, emulator: "Emulator | None"
) -> Findings:
    contender, script = experiment.contenders[place], experiment.script
    reaction = _reaction(experiment, place, scheme)
    times = np.arange(0, script.seconds - 1e-9, BIN_SECONDS)
    steady, level_of = _steady_levels(reaction, script, times)
    playback = _played(experiment, place, emulator) if emulator else None
    series = {
        "scheme": [contender.label] * len(times),
        "seconds": times.round(6),
        "demand": np.array([each.demand.sum() for each in steady])[level_of],
        "model_sent": np.array([each.sent.sum() for each in steady])[level_of],
        "model_delivered": np.array([each.delivered.sum() for each in steady])[level_of],
        **_measured_series(playback, times),
    }
    name = experiment.spec.schemes[place].reaction
    events = [
        {"scheme": contender.label, "reaction": name, **_event(script, each, playback, reaction)}
        for each in range(1, len(script.phases))
    ]
    findings: Findings = {
        "summary": {"events": events},
        "tables": {
            "timeline": series,
            "link_timeline": _link_series(contender, playback, times, steady, level_of),
        },
        "untrusted": list(playback.record.disturbances) if playback else [],
    }
    if isinstance(reaction, DetectionLoop):
        found = _large_flows(reaction, script, playback, steady)
        findings["summary"]["large_flows"], findings["scheme"] = found, {"closed_loop": found}
        if playback and playback.detection["tap_drops"]:
            findings["untrusted"].append(f"the taps missed {playback.detection['tap_drops']} packets")
    return findings


def _reaction(experiment: Experiment, place: int, scheme: Scheme) -> Reaction:
    spec, name = experiment.spec, experiment.spec.schemes[place].reaction
    if name != "detect":
        return REACTIONS[name](scheme, spec.admission)
    if not isinstance(scheme, LargeFlows) or not spec.timeline:
        raise InputError(f"schemes[{place}]: the reaction 'detect' is for the scheme large-flows")
    return DetectionLoop(scheme, spec.admission, spec.timeline.detector.settings())


def _steady_levels(reaction: Reaction, script: Script, times: Floats) -> tuple[list[Prediction], Any]:
    """The distinct levels, and each moment's. Before its first report, a detection loop routes normally."""
    starts = [phase.at for phase in script.phases]
    first_report = reaction.settings.interval if isinstance(reaction, DetectionLoop) else 0.0
    keys = np.column_stack([np.searchsorted(starts, times + 1e-9) - 1, times + 1e-9 >= first_report])
    distinct, level_of = np.unique(keys, axis=0, return_inverse=True)
    levels = []
    for place, has_decided in distinct:
        phase = script.phases[place]
        down = frozenset(way for arc in phase.cut | phase.silent for way in (arc, (arc[1], arc[0])))
        told = phase.told(reaction.problem, down)
        routing = reaction.settled(told, down) if has_decided else reaction.routing(told)
        real, scenario = phase.truth(reaction.problem)
        levels.append(predict(real, scenario, routing, reaction.admission))
    return levels, level_of.ravel()


def _played(experiment: Experiment, place: int, emulator: "Emulator") -> "Playback":
    """A run that the emulator disturbed is repeated with half the packets."""
    # A prepared scheme may hold a solver, which cannot be sent; so it is prepared again inside.
    parcel = cloudpickle.dumps(experiment)
    for attempt in range(1 + experiment.spec.emulation.retries):
        with step(f"{experiment.contenders[place].label}: playing the timeline"):
            playback = emulator.sandbox.call(_play_inside, parcel, place, 2.0**attempt)
        if not playback.record.disturbances:
            break
    return playback


def _play_inside(rig: "Rig", parcel: bytes, place: int, slowdown: float) -> "Playback":
    from wanlab.experiments.timeline.player import play

    experiment: Experiment = cloudpickle.loads(parcel)
    reaction = _reaction(
        experiment, place, Planner(experiment.contenders[place], experiment.spec.admission).scheme
    )
    return play(
        rig, reaction, experiment.script, experiment.spec.emulation.pace(), slowdown, experiment.replay
    )


def _measured_series(playback: "Playback | None", times: Floats) -> dict[str, Any]:
    """Packets count in the bin in which they were sent."""
    if playback is None:
        return {name: [None] * len(times) for name in ("offered", "delivered", "sent", "received")}
    record = playback.record
    bins = np.minimum(record.due_at // BIN_SECONDS, len(times) - 1).astype(np.int64)
    arrived = np.isfinite(record.arrived_at)
    return {
        "offered": np.bincount(bins, record.volume * record.sent, len(times)) / BIN_SECONDS,
        "delivered": np.bincount(bins, record.volume * arrived, len(times)) / BIN_SECONDS,
        "sent": np.bincount(bins[record.sent], minlength=len(times)),
        "received": np.bincount(bins[arrived], minlength=len(times)),
    }


def _link_series(
    contender: Contender, playback: "Playback | None", times: Floats, steady: list[Prediction], level_of: Any
) -> dict[str, Any]:
    links = contender.problem.network.links
    moments = (
        (playback.record.sampled_at[1:] + playback.record.sampled_at[:-1]) / 2 if playback else times[::2]
    )
    model = np.array([each.carried for each in steady])[
        level_of[np.searchsorted(times, moments, "right") - 1]
    ]
    return {
        "scheme": [contender.label] * model.size,
        "seconds": np.repeat(moments.round(3), len(links)),
        **{
            name: [link[at] for link in links] * len(moments)
            for at, name in enumerate(("source", "target", "capacity"))
        },
        "model_load": model.ravel(),
        "measured_load": playback.record.link_load.ravel() if playback else [None] * model.size,
    }


def _event(script: Script, place: int, playback: "Playback | None", reaction: Reaction) -> dict[str, Any]:
    phase, before = script.phases[place], script.phases[place - 1]
    found: dict[str, Any] = {"event": phase.event, "at": phase.at}
    found |= dict.fromkeys(["detect_seconds", "recover_seconds", "lost_packets", "reuse_seconds"])
    if playback is None:
        return found
    record, start = playback.record, playback.happened_at[place]
    end = playback.happened_at[place + 1] if place + 1 < len(script.phases) else script.seconds + 1
    changed = (phase.cut | phase.silent) ^ (before.cut | before.silent)
    for moment, down in playback.noticed:
        if (
            changed
            and start <= moment < end
            and all((arc in down) == (arc in phase.cut | phase.silent) for arc in changed)
        ):
            found["detect_seconds"] = found["detect_seconds"] or moment - start

    def sent_between(first: float, last: float) -> Any:
        return (
            record.sent
            & (record.due_at >= first - _IN_FLIGHT_SECONDS)
            & (record.due_at < last - _IN_FLIGHT_SECONDS)
        )

    lost, final = (
        ~np.isfinite(record.arrived_at),
        sent_between((start + 3 * min(end, script.seconds)) / 4, end),
    )
    moments = np.sort(record.due_at[lost & sent_between(start, end)])
    found["lost_packets"] = len(moments)
    if (lost & final).sum() <= STILL_LOSING * final.sum():
        gaps = np.diff([*moments, np.inf])
        found["recover_seconds"] = (
            max(0.0, moments[np.argmax(gaps > _QUIET_SECONDS)] - start) if len(moments) else 0.0
        )

    network = reaction.problem.network
    returned = (before.cut | before.silent | before.drained) - (phase.cut | phase.silent | phase.drained)
    links = [network.link_index[arc] for arc in returned]
    busy = (record.link_load[:, links] > 0.01 * network.capacities[links]).any(axis=1)
    used_at = record.sampled_at[1:][busy & (record.sampled_at[1:] > start) & (record.sampled_at[1:] <= end)]
    found["reuse_seconds"] = used_at[0] - start if len(used_at) else None
    return found


def _large_flows(
    loop: DetectionLoop, script: Script, playback: "Playback | None", steady: list[Prediction]
) -> dict[str, Any]:
    """Around the first report that moved something."""
    problem = loop.problem
    capacities = problem.network.capacities
    found: dict[str, Any] = dict.fromkeys(
        ["reroute_seconds", "utilization_before", "utilization_after", "acl_rules"]
    )
    found["model_utilization_before"] = max_utilization(steady[0].carried, capacities)
    found["model_utilization_after"] = max_utilization(steady[min(1, len(steady) - 1)].carried, capacities)
    if playback is None or not playback.detection["reports"]:
        return found
    record, reports = playback.record, playback.detection["reports"]
    report = next((each for each in reports if each["changed"]), reports[0])
    at, seen = report["at"], report["seen_moved_at"]
    until = min([script.seconds, *(phase.at for phase in script.phases if phase.at > at)])

    def peak(first: float, last: float) -> float | None:
        within = (record.sampled_at[:-1] >= first) & (record.sampled_at[1:] <= last + 0.01)
        return max_utilization(record.link_load[within].mean(axis=0), capacities) if within.any() else None

    asked = {(*flow.pair, *flow.hosts): flow.demand for flow in problem.demands}
    errors = [
        abs(size / asked[tuple(key)] - 1) for *key, size in reports[0]["largest"] if tuple(key) in asked
    ]
    around = record.sent & (np.abs(record.due_at - at - 0.25) < 0.3)
    return found | {
        "reroute_seconds": min(seen) - at if seen else None,
        "all_rerouted_seconds": max(seen) - at if seen and len(seen) == report["moved"] else None,
        "utilization_before": peak(at - loop.settings.window, at),
        "utilization_after": peak(at + 0.5, until),
        "predicted_utilization": report["predicted_utilization"],
        "acl_rules": playback.detection["acl_rules"],
        "lsas": report["lsas"],
        "top_ten_error": max(errors) if errors and loop.settings.key == "source-destination" else None,
        "lost_in_change": int((around & ~np.isfinite(record.arrived_at)).sum()),
    }
