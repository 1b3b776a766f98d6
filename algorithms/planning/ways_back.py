"""Routes for TCP's acknowledgements. A plan need not have any from a flow's target to its source."""

import networkx as nx
import numpy as np

from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Match, Routing, Segment, Split
from wanlab.topologies.addresses import ACKS
from wanlab.topologies.network import Arc

_PRIORITY = 1001
"""Above any ACL entry of a scheme's."""


def with_ways_back(
    routing: Routing, problem: Problem, classes: frozenset[str], down: frozenset[Arc]
) -> Routing:
    """For the flows of these classes. Acknowledgements carry a mark of their own, and take the quickest path."""
    if not classes:
        return routing
    network = problem.network
    delays = network.lengths_without(down, np.where(network.capacities > 0, network.delays + 1e-9, np.inf))
    graph = network.graph_by(delays)
    pairs = dict.fromkeys(flow.pair for flow in problem.demands if flow.traffic_class in classes)
    routes = {
        source: nx.shortest_path(graph, target=source, weight="weight") for source in {s for s, _ in pairs}
    }
    ways = {}
    for source, target in pairs:
        route = network.shortest_over(tuple(routes[source].get(target, ())), delays)
        for start in range(len(route) - 1 if routing.is_hop_by_hop else min(1, len(route))):
            ways[route[start], source] = route[start : start + 2] if routing.is_hop_by_hop else route
    added = (
        Split(node, Match(target=source, traffic_class=ACKS), (Segment(way),), (1.0,), _PRIORITY)
        for (node, source), way in ways.items()
    )
    return Routing(routing.rates, [*routing.splits, *added], routing.objective)
