"""The XML of the TOTEM toolbox, in which GÉANT's topology and matrices are published. Links are directed."""

from wanlab.common.errors import InputError, located
from wanlab.common.text import NO_UNITS, Source
from wanlab.common.units import parse_rate, parse_unit
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.demands import Flow
from wanlab.topologies.network import Network
from wanlab.topologies.readers.attributes import read_graph
from wanlab.topologies.readers.matrices import Matrices
from wanlab.topologies.readers.unused import unused
from wanlab.topologies.readers.xml_tree import Element, parse_xml


def read_network(source: Source) -> NetworkBuilder:
    root = parse_xml(source.text)
    metrics = {
        each.attributes.get("id"): each.text_of("static/metric") for each in root.all("igp/links/link")
    }
    nodes = [
        (node.place, node.attributes.get("id"), _children(node, "location") | _attributes(node, "location"))
        for node in root.all("topology/nodes/node")
    ]
    edges = []
    for link in root.all("topology/links/link"):
        own = _children(link, "from", "to") | {"weight": metrics.get(link.attributes.get("id"))}
        if own.get("delay") and (unit := _stated_unit(root, "delay")):
            own["delay"] = f"{own['delay']} {unit}"
        tail, head = (_attributes(link, end).get("node") for end in ("from", "to"))
        edges.append((link.place, tail, head, True, own))
    source.notes += unused("section", _children(root, "info", "topology", "igp"))
    return read_graph(source.name, nodes, edges, _rate_unit(root, source))


def read_matrices(source: Source, network: Network) -> Matrices:
    def flows() -> list[Flow]:
        root = parse_xml(source.text)
        tables = [root] if root.tag == "IntraTM" else list(root.all("IntraTM"))
        if len(tables) != 1:
            raise InputError(f"{root.place}: expected one <IntraTM>, found {len(tables)}")
        unit, found = _rate_unit(root, source), []
        if unit is None:
            source.notes.append(NO_UNITS)
        source.notes += unused("section", _children(root, "info", "IntraTM", "src"))
        for row in tables[0].all("src"):
            for cell in row.all("dst"):
                with located(cell.place):
                    tail, head = (
                        network.require_known(each.attributes.get("id", "")) for each in (row, cell)
                    )
                    found.append(Flow(tail, head, parse_rate(cell.text, unit or 1.0)))
        return found

    return [flows]


def _children(element: Element, *but: str) -> dict[str, str | None]:
    return {each.tag: each.text or "-" for each in element.children if each.tag not in but}


def _attributes(element: Element, child: str) -> dict[str, str]:
    return next((each.attributes for each in element.all(child)), {})


def _stated_unit(root: Element, kind: str) -> str | None:
    units = (each.attributes for each in root.all("info/units/unit"))
    return next((each.get("value") for each in units if each.get("type") == kind), None)


def _rate_unit(root: Element, source: Source) -> float | None:
    stated = _stated_unit(root, "bandwidth")
    return parse_unit(stated) if stated else source.unit
