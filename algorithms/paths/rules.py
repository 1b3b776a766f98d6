"""A tunnel rule says which routes each pair of nodes may use."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from wanlab.algorithms.paths.almost_disjoint import almost_disjoint_routes
from wanlab.algorithms.paths.cache import cached_routes
from wanlab.algorithms.paths.disjoint import disjoint_routes
from wanlab.algorithms.paths.graph import Length, link_lengths
from wanlab.algorithms.paths.racke import racke_routes
from wanlab.algorithms.paths.shortest import shortest_routes
from wanlab.algorithms.paths.subdivided import Subdivided
from wanlab.algorithms.paths.survivable import survivable_plus_routes, survivable_routes
from wanlab.common.arrays import Floats
from wanlab.common.errors import unknown
from wanlab.common.garbage import collector_paused
from wanlab.common.progress import track
from wanlab.topologies.network import Arc, Network, Route

RouteTable: TypeAlias = Mapping[Arc, Sequence[Route]]
_Finder: TypeAlias = Callable[[Network, Sequence[Arc], int, Floats], Iterator[list[Route]]]

TUNNEL_METHODS: dict[str, tuple[_Finder, Length]] = {
    "shortest": (shortest_routes, "weight"),
    "disjoint": (disjoint_routes, "inverse-capacity"),
    "almost-disjoint": (almost_disjoint_routes, "hops"),
    "survivable": (survivable_routes, "weight"),
    "survivable-plus": (survivable_plus_routes, "weight"),
    "racke": (racke_routes, "inverse-capacity"),
}


@dataclass(frozen=True)
class TunnelRule:
    """Up to `k` routes a pair. The default is PF4's: four disjoint routes, shortest by inverse capacity."""

    method: str = "disjoint"
    k: int = 4
    length: Length | None = None

    def __post_init__(self) -> None:
        if self.method not in TUNNEL_METHODS:
            raise unknown("tunnel method", self.method, TUNNEL_METHODS)

    def routes(self, network: Network, pairs: Sequence[Arc]) -> RouteTable:
        lengths = link_lengths(network, self.length or TUNNEL_METHODS[self.method][1])
        if not network.parallels:
            return self._routes(network, pairs, lengths)
        simple = Subdivided(network, lengths)
        found = self._routes(simple.network, pairs, simple.lengths)
        return {pair: list(map(simple.original, routes)) for pair, routes in found.items()}

    def _routes(self, network: Network, pairs: Sequence[Arc], lengths: Floats) -> RouteTable:
        find = TUNNEL_METHODS[self.method][0]

        def search() -> list[list[Route]]:
            return list(
                track(find(network, pairs, self.k, lengths), f"Finding {self.method} tunnels", len(pairs))
            )

        with collector_paused():
            return dict(
                zip(pairs, cached_routes(network, pairs, lengths, (self.method, self.k), search), strict=True)
            )
