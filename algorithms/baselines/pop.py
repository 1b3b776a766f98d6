"""POP: one large program as several small ones (Narayanan et al., SOSP 2021)."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Interval

from wanlab.algorithms.arrays import runs, sums
from wanlab.algorithms.by_class import class_by_class
from wanlab.algorithms.options import Count, Whole
from wanlab.algorithms.programs.methods import Method
from wanlab.algorithms.programs.most_flow import most_flow
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import TunnelScheme
from wanlab.common.arrays import Floats, Ints, ratio
from wanlab.common.processor import usable_cores
from wanlab.common.progress import track
from wanlab.topologies.scenarios import Scenario


@dataclass
class Pop(TunnelScheme):
    """Flows dealt at random into parts, each with the most flow on an equal share of every link."""

    name = "pop"
    maximizes_flow = True
    parts: Count = 4
    """The number of parts."""
    splitting: Annotated[float, Interval(ge=0, le=100)] = 0.75
    """The largest demands are halved, again and again, until there are this many more pieces for each flow."""
    solver: Method = "interior"
    """How HiGHS solves the program. `pdlp` is a first-order method, which stops at a tolerance of 0.0001."""
    seed: Whole = 1
    """Decides which flow goes to which part."""

    @class_by_class
    def allocate(self, scenario: Scenario) -> Routing:
        tunnels, demand = self.tunnels, self.problem.demand_in(scenario)
        alive, share = tunnels.alive(scenario), self.problem.capacity_in(scenario) / self.parts
        pieces = pieces_of(demand, self.splitting)
        flow_of = np.repeat(np.arange(len(demand)), pieces)
        sizes = demand[flow_of] * _shares_of(pieces)
        part_of = np.random.default_rng(self.seed).permutation(len(flow_of)) % self.parts

        def solve(part: int) -> tuple[Ints, Floats]:
            asked = sums(flow_of[part_of == part], sizes[part_of == part], len(demand))
            usable = np.flatnonzero(alive & (asked > 0)[tunnels.flow_of])
            return usable, most_flow(tunnels, usable, asked, share, self.solver)

        rates = np.zeros(len(tunnels))
        with ThreadPoolExecutor(usable_cores()) as pool:
            for usable, found in track(pool.map(solve, range(self.parts)), "pop: parts", self.parts):
                rates[usable] += found
        return tunnels.routing(rates, scenario, float(rates.sum()))


def pieces_of(demand: Floats, splitting: float) -> Ints:
    """Per flow, into how many pieces it is cut, if the largest piece is halved again and again.

    Bisection finds the size above which all are halved. What may still be cut goes to the largest of the rest.
    """

    def at(largest: float) -> Floats:
        return 2 ** np.ceil(np.log2(np.maximum(demand / largest, 1))) * (demand > 0)

    if not demand.any():
        return np.zeros(len(demand), dtype=np.int64)
    most = (1 + splitting) * np.count_nonzero(demand)
    low, high = demand.sum() / most / 2, demand.max()
    for _ in range(16):
        middle = np.sqrt(low * high)
        low, high = (low, middle) if at(middle).sum() <= most else (middle, high)
    pieces = at(high)
    order = np.argsort(-ratio(demand, pieces), kind="stable")
    before = np.cumsum(pieces[order]) - pieces[order]
    pieces[order] += (np.floor(most + 1e-9) - pieces.sum() - before).clip(0, pieces[order])
    return pieces.astype(np.int64)


def _shares_of(pieces: Ints) -> Floats:
    """Per piece, of its flow.

    >>> _shares_of(np.array([1, 3]))
    array([1.  , 0.5 , 0.25, 0.25])
    """
    count = np.repeat(pieces, pieces)
    whole = 2 ** np.floor(np.log2(count))
    return np.where(runs(0 * pieces, pieces) < 2 * whole - count, 1, 0.5) / whole
