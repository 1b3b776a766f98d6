"""PercLoss of Flexile, SMORE and Teavar on the paper's IBM, under probes and Poisson UDP (3 minutes)."""

import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from benchmarks.tools import flexile_files
from wanlab.algorithms import Problem, perc_loss
from wanlab.algorithms.planning.planner import Planner
from wanlab.common.arrays import Floats
from wanlab.common.progress import track
from wanlab.experiments import load_experiment
from wanlab.experiments.execution.tasks import Outcome, Task
from wanlab.experiments.execution.worker import Worker
from wanlab.testbed.offers import measured_loss
from wanlab.topologies import Network, export_network, load_network
from wanlab.topologies.traits import with_geographic_delays

SCHEMES = ["smore", "flexile", "teavar"]
MEGABITS, HARMLESS_MEASURED = 10_000, 2
TRAFFIC: dict[str, dict[str, Any]] = {
    "probes": {},
    "Poisson UDP": {"traffic": {"kind": "udp", "arrivals": "poisson", "connections": 4}},
}


def with_geography(network: Network) -> Network:
    """The data set numbers its nodes. They fit the Topology Zoo's IBM in one way only."""
    zoo = load_network("zoo/Ibm").without_leaves()
    (names,) = nx.isomorphism.DiGraphMatcher(network.to_networkx(), zoo.to_networkx()).isomorphisms_iter()
    return with_geographic_delays(
        replace(network, positions={node: zoo.positions[names[node]] for node in names})
    )


def stand_ins(problem: Problem, smore: Planner) -> list[int]:
    """Per scenario, the one that is measured in its place.

    The intact network stands for itself, and so does each single failure in which SMORE's model loses anything.
    The likeliest of the other single failures stand for all the rest, in turn.
    """
    order = np.argsort(-problem.probabilities).tolist()
    singles = [place for place in order if len(problem.scenarios[place].failed) == 2]
    costly = [place for place in singles if smore.plan(problem.scenarios[place]).prediction.loss.any()]
    harmless = [place for place in singles if place not in costly][:HARMLESS_MEASURED]
    own = {order[0], *costly, *harmless}
    return [place if place in own else harmless[place % len(harmless)] for place in range(len(order))]


def percentile(problem: Problem, taken: list[int], losses: dict[int, Floats]) -> float:
    """A flow that a scenario disconnects loses everything there, whatever its stand-in delivered."""
    rows = [
        np.where(problem.tunnels.connected(scenario), losses[place], 1)
        for scenario, place in zip(problem.scenarios, taken, strict=True)
    ]
    return perc_loss(np.array(rows), problem.probabilities, problem.demands.classes[0].beta)


def main() -> None:
    files = flexile_files("ibm")
    with tempfile.TemporaryDirectory() as folder:
        export_network(
            with_geography(load_network(files["topology"], capacity=MEGABITS)),
            file := Path(folder, "ibm.csv"),
        )
        keys = files | {
            "topology": str(file),
            "demands": {"file": files["demands"], "scale": MEGABITS},
            "schemes": SCHEMES,
        }
        experiments = {name: load_experiment(keys | own) for name, own in TRAFFIC.items()}
        for experiment in experiments.values():
            experiment.check()
    problem = experiments["probes"].problem
    taken = stand_ins(problem, Planner(experiments["probes"].contenders[0], "throttle"))
    print("measured:", ", ".join(problem.scenarios[place].name for place in sorted(set(taken))))
    for name, experiment in experiments.items():
        with closing(Worker(model_only=False)) as worker:
            for scheme, label in enumerate(SCHEMES):
                outcomes: dict[int, Outcome] = {
                    place: worker.run(experiment, Task(0, scheme, place))  # type: ignore[misc]
                    for place in track(sorted(set(taken)), f"{name}, {label}")
                }
                steps = {
                    "model": {place: each.prediction.loss for place, each in outcomes.items()},
                    "as hashed": {place: each.hashed_loss[0] for place, each in outcomes.items()},
                    "measured": {
                        p: measured_loss(each.prediction, each.measurements[0])
                        for p, each in outcomes.items()
                    },
                }
                found = [each.measurements[0] for each in outcomes.values()]
                print(
                    f"{name:<12}{label:<8}",
                    *(f"{step} {percentile(problem, taken, losses):6.2%};" for step, losses in steps.items()),
                    f"{sum(each.dropped_packets for each in found):,} packets dropped;",
                    f"{sum(bool(each.disturbances) for each in found)} untrusted;",
                    f"stretch up to {max(each.stretch for each in found):g}",
                    flush=True,
                )
