"""Shortest paths by link weight, split evenly at every node (OSPF with ECMP)."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse.csgraph import dijkstra

from wanlab.algorithms.models.fluid import admitted_rates, max_utilization
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.paths.graph import length_matrix, link_ends, link_lengths
from wanlab.algorithms.routing import Match, Routing, Segment, Split
from wanlab.algorithms.scheme import Scheme
from wanlab.common.arrays import Floats
from wanlab.topologies.network import Network
from wanlab.topologies.scenarios import Scenario

TIE = 1 + 1e-12
"""A path that is longer by no more than this factor is as short."""


class Ecmp(Scheme):
    """Even splits over shortest paths at every node, recomputed after a failure."""

    name = "ecmp"

    def allocate(self, scenario: Scenario) -> Routing:
        problem = self.problem
        lengths = np.where(scenario.alive(problem.network), link_lengths(problem.network, "weight"), np.inf)
        splits = ecmp_splits(problem.network, lengths, dict.fromkeys(flow.target for flow in problem.demands))
        demand, capacity = problem.demand_in(scenario), problem.capacity_in(scenario)
        forwarding = Forwarding(problem.network, problem.demands, Routing(demand, splits))
        # ECMP has no admission control of its own. It admits what its paths carry, shared fairly.
        peak = max_utilization(forwarding.offered(demand, np.ones(len(capacity))), capacity)
        return Routing(admitted_rates(problem, forwarding, demand, capacity), splits, objective=peak)


def ecmp_splits(network: Network, lengths: Floats, targets: Iterable[str]) -> list[Split]:
    tails, heads = link_ends(network)
    towards = length_matrix(network, lengths).T.tocsr()
    segments = [Segment(link.arc) for link in network.links]
    splits = []
    for target in targets:
        distance = dijkstra(towards, indices=network.node_index[target])
        through = lengths + distance[heads]
        next_hops: dict[str, list[Segment]] = {}
        for link in np.flatnonzero(np.isfinite(through) & (through <= distance[tails] * TIE)):
            next_hops.setdefault(network.links[link].source, []).append(segments[link])
        match = Match(target=target)
        splits += [Split(node, match, tuple(hops), (1.0,) * len(hops)) for node, hops in next_hops.items()]
    return splits
