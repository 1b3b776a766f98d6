"""Networks written out, in forms that wanlab and other tools read back."""

import bz2
import csv
import gzip
import io
import json
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx

from wanlab.common.cells import escaped_cell
from wanlab.common.words import counted
from wanlab.common.writing import creating
from wanlab.topologies.network import Network, in_matrix_order
from wanlab.topologies.routes import Arc
from wanlab.topologies.traits import written

_PACKERS: dict[str, Any] = {".gz": gzip.open, ".gzip": gzip.open, ".bz2": bz2.open}


class _Row(NamedTuple):
    """One direction of one circuit."""

    source: str
    target: str
    capacity: float
    weight: float
    others: tuple[tuple[str, str], ...]


def export_network(network: Network, path: str | Path) -> list[str]:
    """CSV if the name ends so, otherwise GraphML. Returns what the format could not hold.

    The order and the unit of unnamed matrices are written too, unless they follow from the rest.
    """
    return (_write_csv if Path(path).suffix.lower() == ".csv" else _write_graphml)(network, Path(path))


def _write_graphml(network: Network, path: Path) -> list[str]:
    one_way = not all(two_way for _, two_way in _rows(network))
    is_multiple = network.circuit_count > len({frozenset(pair) for pair in network.pairs})
    kinds = (nx.MultiGraph, nx.MultiDiGraph) if is_multiple else (nx.Graph, nx.DiGraph)
    graph = kinds[one_way](name=network.name)
    graph.add_nodes_from(network.nodes)
    for row in _circuits(network) if one_way else (row for row, _ in _rows(network)):
        graph.add_edge(row.source, row.target, capacity=row.capacity, weight=row.weight, **dict(row.others))
    for node, (longitude, latitude) in network.positions.items():
        if node in graph:
            graph.nodes[node].update(Longitude=float(longitude), Latitude=float(latitude))
    graph.graph["unit"] = "Mbit/s"
    if network.matrix_order != in_matrix_order(network.nodes):
        graph.graph["matrix_order"] = json.dumps(network.matrix_order)
    if network.matrix_unit != 1:
        graph.graph["matrix_unit"] = network.matrix_unit
    packer = _PACKERS.get(path.suffix)
    with creating(path, overwrite=True) as raw, packer(raw, "wb") if packer else nullcontext(raw) as stream:
        nx.write_graphml_xml(graph, stream)
    return []


def _write_csv(network: Network, path: Path) -> list[str]:
    rows, order = list(_rows(network)), network.matrix_order
    linked = tuple(dict.fromkeys(node for link, _ in rows for node in link[:2]))
    columns: dict[str, list[Any]] = {
        "source": [escaped_cell(link.source) for link, _ in rows],
        "target": [escaped_cell(link.target) for link, _ in rows],
        "capacity": [link.capacity for link, _ in rows],
        "weight": [link.weight for link, _ in rows],
    }
    if not all(two_way for _, two_way in rows):
        columns["directed"] = ["no" if two_way else "yes" for _, two_way in rows]
    traits = [dict(link.others) for link, _ in rows]
    for key in ("delay", "queue", "loss", "parallel", "unavailability", "srlg"):
        if any(key in own for own in traits):
            columns[key] = [escaped_cell(own.get(key, "")) for own in traits]
    missing = set(order) - set(linked)
    if order != in_matrix_order(linked) and not missing:
        places: dict[str, list[str]] = {node: [] for node in linked}
        for place, node in enumerate(order):
            places[node].append(str(place))
        for end, key in enumerate(("source_place", "target_place")):
            columns[key] = [" ".join(places[link[:2][end]]) for link, _ in rows]
    if network.matrix_unit != 1:
        columns["matrix_unit"] = [network.matrix_unit] * len(rows)
    with io.TextIOWrapper(creating(path, overwrite=True), encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([list(columns), *zip(*columns.values(), strict=True)])
    alone = len(missing | (set(network.nodes) - set(linked)))
    notes = []
    if alone:
        notes.append(
            f"CSV cannot hold {counted(alone, 'node')} with no link, nor the order of a matrix with such nodes; "
            "GraphML keeps both"
        )
    if network.positions:
        notes.append("coordinates cannot be written as CSV; GraphML keeps them")
    return notes


def _circuits(network: Network) -> Iterator[_Row]:
    for link, traits in zip(network.links, network.link_traits, strict=True):
        for share, outage, groups in network.circuits_of(link.arc):
            others = written(traits) | {
                "parallel": "separate" * (link[:2] in network.parallels),
                "unavailability": "" if outage is None else repr(outage),
                "srlg": "; ".join(groups),
            }
            capacity = link.capacity if share == 1 else float(f"{link.capacity * share:.14g}")
            yield _Row(*link[:2], capacity, link.weight, tuple(each for each in others.items() if each[1]))


def _rows(network: Network) -> Iterator[tuple[_Row, bool]]:
    """Each circuit, and whether it stands for its twin in the other direction too."""
    by_ends: dict[Arc, list[_Row]] = {}
    for row in _circuits(network):
        by_ends.setdefault(row[:2], []).append(row)
    first = set(network.pairs)
    for ends, own in by_ends.items():
        has_twin = [row[2:] for row in by_ends.get(ends[::-1], ())] == [row[2:] for row in own]
        if not has_twin or ends in first:
            yield from ((row, has_twin) for row in own)
