"""The network, drawn."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from wanlab.common.arrays import Floats
from wanlab.reports.parts import figure_style, panels, save_picture
from wanlab.topologies.network import Network

Places: TypeAlias = Mapping[str, Floats]
LOAD_COLOURS = LinearSegmentedColormap.from_list(
    "load", [(0, "#d5dde5"), (0.4, "#4f9bd1"), (0.7, "#e8b931"), (0.9, "#e8792b"), (1, "#b5121b")]
)
_MAX_LABELLED_NODES = 45
_MAX_LABEL_LENGTH = 22


def node_table(network: Network) -> pd.DataFrame:
    rows = [(node, *network.positions.get(node, (None, None))) for node in network.nodes]
    return pd.DataFrame(rows, columns=["node", "longitude", "latitude"])


def lay_out(nodes: pd.DataFrame, links: pd.DataFrame) -> Places:
    """By geography where most coordinates are known; the others go among their neighbours."""
    graph = nx.Graph()
    graph.add_nodes_from(nodes["node"])
    graph.add_edges_from(zip(links["source"], links["target"], strict=True))
    known = nodes.dropna(subset=["longitude", "latitude"])
    places = {row.node: np.array([row.longitude, row.latitude]) for row in known.itertuples()}
    if len({tuple(place) for place in places.values()}) < 0.6 * len(nodes):
        if len(nodes) <= 300 and nx.is_connected(graph):
            return nx.kamada_kawai_layout(graph)
        return nx.spring_layout(graph, seed=1)
    if all(place[1] == int(place[1]) for place in places.values()) and len(places) == len(graph):
        return places  # laid out by a generator, in rows
    free = [node for node in graph if node not in places]
    places.update(dict.fromkeys(free, np.mean(list(places.values()), axis=0)))
    for _ in range(20):
        for node in free:
            places[node] = np.mean([places[other] for other in (node, *graph[node])], axis=0)
    return dict(zip(places, _spread_out(np.array(list(places.values()))), strict=True))


def _spread_out(points: Floats) -> Floats:
    """Neighbouring cities would hide each other's links and names, so crowded nodes are pushed apart."""
    ranks = points.argsort(axis=0, kind="stable").argsort(axis=0) / len(points)
    points = ((points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9) + ranks) / 2
    room = 0.6 / len(points) ** 0.5
    for _ in range(40 if len(points) <= 300 else 0):
        apart = points[:, None] - points
        distance = np.maximum(np.linalg.norm(apart, axis=2, keepdims=True), 1e-9)
        points = points + (apart / distance * np.maximum(room - distance, 0)).sum(axis=1) / 4
    return points


def draw_nodes(axes: Axes, places: Places, colours: Any = "#26323c") -> None:
    few = len(places) <= _MAX_LABELLED_NODES
    points = np.array(list(places.values()))
    size = (22 if isinstance(colours, str) else 70) if few else 12
    axes.scatter(points[:, 0], points[:, 1], s=size, c=colours, zorder=3, edgecolors="white", linewidths=0.5)
    for node, place in places.items() if few else ():
        label = node if len(node) <= _MAX_LABEL_LENGTH else node[: _MAX_LABEL_LENGTH - 1] + "…"
        halo = [withStroke(linewidth=2, foreground="white")]
        axes.annotate(
            label,
            tuple(place),
            (0, 5),
            textcoords="offset points",
            ha="center",
            fontsize=7,
            path_effects=halo,
        )
    axes.margins(0.08)
    axes.set_axis_off()


def draw_links(axes: Axes, places: Places, links: pd.DataFrame, **style: Any) -> None:
    lines = [
        (places[source], places[target])
        for source, target in zip(links["source"], links["target"], strict=True)
    ]
    axes.add_collection(LineCollection(lines, **style))


def draw_loads(axes: Axes, places: Places, links: pd.DataFrame, column: str) -> None:
    """Each half of a line shows the direction that leaves the node it touches."""
    working = links[links["failed"] == 0]
    starts, ends = (
        np.array([places[node] for node in working[end]]).reshape(-1, 2) for end in ("source", "target")
    )
    arcs = set(zip(working["source"], working["target"], strict=True))
    reach = np.array(
        [0.5 if (t, s) in arcs else 1.0 for s, t in zip(working["source"], working["target"], strict=True)]
    )
    load = (working[column] / working["capacity"]).fillna(0).clip(0, 1).to_numpy()
    halves = list(np.stack([starts, starts + (ends - starts) * reach[:, None]], axis=1))
    widths = (1.5 + 2.5 * load) * (1 if len(places) <= _MAX_LABELLED_NODES else 0.6)
    axes.add_collection(LineCollection(halves, colors=LOAD_COLOURS(load), linewidths=widths))
    failed = links[links["failed"] == 1]
    once = ~pd.Series(
        map(frozenset, zip(failed["source"], failed["target"], strict=True)), failed.index
    ).duplicated()
    draw_links(axes, places, failed[once], colors="black", linewidths=1, linestyles=":")
    for row in failed.itertuples():
        axes.plot(*(places[row.source] + places[row.target]) / 2, "x", color="black", markersize=9, mew=2)


def draw_clusters(axes: Axes, places: Places, links: pd.DataFrame, cluster_of: Mapping[str, int]) -> None:
    def colours(nodes: Iterable[str]) -> list[Any]:
        return [colormaps["tab20"]((2 * cluster_of[node] + cluster_of[node] // 10) % 20) for node in nodes]

    inside = links["source"].map(cluster_of) == links["target"].map(cluster_of)
    crossing = links[~inside & (links["source"] < links["target"])]
    draw_links(axes, places, crossing, colors="#8a949c", linewidths=0.8, linestyles="--")
    draw_links(axes, places, links[inside], colors=colours(links[inside]["source"]), linewidths=4)
    draw_nodes(axes, places, colours(places))


def draw_network(network: Network, path: Path) -> None:
    """For `wanlab inspect`: wider lines have more capacity."""
    links = pd.DataFrame([link[:3] for link in network.links], columns=["source", "target", "capacity"])
    places = lay_out(node_table(network), links)
    with figure_style():
        figure, (axes,) = panels(height=5.5)
        widths = 0.6 + 2 * np.sqrt(links["capacity"] / (links["capacity"].max() or 1))
        draw_links(
            axes, places, links, colors="#4f9bd1", linewidths=widths * (1 if len(places) < 100 else 0.5)
        )
        draw_nodes(axes, places)
        axes.set_title(f"{network.name}: {len(network.nodes)} nodes, {len(network.pairs)} links")
        save_picture(figure, path)


def add_load_scale(figure: Figure, axes: list[Axes]) -> None:
    scale = ScalarMappable(Normalize(0, 100), LOAD_COLOURS)
    figure.colorbar(
        scale, ax=axes, location="bottom", shrink=0.4, aspect=35, label="Link load (% of capacity)"
    )
