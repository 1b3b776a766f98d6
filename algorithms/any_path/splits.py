"""From what each target's traffic puts on each link, to splits that every node applies by itself."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from wanlab.algorithms.any_path.commodities import Commodities
from wanlab.algorithms.paths.graph import length_matrix, link_ends
from wanlab.algorithms.routing import Match, Segment, Split
from wanlab.common.arrays import Floats
from wanlab.common.garbage import collector_paused

_WHOLE = (1.0,)


def hop_splits(commodities: Commodities, on_link: Floats, capacity: Floats) -> list[Split]:
    """`on_link` must have no cycle and no dead end. A node that it does not use keeps its shortest paths."""
    network = commodities.network
    tails, heads = link_ends(network)
    by_tail, working = np.argsort(tails, kind="stable"), capacity > 0
    towards = length_matrix(network, np.where(working, 1.0, np.inf)).T.tocsr()
    segments = [Segment(link.arc) for link in network.links]
    # Most nodes have one way, and there may be millions of splits, so those share their tuples.
    only = [(link.source, (segment,)) for link, segment in zip(network.links, segments, strict=True)]
    splits: list[Split] = []
    with collector_paused():
        for target, load in zip(commodities.targets.tolist(), on_link, strict=True):
            distance, match = dijkstra(towards, indices=target), Match(target=network.nodes[target])
            idle = np.bincount(tails, load > 0, len(distance))[tails] == 0
            weights = np.where(idle, working & (distance[heads] < distance[tails]), load)
            used = by_tail[weights[by_tail] > 0]
            alone = np.bincount(tails[used], minlength=len(distance))[tails[used]] == 1
            splits += [
                Split(node, match, way, _WHOLE) for node, way in map(only.__getitem__, used[alone].tolist())
            ]
            forks: dict[str, dict[Segment, float]] = {}
            for link in used[~alone].tolist():
                forks.setdefault(only[link][0], {})[segments[link]] = float(weights[link])
            splits += [Split(node, match, tuple(ways), tuple(ways.values())) for node, ways in forks.items()]
    return splits
