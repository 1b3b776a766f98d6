"""Counting a plan's rules, and holding it to the switches' table sizes."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import chain

from wanlab.algorithms.routing import Routing
from wanlab.common.errors import InputError
from wanlab.topologies.addresses import Addressing

FIXED_RULES = 3
"""On every switch, whatever the routing."""


def count_rules(routing: Routing, nodes: Iterable[str]) -> Counter[str]:
    """Per node, the rules that the controller would install, at a small part of its cost."""
    counts = Counter(dict.fromkeys(nodes, FIXED_RULES))
    counts.update(split.node for split in routing.splits)
    if not routing.is_hop_by_hop:
        endings = {(route, tag is None) for split in routing.splits for route, tag in split.segments}
        counts.update(route[-1] for route, _ in endings)
        counts.update(chain.from_iterable(route[1:-1] for route in {route for route, _ in endings}))
    return counts


def within_tables(routing: Routing, addresses: Addressing) -> Routing:
    """Idle segments are installed ahead of need only while every switch has room for them."""
    if not _overfull(count_rules(routing, addresses.network.nodes), addresses):
        return routing
    routing = routing.without_idle()
    require_room(
        count_rules(routing, addresses.network.nodes),
        addresses,
        "The scheme bounded-tables plans within the limit.",
    )
    return routing


def require_room(rules: Mapping[str, int], addresses: Addressing, advice: str) -> None:
    if overfull := _overfull(rules, addresses):
        need, node, size = max(overfull)
        others = f" (and {len(overfull) - 1} more switches are over theirs)" if len(overfull) > 1 else ""
        raise InputError(
            f"switch {node!r} needs {need} rules, but its table_size is {size}{others}. {advice}"
        )


def _overfull(rules: Mapping[str, int], addresses: Addressing) -> list[tuple[int, str, int]]:
    return [(rules[node], node, size) for node, size in addresses.table_sizes if rules[node] > size]
