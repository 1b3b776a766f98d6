"""Where a map puts nodes, names and links. The figures and the pages share it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from wanlab.common.arrays import Floats
from wanlab.reports.reading.parallel_links import arcs_of, link_keys
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.routers import closed_arcs, routers_of
from wanlab.topologies.network import Arc, Network
from wanlab.topologies.opened import OpenedNetwork
from wanlab.topologies.routes import cable_of, number_of, via

MAX_LABELLED_NODES = 45
_MAX_LABEL_LENGTH = 22
_ROOM = 0.03
"""Of the map's width: crowded nodes are pushed this far apart, and none is moved further."""
_PARALLEL_GAP, _ROUTER_SIZE = 0.05, 0.1
_LETTER, _LINE = 0.0125, 0.028
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))
_MARKS = np.array([0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82])


@dataclass(frozen=True, eq=False)
class Layout:
    """The longer side runs from zero to one, and north is up."""

    places: Mapping[str, Floats]
    pairs: tuple[Arc, ...]
    router_of: Mapping[str, str] = field(default_factory=dict)
    """For the switches of emulated routers."""
    whole_routers: "Layout | None" = None

    @property
    def closed(self) -> "Layout":
        """With each of those routers as one node."""
        return self.whole_routers or self

    def curve(self, arc: Arc, along: Floats) -> Floats:
        """Points of a link, at these shares of the way."""
        start, end = (self.places[node] for node in arc)
        bend = self.bends[arc] if arc in self.bends else -self.bends[arc[::-1]]
        share = along[:, None]
        return start + share * (end - start) + 4 * share * (1 - share) * bend * _left_of(end - start)

    @cached_property
    def bends(self) -> dict[Arc, float]:
        """How far each link bows to its left, to miss its parallel links and the nodes that it does not join."""
        points = np.array(list(self.places.values()))
        spacing = float(np.median(KDTree(points).query(points, 2)[0][:, 1]))
        clear = min(0.014, spacing / 6)
        tries = clear * np.array([0, 1, -1, 2, -2, 3.5, -3.5, 5, -5])
        bends, widths = {}, Counter(map(frozenset, self.pairs))
        for pair in self.pairs:
            start, end = (self.places[node] for node in pair)
            along = (points - start) @ (end - start) / max(float((end - start) @ (end - start)), 1e-12)
            between = (along > 0.01) & (along < 0.99)
            across, height = (points[between] - start) @ _left_of(end - start), 4 * along * (1 - along)
            gaps = np.abs(across - tries[:, None] * height[between]).min(axis=1, initial=clear)
            fan = number_of(pair) - (widths[frozenset(pair)] + 1) / 2
            apart = min(_PARALLEL_GAP, float(np.hypot(*(end - start))) / 2 / widths[frozenset(pair)])
            apart = apart if self.router_of.keys().isdisjoint(pair) else min(apart, 2 * clear)
            bends[pair] = float(tries[gaps.argmax()]) + fan * apart
        return bends

    def mark(self, arc: Arc) -> Floats:
        """A point near a link's middle that is on no other link."""
        points = self.curve(arc, _MARKS)
        samples, owners, tree = self._samples
        own = self.pairs.index(arc if arc in self.bends else arc[::-1])
        distances, nearest = tree.query(points, min(40, len(samples)))
        return points[np.where(owners[nearest] == own, 1, distances).min(axis=1).clip(max=_ROOM).argmax()]

    @cached_property
    def labels(self) -> dict[str, tuple[str, tuple[int, int]]]:
        """Each node's name as shown, and the side of it where that covers least."""
        names = {
            n: n if len(n) <= _MAX_LABEL_LENGTH else n[: _MAX_LABEL_LENGTH - 1] + "…" for n in self.places
        }
        if len(names) > MAX_LABELLED_NODES:
            return {node: (name, _SIDES[0]) for node, name in names.items()}
        points, on_links = np.array(list(self.places.values())), self._samples[0]
        halves = np.array([[_LETTER * len(name), _LINE] for name in names.values()]) / 2
        centres, sides = np.full(points.shape, np.inf), [0] * len(points)
        for place in [*range(len(points))] * 3:
            half, centres[place] = halves[place], np.inf
            tried = (points[place] + np.array(_SIDES) * (half + 0.008))[:, None]
            cost = (
                (half + halves - np.abs(tried - centres)).clip(0).prod(axis=2).sum(axis=1)
                / _LETTER
                / _LINE
                * 20
                + 12
                * (np.abs(tried - np.delete(points, place, axis=0)) < half + 0.02).all(axis=2).sum(axis=1)
                + 500 * (np.abs(tried[:, 0, 0] - 0.5) + half[0] - 0.6).clip(0)  # beyond the margin
                + 0.3 * (np.abs(tried - on_links) < half).all(axis=2).sum(axis=1)
            )
            sides[place] = int(cost.argmin())
            centres[place] = tried[sides[place], 0]
        return {node: (names[node], _SIDES[side]) for node, side in zip(names, sides, strict=True)}

    def for_a_page(self) -> dict[str, Any]:
        """What `map.js` draws."""
        number, closed = {node: place for place, node in enumerate(self.places)}, self.closed
        labels = closed.labels | {
            switch: (switch.rpartition("/")[2], (0, 1 if "/L2-" in switch[-7:] else -1))
            for switch in self.router_of
        }

        def cables(layout: Layout) -> list[list[Any]]:
            return [
                [
                    *map(number.__getitem__, pair),
                    number_of(pair),
                    round(bend, 4),
                    layout.mark(pair).round(4).tolist(),
                ]
                for pair, bend in layout.bends.items()
            ]

        return {
            "crowded": len(closed.places) > MAX_LABELLED_NODES,
            "nodes": [
                {"name": node, "at": at.round(4).tolist(), "label": labels[node][0], "side": labels[node][1]}
                | ({"router": number[self.router_of[node]]} if node in self.router_of else {})
                for node, at in self.places.items()
            ],
            "cables": cables(closed),
            "inner_cables": cables(self) if self.router_of else [],
        }

    @cached_property
    def _samples(self) -> tuple[Floats, Any, Any]:
        along = np.linspace(0, 1, 32)
        samples = np.concatenate([self.curve(pair, along) for pair in self.pairs])
        return samples, np.repeat(np.arange(len(self.pairs)), len(along)), KDTree(samples)


