"""GraphML, as the Topology Zoo and networkx write it."""

from wanlab.common.errors import InputError
from wanlab.common.text import Source
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.readers.attributes import read_graph
from wanlab.topologies.readers.xml_tree import Element, parse_xml


def read_network(source: Source) -> NetworkBuilder:
    root = parse_xml(source.text)
    graphs, keys = list(root.all("graph")), list(root.all("key"))
    if root.tag != "graphml" or len(graphs) != 1:
        raise InputError(f"{root.place}: expected <graphml> with one <graph>, or SNDlib's <network>")
    (graph,) = graphs
    for nested in graph.all("node/graph"):
        raise InputError(f"{nested.place}: a graph inside a node cannot be read; ungroup the nodes")
    names = {
        key.attributes.get("id"): key.attributes.get("attr.name") or key.attributes.get("id", "")
        for key in keys
    }
    defaults = {
        kind: {
            names[key.attributes.get("id")]: key.text_of("default")
            for key in keys
            if key.attributes.get("for", "all") in (kind, "all")
        }
        for kind in ("node", "edge", "graph")
    }

    def data(element: Element) -> dict[str, str | None]:
        own = ((each.attributes.get("key", ""), each.text) for each in element.all("data"))
        return defaults[element.tag] | {names.get(key, key): value for key, value in own}

    directed = str(graph.attributes.get("edgedefault") == "directed").lower()
    return read_graph(
        source.name,
        ((node.place, node.attributes.get("id"), data(node)) for node in graph.all("node")),
        (
            (
                e.place,
                e.attributes.get("source"),
                e.attributes.get("target"),
                e.attributes.get("directed", directed) == "true",
                data(e),
            )
            for e in graph.all("edge")
        ),
        source.unit,
        data(graph) | {"hyperedge": next(graph.all("hyperedge"), None)},
        source.columns,
    )
