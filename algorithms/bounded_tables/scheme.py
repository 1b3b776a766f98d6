"""Maximum flow under a limit on each switch's rules."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Interval

from wanlab.algorithms.bounded_tables import rounding
from wanlab.algorithms.bounded_tables.any_path import generated_paths
from wanlab.algorithms.bounded_tables.flow_lp import MAX_EXACT_PATHS, PathSet
from wanlab.algorithms.options import Count, Whole
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.smoothed_packing import compile_responses
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import Scheme
from wanlab.common.arrays import Floats
from wanlab.topologies.scenarios import Scenario


class _PathLimited(Scheme):
    """A path takes one rule at each of its nodes. Flows on one route share a label, so it may need fewer."""

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        self._room = np.array(
            [problem.table_room.get(node, np.inf) for node in problem.network.nodes], dtype=float
        )
        if getattr(self, "paths", "tunnels") == "tunnels" and len(problem.tunnels) > MAX_EXACT_PATHS:
            compile_responses()  # like finding the tunnels, it is offline work

    def allocate(self, scenario: Scenario) -> Routing:
        self._last = paths = self._paths(self.problem.demand_in(scenario), self.problem.capacity_in(scenario))
        self._rates = rates = self._choose(paths)
        return paths.tunnels.sparse_routing(rates, float(rates @ paths.worth))

    def _paths(self, demand: Floats, capacity: Floats) -> PathSet:
        return PathSet(self.problem.tunnels, demand, capacity, self._room)

    @abstractmethod
    def _choose(self, paths: PathSet) -> Floats:
        """A rate for each path."""

    def details(self) -> dict[str, Any]:
        """The quantities of the paper's Figures 3, 5 and 7, for the last allocation."""
        paths, used = self._last, np.flatnonzero(self._rates)
        unlimited, ranks = (
            paths.unlimited().bound,
            used - np.array(paths.tunnels.starts)[paths.flow_of[used]],
        )
        even_need = (
            len(paths.demand) * (paths.tunnels.hops[used].sum() / max(1, len(used)) + 1) / len(self._room)
        )
        return {
            "share_of_unlimited": float(self._rates @ paths.worth / unlimited) if unlimited else None,
            "paths_by_rank": np.bincount(ranks).tolist(),
            "normalized_table_size": float(self._room.mean() / even_need),
        }


@dataclass
class BoundedTables(_PathLimited):
    """The most flow that the switches' tables have room for, by rounding an LP."""

    name = "bounded-tables"
    maximizes_flow = True
    algorithm: Annotated[int, Interval(ge=1, le=3)] = 3
    """The paper's algorithm. 1 and 2 are its provable forms, which scale all flow down and may not fit the tables."""
    paths: Literal["tunnels", "any"] = "tunnels"
    """Whether it keeps to the tunnels, or may take any path."""
    draws: Count = 4
    """The number of random roundings, of which the best is kept."""
    seed: Whole = 1
    """Decides the roundings."""

    def _paths(self, demand: Floats, capacity: Floats) -> PathSet:
        if self.paths == "any":
            return generated_paths(self.problem.network, self.problem.demands, demand, capacity, self._room)
        return super()._paths(demand, capacity)

    def _choose(self, paths: PathSet) -> Floats:
        random = np.random.default_rng(self.seed)
        if self.algorithm < 3:
            rates, fractional = (rounding.algorithm_1 if self.algorithm == 1 else rounding.algorithm_2)(
                paths, random
            )
        else:
            fractional = paths.fractional()
            starts = [rounding.drawn(paths, fractional, random) for _ in range(self.draws)]
            starts.append(fractional.used * paths.path_capacity)
            is_small = len(paths.flow_of) <= MAX_EXACT_PATHS
            starts.append(_greedy(paths) if is_small else rounding.cornered(paths, fractional, random))
            filled = (
                rounding.refilled(paths, paths.within_limits(rounding.trimmed(paths, each)), fractional)
                for each in starts
            )
            rates = paths.best_rates(np.flatnonzero(max(filled, key=lambda each: each @ paths.worth)))
        self.lp_bound = fractional.bound
        return rates

    def details(self) -> dict[str, Any]:
        return super().details() | {"lp_bound": self.lp_bound}


@dataclass(eq=False)
class BoundedTablesGreedy(_PathLimited):
    """The most flow without limits, and then the smallest paths removed until the tables fit."""

    name = "bounded-tables-greedy"
    maximizes_flow = True
    start: Literal["solver", "shortest", "random", "longest"] = "solver"
    """Which of the optima without limits it starts from. The paper does not say, and the result depends on it."""
    seed: Whole = 1
    """For `start: random`: decides the draw."""

    def _choose(self, paths: PathSet) -> Floats:
        hops, drawn = paths.tunnels.hops, np.random.default_rng(self.seed).random(len(paths.tunnels))
        reluctances = {"shortest": hops, "random": drawn, "longest": hops.max(initial=0) + 1 - hops}
        return _greedy(paths, reluctances.get(self.start))


def _greedy(paths: PathSet, reluctance: Floats | None = None) -> Floats:
    unlimited = paths.unlimited(reluctance)
    rates = unlimited.used * paths.path_capacity
    if len(rates) > MAX_EXACT_PATHS:
        # The first-order method spreads a flow over equally good paths. A vertex would not, and would be spared rules.
        rates = rounding.drawn(paths, unlimited, np.random.default_rng(1))
    return rounding.trimmed(paths, paths.within_limits(rates))
