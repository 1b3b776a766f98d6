"""Flexile's offline and online steps, against its integer program (3 minutes)."""

import statistics
import time

from benchmarks.tools import costing, flexile_files
from wanlab.algorithms.flexile.scheme import Flexile, FlexileIp
from wanlab.experiments import load_experiment


def main() -> None:
    for name, beta in (("tinet", 0.99), ("ibm", 0.999)):
        problem = load_experiment(flexile_files(name) | {"beta": beta, "schemes": ["flexile"]}).problem
        flexile = Flexile()
        with costing() as offline:
            flexile.prepare(problem)
        losses = [f"{each['penalty']:.4f}" for each in flexile.details()["decomposition"]]
        print(
            f"{name}: offline {offline}; PercLoss by iteration {', '.join(losses)}; gap {flexile.details()['gap']:.4f}"
        )

    online = []
    for scenario in problem.scenarios:
        began = time.perf_counter()
        flexile.allocate(scenario)
        online.append(1000 * (time.perf_counter() - began))
    print(f"ibm: online median {statistics.median(online):.0f} ms, slowest {max(online):.0f} ms")

    exact = FlexileIp(time_limit=max(30, 20 * offline.seconds))
    with costing() as integer:
        exact.prepare(problem)
    at_least = "more than " if exact.details()["time_limit_hit"] else ""
    print(
        f"ibm: flexile-ip {integer}, {exact.details()}: {at_least}{integer.seconds / offline.seconds:.0f} times as long"
    )
