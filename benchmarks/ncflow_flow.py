"""The flow of NCFlow's forms against max-flow's, in 224 cases on seven of the Zoo's large networks (15 minutes)."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.tools import zoo_network
from wanlab.algorithms import Problem, validate
from wanlab.algorithms.baselines.max_flow import MaxFlow
from wanlab.algorithms.ncflow.clustering import usual_count
from wanlab.algorithms.ncflow.scheme import NcFlow
from wanlab.algorithms.planning.rule_limits import count_rules
from wanlab.algorithms.programs.utilization import least_utilization
from wanlab.common.progress import track
from wanlab.common.writing import make_folder, replacing
from wanlab.topologies import Network, Scenario, generate_demands

NETWORKS = ("Uninett2010", "Interoute", "Deltacom", "DialtelecomCz", "TataNld", "Colt", "Cogentco")
MODELS = ("gravity", "uniform", "bimodal", "poisson")
SCALES = (1, 2, 4, 8, 16, 32, 64, 128)
"""Of a matrix that the best routing carries at 10% utilisation."""


def forms(network: Network) -> dict[str, NcFlow]:
    """The last three each take away one thing that may hold the published form back."""
    return {
        "priced": NcFlow(form="priced"),
        "any-path": NcFlow(form="any-path"),
        "paper": NcFlow(form="paper"),
        "paper, no early stop": NcFlow(form="paper", min_gain=0),
        "paper, 12 iterations": NcFlow(form="paper", min_gain=0, iterations=12),
        "paper, a third of the clusters": NcFlow(form="paper", clusters=usual_count(network, 1)),
    }


def cases(name: str) -> Iterator[dict[str, Any]]:
    network = zoo_network(name)
    all_pairs, schemes = Problem(network, generate_demands(network, "uniform", 1)), forms(network)
    for scheme in schemes.values():
        scheme.prepare(all_pairs)
    for model in MODELS:
        demands = generate_demands(network, model, 1)
        demands = demands.scaled(0.1 / least_utilization(network, demands))
        max_flow = MaxFlow(solver="interior-only")
        max_flow.prepare(Problem(network, demands, tunnel_rule=all_pairs.route_tables["default"]))
        for scale in SCALES:
            scenario = Scenario(rates=tuple((all_pairs.demands.rates_from(demands) * scale).tolist()))
            routings = {label: scheme.allocate(scenario) for label, scheme in schemes.items()}
            # max-flow cannot carry more than all the demand, so where the priced form does that it need not be run.
            best = demands.total * scale
            if routings["priced"].rates.sum() < 0.9999 * best:
                theirs = max_flow.allocate(Scenario(rates=tuple((demands.rates * scale).tolist())))
                best = theirs.rates.sum()
            shares = {label: routing.rates.sum() / best for label, routing in routings.items()}
            yield {"network": name, "model": model, "scale": scale} | shares
        if model == "gravity":
            validate(all_pairs, scenario, routings["priced"])
            counted = {label: routings[label] for label in ("priced", "paper", "any-path")} | {
                "max-flow": theirs
            }
            rules = {label: sum(count_rules(each, network.nodes).values()) for label, each in counted.items()}
            print(f"{name}: rules {rules}", flush=True)


def main() -> None:
    table = pd.DataFrame(
        [case for name in NETWORKS for case in track(cases(name), name, len(MODELS) * len(SCALES))]
    )
    make_folder(Path("results/bench"))
    with replacing(Path("results/bench"), "ncflow-flow.csv") as file:
        table.to_csv(file, index=False)
    shares = 100 * table.set_index(["network", "model", "scale"])
    print(f"Per cent of max-flow's flow, in {len(shares)} cases:")
    print(shares.agg(["median", "min"]).T.assign(cases_at_98=(shares >= 98).mean()).round(2).to_string())
    for key in ("scale", "model", "network"):
        print(shares.groupby(key).median().round(1).to_string())
