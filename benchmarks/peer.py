"""Overloaded scenarios on Abilene, beside plain Mininet with an iperf for each path (4 minutes)."""

import time
from typing import Any

import numpy as np

from benchmarks.plain_mininet import MEGABITS, PlainMininet, Stream
from benchmarks.tools import run_as_a_command
from wanlab.algorithms.planning.planner import Plan, Planner
from wanlab.common.arrays import Floats
from wanlab.emulation.system.sandbox import Sandbox
from wanlab.experiments import load_experiment
from wanlab.topologies import Demands

EXPERIMENT: dict[str, Any] = {
    "topology": {"file": "zoo/Abilene", "capacity": MEGABITS},
    "demands": {"model": "gravity", "utilization": 1.2},
    "failures": "single-link",
    "schemes": ["smore"],
    "admission": "open",
}
WINDOWS, QUEUE_PACKETS = (2, 5), 20
"""Seconds that the peer sends for in each scenario. With one, reports go missing; ten are no more exact than five."""


def streams_of(plan: Plan, demands: Demands) -> tuple[list[Stream], list[int]]:
    """And the flow of each."""
    places, streams, flows = {flow.pair: place for place, flow in enumerate(demands)}, [], []
    for split in plan.routing.splits:
        place = places[split.match.source, split.match.target]
        for segment, weight in zip(split.segments, split.weights, strict=True):
            if (share := weight / sum(split.weights)) > 0.001:
                streams.append(Stream(segment.route, share * plan.prediction.sent[place]))
                flows.append(place)
    return streams, flows


def by_the_peer(seconds: float) -> tuple[Floats, float]:
    """Each flow's error in each scenario, and the time. It is given its plans for nothing, and draws no report."""
    experiment = load_experiment(EXPERIMENT)
    problem, planner = experiment.problem, Planner(experiment.contenders[0], "open")
    plans, demands, errors = [planner.plan(each) for each in problem.scenarios], problem.demands, []
    began = time.perf_counter()
    with Sandbox(PlainMininet, problem.network.pairs, QUEUE_PACKETS) as peer:
        for scenario, plan in zip(problem.scenarios, plans, strict=True):
            streams, flows = streams_of(plan, demands)
            failed = [pair for pair in problem.network.pairs if pair in scenario.failed]
            losses = np.array(peer.call(PlainMininet.losses, failed, streams, seconds))
            carried = np.bincount(flows, (1 - losses) * [each.megabits for each in streams], len(demands))
            errors.append(1 - carried / demands.rates - plan.prediction.loss)
    return np.concatenate(errors), time.perf_counter() - began


def in_words(errors: Floats, seconds: float) -> str:
    points = 100 * np.abs(errors[~np.isnan(errors)])
    return (
        f"{seconds:.1f} s; a flow is off the model by {points.mean():.2f} points on average, "
        f"{np.quantile(points, 0.99):.1f} at p99 and {points.max():.1f} at most; {np.isnan(errors).sum()} unknown"
    )


def by_wanlab(**emulation: float) -> tuple[Floats, float]:
    results, seconds = run_as_a_command("peer", EXPERIMENT | {"emulation": emulation})
    flows = results.table("flows")
    return (flows["measured_loss"] - flows["model_loss"]).to_numpy(), seconds


def main() -> None:
    usual, short = by_wanlab(), by_wanlab(seconds=1)
    print(f"wanlab: {in_words(*usual)}\nwanlab, with seconds: 1: {in_words(*short)}", flush=True)
    for window in WINDOWS:
        errors, seconds = by_the_peer(window)
        print(f"the peer, {window} s a scenario: {in_words(errors, seconds)}")
        print(f"  {seconds / usual[1]:.1f} and {seconds / short[1]:.1f} times as long", flush=True)
