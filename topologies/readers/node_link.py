"""networkx's node-link JSON. MiniEdit saves JSON too."""

import json
from typing import Any

from wanlab.common.errors import InputError
from wanlab.common.text import Source
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.readers.attributes import read_graph
from wanlab.topologies.readers.mininet import read_miniedit


def read_network(source: Source) -> NetworkBuilder:
    try:
        graph = json.loads(source.text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("its JSON is nested too deep, or has a number too long") from None
    if "switches" in graph and "nodes" not in graph:
        return read_miniedit(source.name, graph)
    edge_key, directed = "links" if "links" in graph else "edges", bool(graph.get("directed"))
    of_graph = {key: value for key, value in graph.items() if key not in ("nodes", edge_key, "graph")}
    builder = read_graph(
        source.name,
        ((place, node.get("id", node.get("name")), node) for place, node in _objects(graph, "nodes")),
        (
            (place, edge.get("source"), edge.get("target"), directed, edge)
            for place, edge in _objects(graph, edge_key)
        ),
        source.unit,
        of_graph | (graph["graph"] if isinstance(graph.get("graph"), dict) else {}),
        source.columns,
    )
    if not directed and not graph.get("multigraph"):
        builder.settle_directions()
    return builder


def _objects(graph: dict[str, Any], key: str) -> list[tuple[str, dict[str, Any]]]:
    if not isinstance(graph.get(key), list) or not all(isinstance(each, dict) for each in graph[key]):
        raise InputError(f"node-link JSON needs a list of objects under {key!r}")
    return [(f"{key}[{place}]", each) for place, each in enumerate(graph[key])]
