"""NCFlow's time against the fastest way to solve the path program, by network and load (5 minutes)."""

import statistics
from collections import defaultdict
from itertools import pairwise

import pulp

from benchmarks.tools import limited, timed, zoo_network
from wanlab.algorithms import Problem, Scheme
from wanlab.algorithms.baselines.max_flow import MaxFlow
from wanlab.algorithms.ncflow.scheme import NcFlow
from wanlab.algorithms.programs.utilization import least_utilization
from wanlab.topologies import Scenario, generate_demands, load_network
from wanlab.topologies.demand_models import random_demands

NETWORKS, SCALES = ("Uninett2010", "TataNld", "Colt"), (1, 4, 16, 64)
SOLVERS = ("interior-only", "dual", "primal", "pdlp")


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


def fastest_program(problem: Problem, scenario: Scenario) -> tuple[float, float, str]:
    """Seconds, flow and solver. Each solver is stopped once it is slower than the best so far."""
    best = (600.0, 0.0, "none")
    for solver in SOLVERS:
        scheme = MaxFlow(solver=solver)  # type: ignore[arg-type]
        scheme.prepare(problem)
        if found := limited(scheme, scenario, best[0] + 0.1):
            best = min(best, (found.seconds, found.flow, solver))
    return best


def prepared(problem: Problem) -> dict[str, Scheme]:
    schemes: dict[str, Scheme] = {form: NcFlow(form=form) for form in ("priced", "paper", "any-path")}
    for scheme in schemes.values():
        scheme.prepare(problem)
    return schemes


def main() -> None:
    speedups = defaultdict(list)
    for name in NETWORKS:
        network = zoo_network(name)
        demands = generate_demands(network, "gravity", 1)
        problem = Problem(network, demands.scaled(0.1 / least_utilization(network, demands)))
        schemes = prepared(problem)
        for scale in SCALES:
            scenario = Scenario(rates=tuple(problem.demands.rates * scale))
            seconds, flow, solver = fastest_program(problem, scenario)
            print(f"{name} × {scale}: {solver} {seconds:.2f} s", end="")
            for form, scheme in schemes.items():
                found = limited(scheme, scenario, 60)
                assert found
                speedups[form].append(seconds / found.seconds)
                print(f"; {form} {speedups[form][-1]:.1f} times as fast, {found.flow / flow:.1%}", end="")
            print(flush=True)
    for form, own in speedups.items():
        print(f"{form}: median speed-up {statistics.median(own):.1f}, from {min(own):.1f} to {max(own):.1f}")
    overloaded = Problem(
        network, problem.demands.scaled(SCALES[-1]), tunnel_rule=problem.route_tables["default"]
    )
    print(f"the last case as a plain PuLP model: {timed(plain_pulp, overloaded)[1]:.1f} s")
    few_flows()


def few_flows() -> None:
    for name, count in (
        ("sndlib/newyork", 20),
        ("zoo/Geant2012", 1000),
        ("zoo/Surfnet", 0),
        ("zoo/TataNld", 3000),
    ):
        network = load_network(name, capacity=1000)
        demands = random_demands(network, count) if count else generate_demands(network, "gravity", 1)
        problem = Problem(network, demands.scaled(6.4 / least_utilization(network, demands)))
        flows, seconds = [], []
        for scheme in (NcFlow(), MaxFlow()):
            scheme.prepare(problem)
            runs = [timed(scheme.allocate, Scenario()) for _ in range(5)]
            flows.append(runs[0][0].rates.sum())
            seconds.append(statistics.median(each for _, each in runs))
        print(
            f"{name}, {len(demands)} flows: {flows[0] / flows[1]:.1%} of max-flow's flow "
            f"in {seconds[0] / seconds[1]:.2f} times its time"
        )
