"""Link weights for one flow that make a target route the only shortest path (Section 6).

Each changed weight costs one link-state advertisement, so the fewer the better.
"""

from collections import Counter
from typing import Literal, TypeAlias

import numpy as np
from scipy.sparse.csgraph import dijkstra, yen

from wanlab.algorithms.baselines.ecmp import TIE
from wanlab.algorithms.paths.graph import length_matrix, link_lengths, route_to
from wanlab.common.arrays import Floats
from wanlab.topologies.network import Network, Route

Changes: TypeAlias = dict[int, float]
"""New weights, by link."""
LsaMethod: TypeAlias = Literal["opt1", "raise", "opt2"]
BATCH = 10


class WeightAssigner:
    def __init__(self, network: Network) -> None:
        self.network = network
        normal = link_lengths(network, "weight")
        # Scaled until any one weight outweighs a whole route of ones. Shortest paths stay as they were.
        self.normal: Floats = normal * np.ceil(len(network.nodes) / normal.min())
        self.very_large = float(self.normal[np.isfinite(normal)].sum()) + 1
        """OSPF's 65535, without its 16 bits."""

    def weights(self, changes: Changes) -> Floats:
        weights = self.normal.copy()
        weights[list(changes)] = list(changes.values())
        return weights

    def assign(self, route: Route, method: LsaMethod) -> Changes:
        """`opt2` (Algorithm 3) is the better of the other two."""
        if method == "raise":
            return self.raised(route)
        lowered = self.lowered(route)
        return (
            lowered
            if method == "opt1" or len(lowered) < 2
            else min(lowered, self.raised(route, len(lowered)), key=len)
        )

    def lowered(self, route: Route) -> Changes:
        """LSA-Opt1: from the end, set the heaviest links to one until no stretch has a shortcut off the route."""
        links, nodes = self.network.links_along(route), [self.network.node_index[node] for node in route]
        without = self.weights(dict.fromkeys(links, np.inf))
        shortcut = dijkstra(length_matrix(self.network, without), indices=nodes)[:, nodes]
        own = self.normal[links]
        for start in reversed(range(len(links))):
            for end in range(start + 1, len(nodes)):
                while own[start:end].sum() * TIE >= shortcut[start, end]:
                    own[start + own[start:end].argmax()] = 1
        return {link: 1.0 for link, weight in zip(links, own, strict=True) if weight == 1}

    def raised(self, route: Route, give_up_at: float = np.inf) -> Changes:
        """Algorithm 2: find shortcuts in batches, and raise the links off the route that most of them share."""
        network, links = self.network, self.network.links_along(route)
        changes = {
            other: self.very_large
            for link in links
            for other in network.parallels.get(network.links[link][:2], ())
            if other != link and self.normal[other] <= self.normal[link] * TIE
        }
        source, target, length = (
            network.node_index[route[0]],
            network.node_index[route[-1]],
            self.normal[links].sum(),
        )
        while len(changes) < give_up_at:
            weights = self.weights(changes)
            found, trees = yen(
                length_matrix(network, weights),
                source,
                target,
                BATCH + 1,
                return_predecessors=True,
            )
            walks = (route_to(network, tree, target, weights) for tree in trees[found <= length * TIE])
            shortcuts = [set(network.links_along(walk)) - set(links) for walk in walks if walk != route]
            if not shortcuts:
                break
            while shortcuts:
                ((link, _),) = Counter(
                    link for shortcut in shortcuts for link in sorted(shortcut)
                ).most_common(1)
                changes[link] = self.very_large
                shortcuts = [shortcut for shortcut in shortcuts if link not in shortcut]
        return changes
