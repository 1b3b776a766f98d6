"""The courses of each bundle, one per iteration, chosen beforehand."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from wanlab.algorithms.paths.graph import length_matrix, link_ends, link_lengths, walk_back
from wanlab.algorithms.paths.rules import TunnelRule
from wanlab.common.arrays import Ints
from wanlab.topologies.network import Link, Network

Bundle: TypeAlias = tuple[int, int]
Course: TypeAlias = tuple[int, ...]
"""Indices of links."""
_PENALTY = 4.0


def cycled_courses(
    network: Network, cluster_of: Ints, bundles: Sequence[Bundle], iterations: int, rule: TunnelRule
) -> Iterator[list[Course]]:
    """As published: crossing links in turn by falling capacity, and paths over the clusters in turn."""
    tails, heads = link_ends(network)
    crossing: dict[tuple[str, str], list[int]] = {}
    for link in np.argsort(-network.capacities, kind="stable").tolist():
        ends = str(cluster_of[tails[link]]), str(cluster_of[heads[link]])
        if ends[0] != ends[1] and network.capacities[link] > 0:
            crossing.setdefault(ends, []).append(link)
    contracted = Network(
        tuple(map(str, range(cluster_of.max() + 1))),
        tuple(
            Link(
                *ends,
                float(network.capacities[links].sum()),
                min(network.links[link].weight for link in links),
            )
            for ends, links in crossing.items()
        ),
    )
    pairs = [(str(source), str(target)) for source, target in bundles]
    table = rule.routes(contracted, pairs) if crossing else {}
    for pair in pairs:
        paths = table.get(pair, ())
        yield [
            tuple(crossing[ends][turn % len(crossing[ends])] for ends in pairwise(paths[turn % len(paths)]))
            for turn in range(iterations if paths else 0)
        ]


def diverse_courses(
    network: Network, cluster_of: Ints, bundles: Sequence[Bundle], iterations: int
) -> Iterator[list[Course]]:
    """Each bundle's shortest course, then others that avoid the links it has used so far.

    These are found on the real network, so they know how far it is across a cluster.
    """
    nodes = len(network.nodes)
    tails, heads = link_ends(network)
    lengths = link_lengths(network, "inverse-capacity")
    inside = cluster_of[tails] == cluster_of[heads]
    within = dijkstra(length_matrix(network, np.where(inside, lengths, np.inf)))
    same = cluster_of[:, None] == cluster_of
    within = np.where(same, np.minimum(within, lengths[np.isfinite(lengths)].sum()), 0) / same.sum(axis=1)
    # From a cluster's average node to each of its nodes, and from each to the average one.
    to_exit, from_entry = within.sum(axis=0), within.sum(axis=1)

    # One more node stands for the source cluster, with an arc to every node.
    order = np.argsort(tails, kind="stable")
    starts = np.append(np.searchsorted(tails[order], np.arange(nodes + 1)), len(order) + nodes).astype(
        np.int32
    )
    arcs = np.concatenate([heads[order], np.arange(nodes)]).astype(np.int32)
    graph = sparse.csr_array((np.ones(len(arcs)), arcs, starts), shape=(nodes + 1,) * 2)
    link_at = {ends: link for link, ends in enumerate(zip(tails.tolist(), heads.tolist(), strict=True))}

    for source, target in bundles:
        own = np.where((cluster_of[heads] == source) | (cluster_of[tails] == target), np.inf, lengths)
        graph.data[len(order) :] = np.where(cluster_of == source, to_exit, np.inf)
        found: list[Course] = []
        for _ in range(2 * iterations):
            graph.data[: len(order)] = own[order]
            distance, parents = dijkstra(graph, indices=nodes, return_predecessors=True)
            arrival = np.where(cluster_of == target, distance[:nodes] + from_entry, np.inf)
            if not np.isfinite(arrival.min()):
                break
            links = [link_at[ends] for ends in pairwise(walk_back(parents, int(arrival.argmin()))[1:])]
            if network.parallels:
                links = [
                    min(network.parallels.get(network.links[at][:2], [at]), key=own.item) for at in links
                ]
            course = tuple(link for link in links if not inside[link])
            own[links] *= _PENALTY
            if course not in found:
                found.append(course)
            if len(found) == iterations:
                break
        yield found
