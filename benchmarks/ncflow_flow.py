"""NCFlow against max-flow on the Zoo's large networks: total flow, speed and rules (15 minutes)."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.tools import timed, zoo_network
from wanlab.algorithms import Problem, validate
from wanlab.algorithms.baselines.max_flow import MaxFlow
from wanlab.algorithms.ncflow.scheme import NcFlow
from wanlab.algorithms.planning.rule_limits import count_rules
from wanlab.algorithms.programs.utilization import least_utilization
from wanlab.common.progress import track
from wanlab.common.writing import make_folder, replacing
from wanlab.topologies import Scenario, generate_demands

NETWORKS = ("Uninett2010", "Interoute", "Deltacom", "DialtelecomCz", "TataNld", "Colt", "Cogentco")
MODELS = ("gravity", "uniform", "bimodal", "poisson")
SCALES = (1, 2, 4, 8, 16, 32, 64, 128)
"""Of a matrix that the best routing carries at 10% utilisation."""


def cases(name: str) -> Iterator[dict[str, Any]]:
    network = zoo_network(name)
    all_pairs = Problem(network, generate_demands(network, "uniform", 1))
    ncflow = NcFlow()
    ncflow.prepare(all_pairs)
    for model in MODELS:
        demands = generate_demands(network, model, 1)
        demands = demands.scaled(0.1 / least_utilization(network, demands))
        # max-flow is given only the pairs that have demand, which keeps its LP small.
        max_flow = MaxFlow()
        max_flow.prepare(Problem(network, demands, tunnel_rule=all_pairs.route_tables["default"]))
        for scale in SCALES:
            scenario = Scenario(rates=tuple((all_pairs.demands.rates_from(demands) * scale).tolist()))
            ours, seconds = timed(ncflow.allocate, scenario)
            # max-flow cannot carry more than all the demand, so where NCFlow does that it need not be run.
            best, best_seconds = demands.total * scale, np.nan
            if ours.rates.sum() < 0.9999 * best:
                theirs, best_seconds = timed(
                    max_flow.allocate, Scenario(rates=tuple((demands.rates * scale).tolist()))
                )
                best = theirs.rates.sum()
            row = {
                "network": name,
                "nodes": len(network.nodes),
                "model": model,
                "scale": scale,
                "seconds": seconds,
            }
            yield row | {"relative_flow": ours.rates.sum() / best, "speedup": best_seconds / seconds}
        if model == "gravity":
            validate(all_pairs, scenario, ours)
            rules = [sum(count_rules(routing, network.nodes).values()) for routing in (ours, theirs)]
            print(
                f"{name}: {rules[0]:,} rules against {rules[1]:,}, {rules[1] / rules[0]:.2f} times fewer",
                flush=True,
            )


def main() -> None:
    table = pd.DataFrame(
        [case for name in NETWORKS for case in track(cases(name), name, len(MODELS) * len(SCALES))]
    )
    make_folder(Path("results/bench"))
    with replacing(Path("results/bench"), "ncflow-flow.csv") as file:
        table.to_csv(file, index=False)
    flow = table["relative_flow"]
    print(f"{len(table)} cases: median flow {flow.median():.2%} of max-flow's, least {flow.min():.2%}")
    print(
        f"at least 80% in {(flow >= 0.8).mean():.1%} of them; "
        f"median at scales 16 to 128 {flow[table['scale'] >= 16].median():.2%}"
    )
    large = table[(table["nodes"] >= 140) & (table["scale"] >= 16)]
    print(f"140 nodes or more, scales 16 to 128: median speed-up {large['speedup'].median():.1f}")
    print(large.groupby("network")[["speedup", "seconds", "relative_flow"]].median().round(3))
