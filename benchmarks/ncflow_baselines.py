"""max-flow by each HiGHS method and as a plain PuLP model, beside NCFlow's two forms (1 minute)."""

from collections import defaultdict
from itertools import pairwise
from typing import get_args

import pulp

from benchmarks.tools import timed, zoo_network
from wanlab.algorithms import Problem
from wanlab.algorithms.baselines.max_flow import MaxFlow
from wanlab.algorithms.ncflow.scheme import NcFlow
from wanlab.algorithms.programs.linear import Method
from wanlab.algorithms.programs.utilization import least_utilization
from wanlab.topologies import Scenario, generate_demands


def plain_pulp(problem: Problem) -> float:
    model, tunnels = pulp.LpProblem("max_flow", pulp.LpMaximize), problem.tunnels
    rates = [model.add_variable(f"f{tunnel}", 0) for tunnel in range(len(tunnels))]
    model += pulp.lpSum(rates)
    for place, flow in enumerate(problem.demands):
        model += pulp.lpSum(rates[tunnel] for tunnel in tunnels.of_flow(place)) <= flow.demand
    crossing = defaultdict(list)
    for rate, route in zip(rates, tunnels.routes, strict=True):
        for arc in pairwise(route):
            crossing[arc].append(rate)
    for link in problem.network.links:
        model += pulp.lpSum(crossing[link.arc]) <= link.capacity
    model.solve(pulp.HiGHS(msg=False))
    return pulp.value(model.objective)


def main() -> None:
    network = zoo_network("Colt")
    demands = generate_demands(network, "gravity", 1)
    problem = Problem(network, demands.scaled(3.2 / least_utilization(network, demands)))
    schemes = {"ncflow": NcFlow(), "ncflow, form: paper": NcFlow(form="paper")}
    found = {}
    for label, scheme in (
        schemes | {f"max-flow, {method}": MaxFlow(solver=method) for method in get_args(Method)}
    ).items():
        scheme.prepare(problem)
        routing, seconds = timed(scheme.allocate, Scenario())
        found[label] = routing.rates.sum(), seconds
    found["plain PuLP"] = timed(plain_pulp, problem)
    for label, (flow, seconds) in found.items():
        relative = f"{flow / found['plain PuLP'][0]:8.2%} of the flow, "
        relative += f"{seconds / found['ncflow'][1]:5.1f} times ncflow's time"
        print(f"Colt, gravity × 32, {label:<24}{relative} ({seconds:.2f} s)", flush=True)
