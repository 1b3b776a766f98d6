"""Networks written out, in forms that wanlab and other tools read back."""

import csv
from collections.abc import Iterator
from pathlib import Path

import networkx as nx

from wanlab.topologies.cells import escaped_cell
from wanlab.topologies.network import Link, Network


def export_network(network: Network, path: str | Path) -> list[str]:
    """CSV if the name ends so, otherwise GraphML. Returns what the format could not hold."""
    rows = list(_rows(network))
    one_way = not all(two_way for _, two_way in rows)
    if Path(path).suffix.lower() != ".csv":
        graph = network.to_networkx() if one_way else network.to_networkx().to_undirected()
        for node, (longitude, latitude) in network.positions.items():
            if node in graph:
                graph.nodes[node].update(Longitude=float(longitude), Latitude=float(latitude))
        nx.write_graphml_xml(graph, path)
        return []
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["source", "target", "capacity", "weight", *["directed"] * one_way])
        for link, two_way in rows:
            names = map(escaped_cell, link.arc)
            writer.writerow([*names, link.capacity, link.weight, *["no" if two_way else "yes"] * one_way])
    alone = len(network.nodes) - len({node for pair in network.pairs for node in pair})
    return [f"{alone} node(s) with no link cannot be written as CSV; GraphML keeps them"] if alone else []


def _rows(network: Network) -> Iterator[tuple[Link, bool]]:
    """Each link, and whether it stands for its twin in the other direction too."""
    links, first = set(network.links), set(network.pairs)
    for link in network.links:
        if link.reversed() not in links or link.arc in first:
            yield link, link.reversed() in links
