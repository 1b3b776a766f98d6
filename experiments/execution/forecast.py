"""How long the emulation will take, roughly, and which key shortens it."""

import networkx as nx

from wanlab.emulation import effort
from wanlab.emulation.schedule import SMALL_FLOW_SHARE
from wanlab.experiments.experiment import Experiment

_USUAL_PACKET_RATE = 60_000.0
_START_SECONDS, _SECONDS_A_SWITCH, _SECONDS_A_FLOW, _SECONDS_BETWEEN = 2.0, 0.08, 0.001, 0.2
_WARM_UP_SECONDS = 3.0


def forecast(experiment: Experiment, points: int, workers: int) -> str:
    """From the first point of a sweep. Retries are not foreseen."""
    least = most = 0.0
    by_key = dict.fromkeys(["emulation.seconds", "emulation.min_packets", "timeline.seconds"], 0.0)
    for place, contender in enumerate(experiment.contenders):
        problem, pace = contender.problem, experiment.pace_of(place)
        hops = dict(nx.all_pairs_shortest_path_length(problem.network.to_networkx()))
        work = sum(hops[flow.source].get(flow.target, 0) + 1.5 for flow in problem.demands)
        a_packet_each = work / SMALL_FLOW_SHARE / (pace.packet_rate or _USUAL_PACKET_RATE) / pace.stretch
        quick = full = max(pace.seconds, pace.min_packets * a_packet_each) * pace.stretch
        if experiment.needs_packet_links(place):
            full += _WARM_UP_SECONDS * pace.stretch
        elif pace.is_adaptive:
            quick = max(effort.GLANCE_SECONDS, effort.FEWEST_IF_SPLIT * a_packet_each)
        windows = len(problem.scenarios) * experiment.spec.emulation.repeats / workers
        between = _SECONDS_BETWEEN + _SECONDS_A_FLOW * len(problem.demands)
        timeline = experiment.spec.timeline.seconds * pace.stretch if experiment.spec.timeline else 0.0
        least, most = (
            least + windows * (quick + between) + timeline,
            most + windows * (full + between) + timeline,
        )
        is_by_packets = pace.min_packets * a_packet_each > pace.seconds
        by_key["emulation.min_packets" if is_by_packets else "emulation.seconds"] += windows * full
        by_key["timeline.seconds"] += timeline
    start = _START_SECONDS + _SECONDS_A_SWITCH * len(experiment.problem.network.nodes)
    span = " to ".join(dict.fromkeys(_in_words(points * (start + each)) for each in (least, most)))
    fewer = ", and so do fewer failures" * (len(experiment.problem.scenarios) > 10)
    return f"Emulating takes about {span}. A lower {max(by_key, key=by_key.__getitem__)} shortens the longest{fewer}."


def _in_words(seconds: float) -> str:
    if seconds < 100:
        return f"{max(5, 5 * round(seconds / 5))} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
