"""The paths that a routing gives each flow, from its source to its target."""

from collections.abc import Iterable, Iterator
from functools import cache
from operator import itemgetter

from wanlab.algorithms.models.forwarding import DELIVERED, Forwarding
from wanlab.topologies.routes import Route, joined


def heaviest_paths(
    forwarding: Forwarding, flows: Iterable[int], most: int
) -> Iterator[tuple[int, float, Route]]:
    """Flow, share and route. Splitting at every hop can make countless paths, so a flow gets only its `most`."""

    @cache
    def onward(state: int) -> list[tuple[float, Route]]:
        if state == DELIVERED:
            return [(1.0, ())]
        found = [
            (share * rest_share, joined(route, rest) if rest else route)
            for share, route, following in forwarding.legs(state)
            for rest_share, rest in onward(following)
        ]
        return sorted(found, key=itemgetter(0), reverse=True)[:most]

    for flow in flows:
        yield from ((flow, share, route) for share, route in onward(forwarding.entry_of(flow)))
