"""A controller that sits at a node: its news and its orders take the network's time."""

import time
from collections.abc import Iterator, Mapping

import networkx as nx

from wanlab.topologies.network import Arc, Network


def control_delays(network: Network, seat: str | None, down: frozenset[Arc]) -> dict[str, float]:
    """Per node, one way, by the quickest path that works. A node that is cut off keeps its usual delay."""
    if seat is None:
        return {}
    usual, now = (
        network.graph_by(network.lengths_without(own, network.delays)).to_undirected()
        for own in ((), down | {arc[::-1] for arc in down})
    )
    return nx.single_source_dijkstra_path_length(usual, seat) | nx.single_source_dijkstra_path_length(
        now, seat
    )


def as_reached(nodes: Mapping[str, float]) -> Iterator[str]:
    """Each node, once its seconds have passed."""
    start = time.monotonic()
    for node in sorted(nodes, key=nodes.__getitem__):
        if (wait := start + nodes[node] - time.monotonic()) > 0:
            time.sleep(wait)
        yield node
