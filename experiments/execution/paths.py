"""The paths that are kept of a scenario's plan, so that the report can show them."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wanlab.algorithms.models.flow_paths import heaviest_paths
from wanlab.algorithms.planning.planner import Plan
from wanlab.algorithms.problem import Problem
from wanlab.topologies.routes import Route, numbers_of

PATHS_A_FLOW = 8
_FLOWS_A_SCHEME, _FEWEST_FLOWS, _MOST_FLOWS = 60_000, 20, 2000


def kept_paths(problem: Problem, plan: Plan) -> NDArray[Any]:
    """Of the flows that lose most, then of the largest: rows of `flow`, `share`, and `route` as node numbers.

    A node that is reached by a later one of parallel links is followed by `#` and that link's number.
    """
    count = min(max(_FLOWS_A_SCHEME // len(problem.scenarios), _FEWEST_FLOWS), _MOST_FLOWS)
    chosen = np.lexsort((-plan.prediction.demand, -plan.prediction.loss.round(6)))[:count]
    written = _writer(problem.network.nodes)
    rows = [
        (flow, share, written(route))
        for flow, share, route in heaviest_paths(plan.forwarding, sorted(chosen.tolist()), PATHS_A_FLOW)
    ]
    longest = max((len(route) for *_, route in rows), default=1)
    return np.array(rows, dtype=[("flow", "i4"), ("share", "f8"), ("route", f"S{longest}")])


@lru_cache(maxsize=1)
def _writer(nodes: tuple[str, ...]) -> Callable[[Route], str]:
    number = {node: str(place) for place, node in enumerate(nodes)}

    @lru_cache(maxsize=2**15)
    def written(route: Route) -> str:
        hops = zip(route, (1, *numbers_of(route)), strict=True)
        return " ".join(number[node] if link == 1 else f"{number[node]}#{link}" for node, link in hops)

    return written
