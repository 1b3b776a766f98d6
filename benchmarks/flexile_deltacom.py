"""Flexile's offline step on Deltacom's 103 nodes, with inputs as the paper describes them (4 minutes)."""

import resource

from benchmarks.tools import dataset, timed
from wanlab.algorithms.flexile.scheme import Flexile
from wanlab.experiments import load_experiment
from wanlab.experiments.papers.flexile_runs import DELTACOM, generated

CASES = ((1, 0.5), (2, 0.6), (3, 0.7), (4, 0.6), (5, 0.6))
"""The seed of demands and failures, and the utilisation."""


def main() -> None:
    for seed, utilization in CASES:
        keys = generated(str(dataset(DELTACOM)), {"model": "weibull", "seed": seed})
        keys["demands"] |= {"seed": seed, "utilization": utilization}
        problem, flexile = (
            load_experiment(keys | {"beta": 0.99, "schemes": ["flexile"]}).problem,
            Flexile(iterations=5),
        )
        tunnels, seconds = timed(lambda own: own.tunnels, problem)[1], timed(flexile.prepare, problem)[1]
        steps, sample = flexile.details()["decomposition"], problem.scenarios[::100]
        online = sum(timed(flexile.allocate, each)[1] for each in sample) / len(sample)
        print(
            f"seed {seed}, {utilization:.0%}: {len(problem.demands):,} flows, {len(problem.scenarios):,} scenarios; "
            f"tunnels {tunnels:.0f} s, offline {seconds:.0f} s, online {1000 * online:.0f} ms; PercLoss from "
            f"{steps[0]['penalty']:.2%} to {min(each['penalty'] for each in steps):.2%}, gap {steps[-1]['gap']:.2%}; "
            f"peak so far {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GiB",
            flush=True,
        )
        del flexile, problem