def node_table(network: Network) -> pd.DataFrame:
    rows = [(node, *network.positions.get(node, (None, None))) for node in network.nodes]
    table = pd.DataFrame(rows, columns=["node", "longitude", "latitude"])
    return (
        table.assign(router=table["node"].map(network.router_of))
        if isinstance(network, OpenedNetwork)
        else table
    )


def lay_out(nodes: pd.DataFrame, arcs: Iterable[Arc]) -> Layout:
    """By geography where most coordinates are known; the others go among their neighbours."""
    if router_of := routers_of(nodes):
        arcs = list(arcs)
        closed = lay_out(nodes[nodes["router"].isna()], closed_arcs(arcs, router_of))
        places = {**closed.places, **dict(_switch_places(closed, router_of))}
        return Layout(places, tuple({cable_of(arc): arc for arc in arcs[::-1]}.values()), router_of, closed)
    graph = nx.Graph()
    graph.add_nodes_from(nodes["node"])
    numbers: dict[frozenset[str], set[int]] = {}
    for arc in arcs:
        graph.add_edge(*arc)
        numbers.setdefault(frozenset(arc), set()).add(number_of(arc))
    known = nodes.dropna(subset=["longitude", "latitude"])
    places = {row.node: np.array([row.longitude, row.latitude], float) for row in known.itertuples()}
    if len({tuple(place) for place in places.values()}) < 0.6 * len(nodes):
        points = _stretched(_by_links(graph))
    elif len(places) == len(graph) and all(place[1] == int(place[1]) for place in places.values()):
        points = _stretched(np.array([places[node] for node in graph]))  # a generator's rows
    else:
        points = _on_the_globe(graph, places)
    return Layout(
        dict(zip(graph, points, strict=True)),
        tuple(via(ends, [n]) for ends in graph.edges for n in sorted(numbers[frozenset(ends)])),
    )


@lru_cache(maxsize=1)
def layout_of(results: Results) -> Layout:
    links = results.table("links")
    return lay_out(results.table("nodes"), arcs_of(links.drop_duplicates(link_keys(links))))


def _switch_places(closed: Layout, router_of: Mapping[str, str]) -> Iterator[tuple[str, Floats]]:
    """In two rows above each router's site, and clear of the other nodes."""
    for router in dict.fromkeys(router_of.values()):
        site, own = closed.places[router], [switch for switch in router_of if router_of[switch] == router]
        nearest = min(np.hypot(*(at - site)) for node, at in closed.places.items() if node != router)
        size, radix = min(_ROUTER_SIZE, 0.45 * nearest), 2 * len(own) // 3
        for height, row in ((0.45, own[:radix]), (1.0, own[radix:])):
            for place, switch in enumerate(row):
                yield switch, site + size * np.array([2 * (place + 0.5) / len(row) - 1, height])


def _by_links(graph: Any) -> Floats:
    is_small = len(graph) <= 100 and nx.is_connected(graph)
    places = nx.kamada_kawai_layout(graph) if is_small else nx.spring_layout(graph, seed=1)
    return np.array([places[node] for node in graph])


def _stretched(points: Floats) -> Floats:
    spans = np.ptp(points, axis=0)
    return (points - points.min(axis=0)) / np.maximum(spans, 1e-3 * spans.max()) * [1, 0.62]


def _on_the_globe(graph: Any, places: dict[str, Floats]) -> Floats:
    free = [node for node in graph if node not in places]
    places.update(dict.fromkeys(free, np.mean(list(places.values()), axis=0)))
    for _ in range(20):
        for node in free:
            places[node] = np.mean([places[other] for other in (node, *graph[node])], axis=0)
    points = np.array([places[node] for node in graph])
    if np.abs(points[:, 1]).max() <= 90:
        points[:, 0] *= np.cos(np.radians(points[:, 1].mean()))
    return _uncrowded((points - points.min(axis=0)) / np.ptp(points, axis=0).max())


def _uncrowded(true: Floats) -> Floats:
    room = min(_ROOM, 0.2 / len(true) ** 0.5)
    points = true + 1e-5 * np.random.default_rng(1).normal(size=true.shape)  # two may share a place
    for _ in range(40):
        one, other = KDTree(points).query_pairs(room, output_type="ndarray").T
        apart = points[one] - points[other]
        push = apart * (room / np.linalg.norm(apart, axis=1, keepdims=True) - 1) / 4
        np.add.at(points, one, push)
        np.add.at(points, other, -push)
        moved = np.linalg.norm(points - true, axis=1, keepdims=True)
        points = true + (points - true) * np.minimum(1, _ROOM / np.maximum(moved, 1e-12))
    return points


def _left_of(direction: Floats) -> Floats:
    return np.array([-direction[1], direction[0]]) / max(float(np.hypot(*direction)), 1e-12)
