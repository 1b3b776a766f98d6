"""Routes for TCP's acknowledgements. A plan need not have any from a flow's target to its source."""

from collections.abc import Iterable

import networkx as nx
import numpy as np

from wanlab.algorithms.models.validation import MAX_PRIORITY
from wanlab.algorithms.routing import Match, Segment, Split
from wanlab.topologies.addresses import ACKS
from wanlab.topologies.network import Arc, Network

_PRIORITY = MAX_PRIORITY + 1
"""Above any ACL entry of a scheme's."""


def ways_back(
    network: Network, pairs: Iterable[Arc], down: frozenset[Arc], is_hop_by_hop: bool
) -> dict[Arc, list[Split]]:
    """Acknowledgements carry a mark of their own, and take the quickest path. Pairs may share splits."""
    found: dict[Arc, list[Split]] = {pair: [] for pair in pairs}
    if not found:
        return found
    delays = network.lengths_without(down, np.where(network.capacities > 0, network.delays + 1e-9, np.inf))
    graph = network.graph_by(delays)
    routes = {
        source: nx.shortest_path(graph, target=source, weight="weight") for source in {s for s, _ in found}
    }
    for (source, target), own in found.items():
        route = network.shortest_over(tuple(routes[source].get(target, ())), delays)
        for start in range(len(route) - 1 if is_hop_by_hop else min(1, len(route))):
            way = Segment(route[start : start + 2] if is_hop_by_hop else route)
            own.append(
                Split(route[start], Match(target=source, traffic_class=ACKS), (way,), (1.0,), _PRIORITY)
            )
    return found
