"""Flexile's offline step against its integer program, both without the perfect scenarios (4 minutes)."""

import statistics
from dataclasses import replace

from benchmarks.tools import flexile_files, timed
from wanlab.algorithms.flexile.scheme import Flexile, FlexileIp
from wanlab.experiments import load_experiment
from wanlab.topologies import Scenario

CASES = (
    ("sprint", 0.999, 1),
    ("b4", 0.99, 1.5),
    ("ibm", 0.999, 1),
    ("ibm", 0.999, 1.3),
    ("ibm", 0.99, 1.7),
    ("tinet", 0.99, 1),
)
"""Network, β and the scale of its demands."""
LIMIT_SECONDS = 30


def main() -> None:
    for name, beta, scale in CASES:
        problem = load_experiment(flexile_files(name) | {"beta": beta, "schemes": ["flexile"]}).problem
        problem = replace(problem, demands=problem.demands.scaled(scale))
        print(f"{name} × {scale}, β {beta}: {len(problem.demands)} flows, {len(problem.scenarios)} scenarios")
        _ = problem.tunnels
        flexile = Flexile(iterations=5)  # as published
        for scheme in (flexile, FlexileIp(time_limit=LIMIT_SECONDS)):
            seconds = timed(scheme.prepare, problem)[1]
            loss, gap = scheme.allocate(Scenario()).objective, scheme.details()["gap"]
            print(
                f"  {scheme.name:<11}{seconds:7.2f} s; PercLoss {loss:.2%}, at most {gap:.2%} too high",
                flush=True,
            )
        if (name, scale) == ("ibm", 1):
            online = [1000 * timed(flexile.allocate, scenario)[1] for scenario in problem.scenarios]
            print(f"  online: median {statistics.median(online):.0f} ms, slowest {max(online):.0f} ms")
