"""Routes that share few links: the shortest, again and again, with the links used so far made much longer
(Cohen et al., INFOCOM 2014, IV-A)."""

from collections.abc import Iterator, Sequence

import numpy as np

from wanlab.algorithms.paths.batch import BatchGraph
from wanlab.common.arrays import Floats
from wanlab.topologies.network import Arc, Network, Route

PENALTY = 10.0
"""Each use of a link adds this many times its length."""


def almost_disjoint_routes(
    network: Network, pairs: Sequence[Arc], k: int, lengths: Floats
) -> Iterator[list[Route]]:
    """There are k searches. One that finds a route again adds none, so a pair may get fewer."""
    graph, random = BatchGraph(network), np.random.default_rng(1)
    base = graph.by_arc(lengths)
    for _, sources, targets in graph.batches(pairs):
        # Ties are broken at random, or in a regular network all pairs would crowd the same links.
        own = base * (1 + 1e-6 * random.random((len(sources), len(base))))
        found: list[dict[Route, None]] = [{} for _ in sources]
        for _ in range(k):
            distances, parents = graph.search(own, sources)
            reached = np.flatnonzero(np.isfinite(distances[np.arange(len(sources)), targets]))
            steps = list(graph.steps_back(parents, reached, sources, targets))
            for rows, arcs in steps:
                own[rows, arcs] += PENALTY * base[arcs]
            for routes, route in zip(found, graph.routes(steps, targets), strict=True):
                routes[route] = None
        yield from ([route for route in routes if len(route) > 1] for routes in found)
