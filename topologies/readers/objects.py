"""Networks that are Python objects: a networkx graph, or a Mininet `Topo`."""

from typing import Any

import networkx as nx

from wanlab.common.errors import InputError
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.readers.attributes import read_graph
from wanlab.topologies.readers.mininet import read_described
from wanlab.topologies.readers.mininet_script import described


def read_object(graph: Any, unit: float | None) -> NetworkBuilder:
    if isinstance(graph, nx.Graph):
        return read_graph(
            graph.name or "network",
            ((f"node {node!r}", node, own) for node, own in graph.nodes(data=True)),
            ((f"edge {(s, t)!r}", s, t, graph.is_directed(), own) for s, t, own in graph.edges(data=True)),
            unit or 1.0,
        )
    topo = graph() if callable(graph) else graph
    if not hasattr(topo, "switches"):
        raise InputError(f"a {type(topo).__name__} is neither a networkx graph nor a Mininet Topo")
    return read_described(described(topo))
