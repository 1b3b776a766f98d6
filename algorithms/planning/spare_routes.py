"""Shortest paths between the hosts that a plan leaves out: a ping needs a way back."""

from dataclasses import replace
from itertools import permutations

import networkx as nx

from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Match, Routing, Segment, Split
from wanlab.topologies.opened import wan_of
from wanlab.topologies.scenarios import Scenario


def with_spare_routes(routing: Routing, problem: Problem, scenario: Scenario) -> Routing:
    """None are added where tables are limited, since the plan may have filled them."""
    if problem.table_room:
        return routing
    network, unmarked = problem.network, problem.demands.classes[-1].name
    graph = network.graph_by(lengths := network.lengths_without(scenario.failed))
    sites = wan_of(network).nodes
    planned = {flow.pair for flow in problem.demands if flow.traffic_class == unmarked}
    matched = {
        (split.node, split.match.source, split.match.target)
        for split in routing.splits
        if split.match.traffic_class in (None, unmarked)
        and split.match.tag is None
        and not split.match.within
    }
    routes = {target: nx.shortest_path(graph, target=target, weight="weight") for target in sites}
    spare = []
    for node, target in permutations(sites, 2):
        route = network.shortest_over(tuple(routes[target].get(node, ())), lengths)
        if not route or (node, None, target) in matched:
            continue
        if routing.is_hop_by_hop and sites == network.nodes:
            spare.append(Split(node, Match(target=target), (Segment(route[:2]),), (1.0,)))
        elif (node, node, target) not in matched and (node, target) not in planned:
            spare.append(Split(node, Match(node, target), (Segment(route),), (1.0,)))
    return replace(routing, splits=[*routing.splits, *spare])
