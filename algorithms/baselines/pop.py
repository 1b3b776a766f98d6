"""POP: one large program as several small ones (Narayanan et al., SOSP 2021)."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Interval

from wanlab.algorithms.arrays import sums
from wanlab.algorithms.options import Count, Whole
from wanlab.algorithms.programs.methods import Method
from wanlab.algorithms.programs.most_flow import most_flow
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import TunnelScheme
from wanlab.common.arrays import Floats, Ints
from wanlab.common.progress import track
from wanlab.topologies.scenarios import Scenario


@dataclass
class Pop(TunnelScheme):
    """Flows dealt at random into parts, each with the most flow on an equal share of every link."""

    name = "pop"
    maximizes_flow = True
    parts: Count = 4
    splitting: Annotated[float, Interval(ge=0, le=100)] = 0.75
    """The largest demands are halved, again and again, until there are this many more pieces for each flow."""
    solver: Method = "interior"
    seed: Whole = 1

    def allocate(self, scenario: Scenario) -> Routing:
        tunnels, demand = self.tunnels, self.problem.demand_in(scenario)
        alive, share = tunnels.alive(scenario), self.problem.capacity_in(scenario) / self.parts
        pieces = pieces_of(demand, self.splitting)
        flow_of = np.repeat(np.arange(len(demand)), pieces)
        part_of = np.random.default_rng(self.seed).permutation(len(flow_of)) % self.parts

        def solve(part: int) -> tuple[Ints, Floats]:
            own = flow_of[part_of == part]
            asked = sums(own, demand[own] / pieces[own], len(demand))
            usable = np.flatnonzero(alive & (asked > 0)[tunnels.flow_of])
            return usable, most_flow(tunnels, usable, asked, share, self.solver)

        rates = np.zeros(len(tunnels))
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            for usable, found in track(pool.map(solve, range(self.parts)), "pop: parts", self.parts):
                rates[usable] += found
        return tunnels.routing(rates, scenario, float(rates.sum()))


def pieces_of(demand: Floats, splitting: float) -> Ints:
    """Per flow, into how many equal pieces it is cut. The size of the largest piece is found by bisection."""

    def at(largest: float) -> Floats:
        return 2 ** np.ceil(np.log2(np.maximum(demand / largest, 1))) * (demand > 0)

    if not demand.any():
        return np.zeros(len(demand), dtype=np.int64)
    most = (1 + splitting) * np.count_nonzero(demand)
    low, high = demand.sum() / most / 2, demand.max()
    for _ in range(16):
        middle = np.sqrt(low * high)
        low, high = (low, middle) if at(middle).sum() <= most else (middle, high)
    return at(high).astype(np.int64)
