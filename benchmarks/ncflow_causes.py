"""Why the published NCFlow carries less than our priced form: its courses, or its lack of prices (30 seconds)."""

from benchmarks.tools import zoo_network
from wanlab.algorithms import Problem
from wanlab.algorithms.ncflow.clustered import OverClusters
from wanlab.algorithms.programs.utilization import least_utilization
from wanlab.topologies import Scenario, generate_demands


def main() -> None:
    for name in ("Uninett2010", "TataNld"):
        network = zoo_network(name)
        demands = generate_demands(network, "gravity", 1)
        demands, flows = demands.scaled(3.2 / least_utilization(network, demands)), {}
        for courses in ("our", "the paper's"):
            form = OverClusters(Problem(network, demands), courses == "our", iterations=6, min_gain=0)
            form.contract("modularity", None, seed=1)
            for priced in (True, False):
                form.priced = priced
                routing, _ = form.allocate(Scenario(), demands.rates, network.capacities)
                flows[f"{courses} courses {'with' if priced else 'without'} prices"] = routing.rates.sum()
        best = max(flows.values())
        print(
            f"{name}, gravity × 32:", "; ".join(f"{label} {flow / best:.1%}" for label, flow in flows.items())
        )
