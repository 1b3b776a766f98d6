"""The default ncflow on Kdl's 754 nodes, with demand between all pairs, to a proven gap (1 minute)."""

import resource

from benchmarks.tools import dataset, timed
from wanlab.algorithms import Problem, validate
from wanlab.algorithms.ncflow.scheme import NcFlow
from wanlab.topologies import Scenario, generate_demands, load_network


def at_scale(name: str, loads: dict[str, tuple[float, ...]], gaps: tuple[float | None, ...]) -> None:
    """`loads` are total demands, by model."""
    network = load_network(dataset(f"node-link/{name}.json"))
    for model, totals in loads.items():
        problem, ncflow = Problem(network, generate_demands(network, model, 1)), NcFlow()
        print(
            f"{name}, {model}, {len(problem.demands):,} flows: offline {timed(ncflow.prepare, problem)[1]:.1f} s"
        )
        for total in totals:
            scenario = Scenario(rates=tuple((problem.demands.rates * total).tolist()))
            for gap in gaps:
                ncflow = NcFlow(gap=gap)
                ncflow.prepare(problem)
                routing, seconds = timed(ncflow.allocate, scenario)
                carried, bound = routing.rates.sum(), ncflow.details()["upper_bound"]
                print(
                    f"  gap {gap or 'by default'}: carries {carried / total:.1%} in {seconds:.1f} s, proven within "
                    f"{1 - carried / bound:.2%}; {len(routing.splits):,} splits; peak so far {_gigabytes():.2f} GB",
                    flush=True,
                )
    print(
        f"validating the last: {timed(validate, problem, scenario, routing)[1]:.0f} s; peak {_gigabytes():.2f} GB"
    )


def _gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def main() -> None:
    at_scale("Kdl", {"gravity": (7e5, 1e6, 1.5e6), "uniform": (6e5, 1e6)}, (0.03, None))
