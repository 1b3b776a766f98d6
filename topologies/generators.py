"""The three families of networks in Cohen et al., INFOCOM 2014."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import networkx as nx

from wanlab.common.errors import InputError
from wanlab.topologies.network import Network

MAX_NODES = 100_000


def barabasi_albert(nodes: int, new_links: int, seed: int, capacity: float) -> Network:
    """Each new node links to `new_links` older ones, chosen in proportion to their degree."""
    if new_links >= nodes:
        raise InputError("new_links must be fewer than the nodes")
    edges = nx.barabasi_albert_graph(nodes, new_links, seed).edges
    return Network.two_way(
        ((f"n{one}", f"n{other}", capacity) for one, other in edges), f"barabasi-albert-{nodes}"
    )


def bcube(ports: int, levels: int, capacity: float) -> Network:
    """`ports ** levels` servers, each with a switch on every level. Servers relay, and only they have traffic."""
    if ports**levels > MAX_NODES:
        raise InputError(f"a BCube of {ports**levels:,} servers is over the limit of {MAX_NODES:,} nodes")
    servers = {"server " + ".".join(place): place for place in product(map(str, range(ports)), repeat=levels)}
    links = (
        (server, "switch " + ".".join((*place[:level], "x", *place[level + 1 :])), capacity)
        for server, place in servers.items()
        for level in range(levels)
    )
    return replace(Network.two_way(links, f"bcube-{ports}-{levels}"), matrix_nodes=tuple(servers))


def mesh(rows: int, columns: int, capacity: float) -> Network:
    """A grid whose edges wrap round, so that every node has four neighbours."""
    grid = nx.grid_2d_graph(rows, columns, periodic=True)
    names = {(row, column): f"{row}.{column}" for row, column in grid}
    network = Network.two_way(
        ((names[one], names[other], capacity) for one, other in grid.edges), f"mesh-{rows}x{columns}"
    )
    return replace(network, positions={name: (column, row) for (row, column), name in names.items()})


GENERATORS: dict[str, Callable[..., Network]] = {
    "barabasi-albert": barabasi_albert,
    "bcube": bcube,
    "mesh": mesh,
}
