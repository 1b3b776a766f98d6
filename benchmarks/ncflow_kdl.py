"""NCFlow on Kdl, the Zoo's largest network, with demand between all pairs (1 minute)."""

from benchmarks.tools import costing, zoo_network
from wanlab.algorithms import Problem, validate
from wanlab.algorithms.ncflow.scheme import NcFlow
from wanlab.algorithms.planning.rule_limits import count_rules
from wanlab.topologies import Scenario, generate_demands


def main() -> None:
    network = zoo_network("Kdl")
    problem, ncflow = Problem(network, generate_demands(network, "gravity", 50_000)), NcFlow()
    with costing() as offline:
        ncflow.prepare(problem)
    with costing() as online:
        routing = ncflow.allocate(Scenario())
    print(f"{len(problem.demands):,} flows: offline {offline}; an allocation {online}")
    print(f"carries {routing.rates.sum() / problem.demands.total:.1%}", flush=True)
    with costing() as checking:
        validate(problem, Scenario(), routing)
        rules = sum(count_rules(routing, network.nodes).values())
    print(f"validating it and counting its {rules:,} rules: {checking}")
