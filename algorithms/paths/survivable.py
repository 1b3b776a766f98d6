"""The Flexile paper's tunnels for two classes (Jiang et al., CoNEXT 2022, Section 6)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from wanlab.algorithms.paths.disjoint import disjoint_routes
from wanlab.algorithms.paths.shortest import shortest_routes
from wanlab.common.arrays import Floats
from wanlab.topologies.network import Arc, Network, Route

POOL_PER_TUNNEL = 4


def survivable_routes(
    network: Network, pairs: Sequence[Arc], k: int, lengths: Floats
) -> Iterator[list[Route]]:
    """For latency-sensitive traffic: the k shortest routes that no single link failure takes all of."""
    for pool, disjoint in _pools(network, pairs, k, lengths):
        yield _survivable(pool, disjoint, k)


def survivable_plus_routes(
    network: Network, pairs: Sequence[Arc], k: int, lengths: Floats
) -> Iterator[list[Route]]:
    """For the rest: half are `survivable`; the others come from a larger pool, least overlap first."""
    for pool, disjoint in _pools(network, pairs, k, lengths):
        chosen = _survivable(pool, disjoint, -(-k // 2))
        while len(chosen) < k and (spare := [route for route in (*pool, *disjoint) if route not in chosen]):
            used = Counter(link for route in chosen for link in _links(route))
            chosen.append(min(spare, key=lambda route: sum(used[link] for link in _links(route))))
        yield chosen


def _pools(
    network: Network, pairs: Sequence[Arc], k: int, lengths: Floats
) -> Iterator[tuple[list[Route], list[Route]]]:
    pools = shortest_routes(network, pairs, POOL_PER_TUNNEL * k, lengths)
    return zip(pools, disjoint_routes(network, pairs, 2, lengths), strict=True)


def _survivable(pool: list[Route], disjoint: list[Route], k: int) -> list[Route]:
    if k == 1 or len(disjoint) < 2:
        return pool[:k]
    first = pool[: k - 1]
    common = set.intersection(*map(_links, first))
    for route in (*pool, *disjoint):
        if route not in first and not common & _links(route):
            return [*first, route]
    return [*disjoint, *(route for route in pool if route not in disjoint)][:k]


def _links(route: Route) -> set[frozenset[str]]:
    return set(map(frozenset, pairwise(route)))
