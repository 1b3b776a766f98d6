"""Networks written out, in forms that wanlab and other tools read back."""

import bz2
import csv
import gzip
import io
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import networkx as nx

from wanlab.common.cells import escaped_cell
from wanlab.common.writing import creating
from wanlab.topologies.network import Link, Network
from wanlab.topologies.traits import written

_PACKERS: dict[str, Any] = {".gz": gzip.open, ".gzip": gzip.open, ".bz2": bz2.open}


def export_network(network: Network, path: str | Path) -> list[str]:
    """CSV if the name ends so, otherwise GraphML. Returns what the format could not hold."""
    path, rows = Path(path), list(_rows(network))
    one_way = not all(two_way for _, two_way in rows)
    traits = {arc: written(own) for arc, own in zip(network.link_index, network.link_traits, strict=True)}
    if path.suffix.lower() != ".csv":
        graph = network.to_networkx() if one_way else network.to_networkx().to_undirected()
        for arc, own in traits.items():
            graph.edges[arc].update(own)
        for node, (longitude, latitude) in network.positions.items():
            if node in graph:
                graph.nodes[node].update(Longitude=float(longitude), Latitude=float(latitude))
        packer = _PACKERS.get(path.suffix)
        with (
            creating(path, overwrite=True) as raw,
            packer(raw, "wb") if packer else nullcontext(raw) as stream,
        ):
            nx.write_graphml_xml(graph, stream)
        return []
    with io.TextIOWrapper(creating(path, overwrite=True), encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        keys = [key for key in ("delay", "queue", "loss") if any(key in own for own in traits.values())]
        writer.writerow(["source", "target", "capacity", "weight", *["directed"] * one_way, *keys])
        for link, two_way in rows:
            names = map(escaped_cell, link.arc)
            way, stated = ["no" if two_way else "yes"] * one_way, map(traits[link.arc].get, keys)
            writer.writerow([*names, link.capacity, link.weight, *way, *stated])
    alone = len(network.nodes) - len({node for pair in network.pairs for node in pair})
    return [f"{alone} node(s) with no link cannot be written as CSV; GraphML keeps them"] if alone else []


def _rows(network: Network) -> Iterator[tuple[Link, bool]]:
    """Each link, and whether it stands for its twin in the other direction too."""
    traits, first = dict(zip(network.links, network.link_traits, strict=True)), set(network.pairs)
    for link, own in traits.items():
        if not (has_twin := traits.get(link.reversed()) == own) or link.arc in first:
            yield link, has_twin
