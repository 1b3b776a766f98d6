"""SNDlib's native and XML formats. Links are undirected and listed once."""

import re
from collections.abc import Iterable, Iterator

from wanlab.common.errors import InputError, located, unknown
from wanlab.common.text import NO_UNITS, Source
from wanlab.common.units import parse_rate
from wanlab.topologies.builder import NetworkBuilder, clean_name
from wanlab.topologies.demands import Flow
from wanlab.topologies.network import Network
from wanlab.topologies.readers.attributes import read_graph
from wanlab.topologies.readers.matrices import Matrices
from wanlab.topologies.readers.unused import unused
from wanlab.topologies.readers.xml_tree import Element, parse_xml

_UNITS = {"BITPERSEC": 1e-6, "KBITPERSEC": 1e-3, "MBITPERSEC": 1.0, "GBITPERSEC": 1e3}
_Entry = tuple[str, str | None, str | None, str | None]
"""A link or a demand: its place, its two ends and its rate."""
_NODE = r"(\S+?)(?:\s*\(\s*(\S+)\s+(\S+?)\s*\))?"
_LINK = r"\S+?\s*\(\s*(\S+)\s+(\S+?)\s*\)\s*(\S+).*"
_DEMAND = r"\S+?\s*\(\s*(\S+)\s+(\S+?)\s*\)\s*\S+\s+(\S+).*"


def read_native_network(source: Source) -> NetworkBuilder:
    nodes = [(place, name, {"x": x, "y": y}) for place, name, x, y in _section(source.text, "NODES", _NODE)]
    _note_others(source, _native_sections(source), "NODES", "LINKS")
    return _network(source, nodes, _section(source.text, "LINKS", _LINK), _native_unit(source))


def read_native_matrices(source: Source, network: Network) -> Matrices:
    _note_others(source, _native_sections(source), "NODES", "LINKS", "DEMANDS")
    if not re.search(r"(?m)^\s*DEMANDS\s*\(", source.text):
        raise InputError("it has no section DEMANDS")
    return [_flows(_section(source.text, "DEMANDS", _DEMAND), network, _native_unit(source)).copy]


def read_xml_network(source: Source) -> NetworkBuilder:
    root = _xml_root(source)
    nodes = [
        (node.place, node.attributes.get("id"), {axis: node.text_of(f"coordinates/{axis}") for axis in "xy"})
        for node in root.all("networkStructure/nodes/node")
    ]
    _note_others(source, [each.tag for each in root.children if each.children], "networkStructure")
    links = _xml_entries(root, "networkStructure/links/link", "preInstalledModule/capacity")
    return _network(source, nodes, links, _unit(root.text_of("meta/unit"), source))


def read_xml_matrices(source: Source, network: Network) -> Matrices:
    def flows() -> list[Flow]:
        root = _xml_root(source)
        entries = _xml_entries(root, "demands/demand", "demandValue")
        return _flows(entries, network, _unit(root.text_of("meta/unit"), source))

    if not re.search(r"<(\w+:)?demands[\s/>]", source.text):
        raise InputError(f"{_xml_root(source).place}: the <network> has no <demands>")
    return [flows]  # a folder may hold thousands, so it is parsed only if it is wanted


def _network(
    source: Source,
    nodes: list[tuple[str, str | None, dict[str, str | None]]],
    links: Iterable[_Entry],
    unit: float,
) -> NetworkBuilder:
    edges = []
    for place, tail, head, installed in links:
        with located(place):
            # Most of these networks are design problems, with nothing installed.
            edges.append((place, tail, head, False, {"capacity": parse_rate(installed or 0, unit) or None}))
    source.notes.append("of SNDlib's links only the installed capacity is used, and no module or cost")
    return read_graph(source.name, nodes, edges, 1.0)


def _native_sections(source: Source) -> list[str]:
    """Those that are not empty."""
    return re.findall(r"(?m)^([A-Z_]+)\s*\((?!\s*\))", source.text)


def _note_others(source: Source, sections: list[str], *used: str) -> None:
    source.notes += unused("section", (each for each in sections if each not in (*used, "META", "meta")))


def _flows(demands: Iterable[_Entry], network: Network, unit: float) -> list[Flow]:
    flows = []
    for place, *ends, value in demands:
        with located(place):
            tail, head = (network.require_known(clean_name(end or "")) for end in ends)
            flows.append(Flow(tail, head, parse_rate(value or "", unit)))
    return flows


def _unit(name: str | None, source: Source) -> float:
    if name and name.upper() not in _UNITS:
        raise unknown("unit", name, _UNITS)
    if not name and not source.unit:
        source.notes.append(NO_UNITS)
    return _UNITS[name.upper()] if name else source.unit or 1.0


def _native_unit(source: Source) -> float:
    found = re.search(r"^\s*unit\s*=[ \t]*(\w+)", source.text, re.M)
    return _unit(found[1] if found else None, source)


def _section(text: str, title: str, pattern: str) -> Iterator[_Entry]:
    inside = False
    for line, row in enumerate(text.split("\n"), start=1):
        row = row.partition("#")[0].strip()
        if not inside:
            inside = bool(re.fullmatch(rf"{title}\s*\(", row))
        elif row == ")":
            return
        elif found := re.fullmatch(pattern, row):
            yield f"line {line}", found[1], found[2], found[3]
        elif row:
            raise InputError(f"line {line}: this is not an entry of the section {title}")
    if inside:
        raise InputError(f"the file ends before the ')' of the section {title}")


def _xml_root(source: Source) -> Element:
    root = parse_xml(source.text)
    if root.tag != "network":
        raise InputError(f"{root.place}: expected SNDlib's <network>, found <{root.tag}>")
    return root


def _xml_entries(root: Element, path: str, rate: str) -> Iterator[_Entry]:
    return (
        (each.place, each.text_of("source"), each.text_of("target"), each.text_of(rate))
        for each in root.all(path)
    )
