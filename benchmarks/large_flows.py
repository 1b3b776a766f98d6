"""Large flows on the Rocketfuel networks, in the paper's set-up, as the mean of 10 seeds (6 minutes)."""

from typing import Any

import pandas as pd

from benchmarks.tools import dataset
from wanlab.algorithms import Problem
from wanlab.algorithms.large_flows.scheme import LargeFlows
from wanlab.common.progress import track
from wanlab.topologies import Network, load_network
from wanlab.topologies.demands import SCATTERED
from wanlab.topologies.prefix_model import large_flow_demands

SYSTEMS = ("1221", "1755", "6461", "1239")
SEEDS, PAIRS = 10, 30
CASES: dict[str, tuple[int, dict[str, Any]]] = {
    "default, source and destination": (32, {}),
    "lfra, source and destination": (32, {"rounding": "lfra"}),
    "lfra, destination": (0, {"rounding": "lfra"}),
    "lfra, any path": (32, {"rounding": "lfra", "k": "any"}),
}
"""The prefix length, and the scheme's options."""


def trial(network: Network, seed: int, prefix_length: int, options: dict[str, Any]) -> dict[str, Any]:
    scheme = LargeFlows(seed=seed, load="both", **options)
    demands = large_flow_demands(network, PAIRS, prefix_length, seed)
    # The paper's background is that of a link's two directions together.
    halved = [flow.demand / (2 if flow.hosts == SCATTERED else 1) for flow in demands]
    scheme.prepare(Problem(network, demands.with_rates(halved)))
    return scheme.details()


def main() -> None:
    rows = []
    for system in SYSTEMS:
        network = load_network(dataset(f"rocketfuel/{system}")).largest_component()
        for seed in track(range(1, SEEDS + 1), f"AS {system}"):
            rows += [
                {"system": system, "case": name, **trial(network, seed, *case)}
                for name, case in CASES.items()
            ]
    table = pd.DataFrame(rows)
    columns = ["performance_ratio", "ospf_performance_ratio", "lsas", "configured_hops"]
    columns += ["decision_seconds", "path_seconds"]
    print(table.groupby(["case", "system"])[columns].mean().round(3).to_string())
    means = table.groupby("case")[columns].mean()
    print(means.round(3).to_string())
    every_hop = means["configured_hops"]["lfra, any path"]
    for name in ("lfra, source and destination", "default, source and destination"):
        print(f"{name}: {1 - means['lsas'][name] / every_hop:.1%} fewer LSAs than every hop of any path")
