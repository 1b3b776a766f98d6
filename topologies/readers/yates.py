"""YATES: a DOT graph of switches and hosts, a `.hosts` file that orders its matrices, and files of paths."""

import re
from itertools import pairwise

from wanlab.common.errors import InputError, located, unknown
from wanlab.common.text import Source
from wanlab.common.words import counted
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.network import Arc, Network, Route
from wanlab.topologies.readers.attributes import read_graph
from wanlab.topologies.readers.dot import parse_dot
from wanlab.topologies.readers.unused import listed, unused


def read_network(source: Source) -> NetworkBuilder:
    """Hosts are folded into their switches."""
    is_directed, nodes, listed_edges, has_ports = parse_dot(source.text)
    edges = [(place, tail, head, is_directed, own) for place, tail, head, own in listed_edges]
    hosts = dict.fromkeys(node for node, (_, own) in nodes.items() if own.get("type") == "host")
    builder = read_graph(
        source.name,
        ((place, node, {}) for node, (place, _) in nodes.items() if node not in hosts),
        (edge for edge in edges if edge[1] not in hosts and edge[2] not in hosts),
        source.unit,
        columns=source.columns,
    )
    builder.notes += ["the ports after the nodes' names are not used"] * has_ports
    left = (key for node, (_, own) in nodes.items() if node not in hosts for key in own if key != "type")
    builder.notes += unused("node attribute", left)
    if hosts:
        switch_of = {
            host: other for _, *ends, _, _ in edges for host, other in (ends, ends[::-1]) if host in hosts
        }
        order = _host_order(source, list(hosts))
        builder.matrix_nodes = [builder.name_of(switch_of.get(host, host)) for host in order]
        builder.matrix_unit = 1e-6
        builder.notes.append(
            f"{counted(len(hosts), 'host')} folded into the switches, links included; "
            "unnamed matrices are read as bit/s"
        )
    return builder


def _host_order(source: Source, hosts: list[str]) -> list[str]:
    name = f"{source.path.stem}.hosts"
    for listing in (
        source.path.absolute().with_name(name),
        source.path.absolute().parent.parent / "hosts" / name,
    ):
        if text := source.beside(listing):
            with located(listing):
                order = text.split()
                for host in order:
                    if host not in hosts:
                        raise unknown("host", host, hosts)
            return order
    source.notes.append(f"there is no {name}, so matrices are taken to list the hosts by number")
    return sorted(hosts, key=lambda host: (len(host), host))


def read_tunnels(source: Source, network: Network) -> dict[Arc, tuple[Route, ...]]:
    """Under each `h1 -> h2 :`, lines such as `[(h1,s1), (s1,s2), (s2,h2)] @ 0.5`."""
    tunnels: dict[Arc, tuple[Route, ...]] = {}
    named = _numbered_switches(source, network)
    if "@" in source.text:
        source.notes.append(f"the paths' shares in {source.path.name} are not used")
    for line, row in enumerate(source.text.split("\n"), start=1):
        arcs = re.findall(r"\(\s*([^\s(),]+)\s*,\s*([^\s(),]+)\s*\)", row)
        with located(f"line {line}"):
            if not arcs and row.strip() and "->" not in row:
                raise InputError("expected 'h1 -> h2 :' or a path such as [(h1,s1), (s1,s2), (s2,h2)] @ 1")
            if any(one[1] != other[0] for one, other in pairwise(arcs)):
                raise InputError("the path's links do not follow each other")
            walk = [*(tail for tail, _ in arcs), *(head for _, head in arcs[-1:])]
            walk = [named.get(node, node) for node in walk]
            inner = [
                node for at, node in enumerate(walk) if node in network.node_index or 0 < at < len(walk) - 1
            ]
            route = tuple(map(network.require_node, inner))
            if network.links_along(route) and route not in tunnels.get((route[0], route[-1]), ()):
                tunnels[route[0], route[-1]] = (*tunnels.get((route[0], route[-1]), ()), route)
    return tunnels


def _numbered_switches(source: Source, network: Network) -> dict[str, str]:
    """YATES calls a network's first node s1, whatever its own name. One that has such names needs no mapping."""
    switches, order = set(re.findall(r"\bs[0-9]+\b", source.text)), network.matrix_order
    if not switches or not switches.isdisjoint(network.nodes):
        return {}
    first = 0 if "s0" in switches else 1
    named = {f"s{place}": node for place, node in enumerate(order, start=first)}
    source.notes.append(
        f"the switches s{first}, s{first + 1}, … of {source.path.name} are taken to be {listed(order)}"
    )
    return named
