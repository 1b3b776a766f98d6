"""Percentile targets that no allocation can meet."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from wanlab.algorithms.models.percentile import highest_beta
from wanlab.algorithms.paths.graph import connected_flows
from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Flags, Ints
from wanlab.topologies.scenarios import PROBABILITY_SLACK, Scenario


def unreachable_targets(problem: Problem, connected: Callable[[Scenario], Flags]) -> Iterator[str]:
    """A warning for each such class, with the cause and the highest β within reach."""
    served = np.array([connected(each) | (problem.demand_in(each) == 0) for each in problem.scenarios])
    covered = float(problem.probabilities.sum())
    for each in problem.demands.classes:
        flows = np.flatnonzero(problem.demands.in_class(each))
        highest = highest_beta(served[:, flows], problem.probabilities)
        if highest >= each.beta - PROBABILITY_SLACK:
            continue
        causes = []
        if covered < each.beta - PROBABILITY_SLACK:
            causes.append(f"the scenarios cover only {_rounded_down(covered)} of the probability")
        if highest < covered - PROBABILITY_SLACK:
            causes.append(_why_cut_off(problem, flows, served, min(each.beta, covered)))
        of_class = f" for class {each.name!r}" if len(problem.demands.classes) > 1 else ""
        yield (
            f"beta {each.beta:g} cannot be met{of_class}, so PercLoss is 100%: {', and '.join(causes)}. "
            f"The highest reachable beta is {_rounded_down(highest)}."
        )


def _why_cut_off(problem: Problem, flows: Ints, served: Flags, beta: float) -> str:
    joined = np.array(
        [
            connected_flows(problem.network, problem.demands, each) | (problem.demand_in(each) == 0)
            for each in problem.scenarios
        ]
    )
    by_network = highest_beta(joined[:, flows], problem.probabilities) < beta - PROBABILITY_SLACK
    chances = problem.probabilities @ (joined if by_network else served)[:, flows]
    worst = problem.demands.flows[flows[np.argmin(chances)]]
    flow = f"the flow from {worst.source!r} to {worst.target!r}"
    if by_network:
        return f"{flow} is disconnected too often, under any scheme"
    return f"{flow} is disconnected too often on this scheme's paths, though the network has others"


def _rounded_down(probability: float) -> str:
    return f"{math.floor((probability + PROBABILITY_SLACK) * 1e6) / 1e6:g}"
