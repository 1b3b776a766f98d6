"""The rules that the controller would install for a routing, counted and named at a small part of its cost."""

from collections import Counter
from collections.abc import Iterable
from itertools import chain
from typing import TypeAlias

from wanlab.algorithms.routing import Routing, Segment, Split

FIXED_RULES = 3
"""On every switch, whatever the routing."""
RuleName: TypeAlias = tuple[str, object, object]
"""Its node, and what tells it from the others there."""


def count_rules(routing: Routing, nodes: Iterable[str]) -> Counter[str]:
    """Per node."""
    counts = Counter(dict.fromkeys(nodes, FIXED_RULES))
    counts.update(split.node for split in routing.splits)
    if not routing.is_hop_by_hop:
        is_even = routing.has_even_stacks
        endings = {
            (route, is_even or tag is not None) for split in routing.splits for route, tag in split.segments
        }
        counts.update(route[-1] for route, _ in endings)
        counts.update(chain.from_iterable(route[1:-1] for route in {route for route, _ in endings}))
    return counts


def rules_for(split: Split) -> RuleName:
    return split.node, split.match, split.priority


def rules_on(segment: Segment, routing: Routing) -> list[RuleName]:
    """Those of its label."""
    route, labels = segment.route, routing.labels_on(segment)
    return [*((node, route, None) for node in route[1:-1]), (route[-1], route, labels)] if labels else []
