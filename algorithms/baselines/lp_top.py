"""LP-top, or demand pinning (Namyar et al., HotNets 2022; named so by Xu et al., SIGCOMM 2023)."""

import math
from dataclasses import dataclass

import numpy as np

from wanlab.algorithms.by_class import class_by_class
from wanlab.algorithms.options import Share
from wanlab.algorithms.programs.methods import Method
from wanlab.algorithms.programs.most_flow import most_flow
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import TunnelScheme
from wanlab.algorithms.tunnels import room_left, shrunk_to_fit
from wanlab.topologies.scenarios import Scenario


@dataclass
class LpTop(TunnelScheme):
    """Small demands on their shortest tunnels, and the most flow for the largest in what is left."""

    name = "lp-top"
    maximizes_flow = True
    top: Share = 0.1
    """The share of the flows, by number, that the program routes."""
    solver: Method = "interior"
    """How HiGHS solves the program. `pdlp` is a first-order method, which stops at a tolerance of 0.0001."""

    @class_by_class
    def allocate(self, scenario: Scenario) -> Routing:
        tunnels, demand = self.tunnels, self.problem.demand_in(scenario)
        capacity, alive = self.problem.capacity_in(scenario), np.flatnonzero(tunnels.alive(scenario))
        is_large = np.zeros(len(demand), dtype=bool)
        is_large[np.argsort(-demand, kind="stable")[: math.ceil(self.top * np.count_nonzero(demand))]] = True
        of_large, is_first = is_large[tunnels.flow_of[alive]], np.diff(tunnels.flow_of[alive], prepend=-1) > 0
        pinned, routed = alive[is_first & ~of_large], alive[of_large]

        rates, crossing = np.zeros(len(tunnels)), tunnels.incidence[:, pinned]
        rates[pinned] = shrunk_to_fit(demand[tunnels.flow_of[pinned]], crossing, capacity)
        room = room_left(capacity, crossing @ rates[pinned])
        rates[routed] = most_flow(tunnels, routed, demand, room, self.solver)
        return tunnels.routing(rates, scenario, float(rates.sum()))
