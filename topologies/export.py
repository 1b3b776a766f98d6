"""Networks written out, in forms that wanlab and other tools read back."""

import bz2
import csv
import gzip
import io
import json
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import networkx as nx

from wanlab.common.cells import escaped_cell
from wanlab.common.writing import creating
from wanlab.topologies.network import Link, Network, in_matrix_order
from wanlab.topologies.traits import written

_PACKERS: dict[str, Any] = {".gz": gzip.open, ".gzip": gzip.open, ".bz2": bz2.open}


def export_network(network: Network, path: str | Path) -> list[str]:
    """CSV if the name ends so, otherwise GraphML. Returns what the format could not hold.

    The order and the unit of unnamed matrices are written too, unless they follow from the rest.
    """
    return (_write_csv if Path(path).suffix.lower() == ".csv" else _write_graphml)(network, Path(path))


def _write_graphml(network: Network, path: Path) -> list[str]:
    one_way = not all(two_way for _, two_way in _rows(network))
    graph = network.to_networkx() if one_way else network.to_networkx().to_undirected()
    for arc, own in zip(network.link_index, network.link_traits, strict=True):
        graph.edges[arc].update(written(own))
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
    linked = tuple(dict.fromkeys(node for link, _ in rows for node in link.arc))
    columns: dict[str, list[Any]] = {
        "source": [escaped_cell(link.source) for link, _ in rows],
        "target": [escaped_cell(link.target) for link, _ in rows],
        "capacity": [link.capacity for link, _ in rows],
        "weight": [link.weight for link, _ in rows],
    }
    if not all(two_way for _, two_way in rows):
        columns["directed"] = ["no" if two_way else "yes" for _, two_way in rows]
    traits = [written(network.link_traits[network.link_index[link.arc]]) for link, _ in rows]
    for key in ("delay", "queue", "loss"):
        if any(key in own for own in traits):
            columns[key] = [own.get(key) for own in traits]
    missing = set(order) - set(linked)
    if order != in_matrix_order(linked) and not missing:
        places: dict[str, list[str]] = {node: [] for node in linked}
        for place, node in enumerate(order):
            places[node].append(str(place))
        for end, key in enumerate(("source_place", "target_place")):
            columns[key] = [" ".join(places[link.arc[end]]) for link, _ in rows]
    if network.matrix_unit != 1:
        columns["matrix_unit"] = [network.matrix_unit] * len(rows)
    with io.TextIOWrapper(creating(path, overwrite=True), encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([list(columns), *zip(*columns.values(), strict=True)])
    alone = len(missing | (set(network.nodes) - set(linked)))
    notes = []
    if alone:
        notes.append(
            f"{alone} node(s) with no link cannot be written as CSV, nor a matrix's order with them; "
            "GraphML keeps them"
        )
    if network.positions:
        notes.append("coordinates cannot be written as CSV; GraphML keeps them")
    return notes


def _rows(network: Network) -> Iterator[tuple[Link, bool]]:
    """Each link, and whether it stands for its twin in the other direction too."""
    traits, first = dict(zip(network.links, network.link_traits, strict=True)), set(network.pairs)
    for link, own in traits.items():
        if not (has_twin := traits.get(link.reversed()) == own) or link.arc in first:
            yield link, has_twin
