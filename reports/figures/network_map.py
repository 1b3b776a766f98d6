"""The network, drawn."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from wanlab.common.arrays import Floats, ratio
from wanlab.common.words import counted, rate_with_unit
from wanlab.reports.figures.palette import LOAD_SCALE, OVERLOAD_COLOUR
from wanlab.reports.figures.plotting import figure_style, panels, save_picture
from wanlab.reports.reading.causes import OVERLOADED
from wanlab.reports.reading.layout import MAX_LABELLED_NODES, Layout, lay_out, node_table
from wanlab.reports.reading.parallel_links import arcs_of, bundle_words
from wanlab.topologies.network import Arc, Network
from wanlab.topologies.routes import cable_of

LOAD_COLOURS = LinearSegmentedColormap.from_list("load", LOAD_SCALE).with_extremes(over=OVERLOAD_COLOUR)
_HALO = [withStroke(linewidth=2, foreground="white")]
_MOST_OVERLOAD_LABELS, _MOST_CAPACITY_LABELS = 6, 30


def map_panels(layout: Layout, count: int) -> tuple[Figure, list[Axes]]:
    width, height = np.ptp(list(layout.places.values()), axis=0) + 0.15
    return panels(count, height=0.6 + (6.5 if count == 1 else 4.6) * min(height / width, 1), columns=2)


def draw_nodes(axes: Axes, layout: Layout, colours: Any = "#26323c") -> None:
    few = len(layout.places) <= MAX_LABELLED_NODES
    points = np.array(list(layout.places.values()))
    size = (18 if isinstance(colours, str) else 50) if few else 10
    axes.scatter(points[:, 0], points[:, 1], s=size, c=colours, zorder=3, edgecolors="white", linewidths=0.5)
    for node, (label, (right, up)) in layout.labels.items() if few else ():
        axes.annotate(
            label,
            tuple(layout.places[node]),
            (3.5 * right, 3 * up),
            textcoords="offset points",
            ha=("center", "left", "right")[right],
            va=("center", "bottom", "top")[up],
            fontsize=7,
            path_effects=_HALO,
        )
    axes.margins(0.08)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()


def draw_links(axes: Axes, layout: Layout, arcs: Iterable[Arc], **style: Any) -> None:
    axes.add_collection(LineCollection([layout.curve(arc, np.linspace(0, 1, 17)) for arc in arcs], **style))


def draw_loads(axes: Axes, layout: Layout, links: pd.DataFrame, load: Floats) -> None:
    """Each half of a line shows the direction that leaves the node it touches."""
    works = links["failed"].to_numpy() == 0
    arcs, share = arcs_of(links[works]), np.nan_to_num(ratio(load, links["capacity"].to_numpy())[works])
    working, shown = set(arcs), np.where(share > OVERLOADED, 1.1, share.clip(0, 1))
    halves = [layout.curve(arc, np.linspace(0, 0.5 if arc[::-1] in working else 1, 9)) for arc in arcs]
    widths = (1.2 + 2.3 * shown) * (1 if len(layout.places) <= MAX_LABELLED_NODES else 0.6)
    order = np.argsort(share, kind="stable")
    axes.add_collection(
        LineCollection(
            [halves[i] for i in order], colors=LOAD_COLOURS(shown[order]), linewidths=widths[order]
        )
    )
    for place in order[-_MOST_OVERLOAD_LABELS:]:
        if share[place] > OVERLOADED:
            style: Any = {"color": OVERLOAD_COLOUR, "fontsize": 7.5, "weight": "bold", "path_effects": _HALO}
            axes.annotate(
                f"{share[place]:.0%}", tuple(halves[place][5]), ha="center", va="bottom", zorder=5, **style
            )
    failed = list({cable_of(arc): arc for arc in arcs_of(links[~works])}.values())
    draw_links(axes, layout, failed, colors="black", linewidths=1, linestyles=":")
    for arc in failed:
        axes.plot(*layout.mark(arc), "x", color="black", markersize=7, mew=2, zorder=4)
    label_links(axes, layout, arcs_of(links), bundle_words(links))


def label_links(axes: Axes, layout: Layout, arcs: Iterable[Arc], words: Iterable[str]) -> None:
    """On a crowded map, only bundles that have lost members get their words."""
    marked = {cable_of(arc): (arc, text) for arc, text in zip(arcs, words, strict=True) if text}
    for arc, text in marked.values():
        if (has_lost := " of " in text) or len(layout.places) <= MAX_LABELLED_NODES:
            box = {"boxstyle": "round,pad=0.2", "fc": "black" if has_lost else "white", "ec": "none"}
            style: Any = {
                "color": "white" if has_lost else "#26323c",
                "fontsize": 6,
                "bbox": box,
                "zorder": 4,
            }
            axes.annotate(text, tuple(layout.mark(arc)), ha="center", va="center", **style)


def draw_clusters(axes: Axes, layout: Layout, cluster_of: Mapping[str, int]) -> None:
    def colours(nodes: Iterable[str]) -> list[Any]:
        return [colormaps["tab20"]((2 * cluster_of[node] + cluster_of[node] // 10) % 20) for node in nodes]

    inside = [pair for pair in layout.pairs if cluster_of[pair[0]] == cluster_of[pair[1]]]
    crossing = [pair for pair in layout.pairs if cluster_of[pair[0]] != cluster_of[pair[1]]]
    draw_links(axes, layout, crossing, colors="#8a949c", linewidths=0.8, linestyles="--")
    draw_links(axes, layout, inside, colors=colours(node for node, _ in inside), linewidths=3)
    draw_nodes(axes, layout, colours(layout.places))


def draw_network(network: Network, path: Path) -> None:
    """For `wanlab inspect`: wider lines have more capacity."""
    layout = lay_out(node_table(network), network.pairs)
    with figure_style():
        figure, (axes,) = map_panels(layout, 1)
        widths = 0.6 + 2 * np.sqrt(network.capacities / (network.capacities.max() or 1))
        widths *= 1 if len(network.nodes) < 100 else 0.5
        draw_links(axes, layout, network.link_index, colors="#4f9bd1", linewidths=widths)
        label_links(axes, layout, network.link_index, _capacity_labels(network))
        draw_nodes(axes, layout)
        rates = " to ".join(map(rate_with_unit, sorted({network.capacities.min(), network.capacities.max()})))
        axes.set_title(
            f"{network.name}: {len(network.nodes)} nodes, {counted(len(network.pairs), 'link')} of {rates}"
        )
        save_picture(figure, path)


def _capacity_labels(network: Network) -> Iterator[str]:
    """Per link. Where all are alike the title has the rate, and where they are many there is no room."""
    capacity = dict(zip(network.link_index, network.capacities.tolist(), strict=True))
    are_shown = len(set(capacity.values())) > 1 and len(network.pairs) <= _MOST_CAPACITY_LABELS
    for (arc, own), members in zip(capacity.items(), network.member_counts, strict=True):
        both_ways = sorted({own, capacity.get(arc[::-1], own)})
        rates = [" / ".join(map(rate_with_unit, both_ways))] * are_shown
        yield " in ".join([*rates, *[f"{members} circuits"] * int(members > 1)])


def add_load_scale(figure: Figure, axes: list[Axes]) -> None:
    scale, label = ScalarMappable(Normalize(0, 100), LOAD_COLOURS), "Offered load (% of capacity)"
    figure.colorbar(scale, ax=axes, location="bottom", shrink=0.4, aspect=35, label=label, extend="max")
