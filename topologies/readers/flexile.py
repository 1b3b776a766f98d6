"""The `.tab` files published with Flexile: whitespace-separated, directed, without units."""

from collections.abc import Iterator
from itertools import pairwise

from wanlab.common.errors import InputError, located
from wanlab.common.text import NO_UNITS, Source, parse_index, parse_probability, word_rows
from wanlab.common.units import parse_rate
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.demands import Flow
from wanlab.topologies.network import Arc, Network, Route
from wanlab.topologies.readers.matrices import Matrices
from wanlab.topologies.scenarios import Risk, Scenario, scenario_of


def read_network(source: Source) -> NetworkBuilder:
    text, unit = source.text, source.unit or 1.0
    links = []
    for line, (tail, head, capacity) in _rows(text, "i j capacity"):
        with located(f"line {line}"):
            links.append(
                (parse_index(tail, "a node"), parse_index(head, "a node"), parse_rate(capacity, unit))
            )
    builder = NetworkBuilder(source.name, [] if source.unit else [NO_UNITS])
    for node in sorted({node for link in links for node in link[:2]}):
        builder.add_node(node)
    for link in links:
        builder.add_link(*link, two_way=False)
    return builder


def read_matrices(file: Source, network: Network) -> Matrices:
    text, unit = file.text, file.unit or 1.0
    matrices: dict[int, list[Flow]] = {}
    for line, (source, target, matrix, value) in _rows(text, "s t matrix value"):
        with located(f"line {line}"):
            flow = Flow(network.require_known(source), network.require_known(target), parse_rate(value, unit))
            matrices.setdefault(parse_index(matrix, "the matrix"), []).append(flow)
    return [matrices[index].copy for index in sorted(matrices)]


def read_tunnels(text: str, network: Network) -> dict[Arc, tuple[Route, ...]]:
    """Each pair's tunnels, in the order of the column k."""
    ranked: dict[Arc, list[tuple[int, Route]]] = {}
    # Two-class files have a fifth column, the length, that their header omits.
    for line, (source, target, rank, edges, *_) in _rows(text, "s t k a-b,b-c", spare=1):
        with located(f"line {line}"):
            arcs = _arcs(edges, network)
            route = (arcs[0][0], *(arc[1] for arc in arcs))
            if list(pairwise(route)) != arcs or (route[0], route[-1]) != (source, target):
                raise InputError(f"{edges} is not a path from {source} to {target}")
            ranked.setdefault((source, target), []).append((parse_index(rank, "k"), route))
    return {pair: tuple(route for _, route in sorted(routes)) for pair, routes in ranked.items()}


def read_scenarios(text: str, network: Network) -> list[Scenario]:
    scenarios = []
    for line, (edges, probability) in _rows(text, "a-b,b-a probability"):
        with located(f"line {line}"):
            arcs = [] if edges == "no" else _arcs(edges, network)
            risks: dict[frozenset[str], Risk] = {}
            for one, other in arcs:
                both = (other, one) in arcs
                name = f"{one}-{other}" if both else f"{one}>{other}"
                failed = frozenset(arc for arc in network.arcs_between(one, other) if both or arc[0] == one)
                risks.setdefault(frozenset((one, other)), Risk(name, failed))
            scenarios.append(scenario_of(list(risks.values()), parse_probability(probability)))
    return scenarios


def _rows(text: str, layout: str, spare: int = 0) -> Iterator[tuple[int, list[str]]]:
    columns = len(layout.split())
    for place, (line, words) in enumerate(word_rows(text)):
        if place == 0 and not any(character.isdigit() for word in words for character in word):
            continue  # the header
        if not columns <= len(words) <= columns + spare:
            raise InputError(f"line {line}: expected the {columns} columns '{layout}', found {len(words)}")
        yield line, words


def _arcs(text: str, network: Network) -> list[Arc]:
    arcs = []
    for edge in text.split(","):
        one, dash, other = edge.partition("-")
        if not dash:
            raise InputError(f"{edge!r} is not a link; write it as a-b")
        network.links_along((network.require_node(one), network.require_node(other)))
        arcs.append((one, other))
    return arcs
