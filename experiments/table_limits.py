"""Holding plans to the switches' table sizes."""

from collections.abc import Mapping

from wanlab.algorithms.routing import Routing
from wanlab.controller.compiler import count_rules
from wanlab.topologies.addresses import AddressPlan
from wanlab.topologies.errors import InputError


def within_tables(routing: Routing, plan: AddressPlan) -> Routing:
    """Idle segments are installed ahead of need only while every switch has room for them."""
    if not _overfull(count_rules(routing, plan.network.nodes), plan):
        return routing
    routing = routing.without_idle()
    require_room(
        count_rules(routing, plan.network.nodes), plan, "The scheme bounded-tables plans within the limit."
    )
    return routing


def require_room(rules: Mapping[str, int], plan: AddressPlan, advice: str) -> None:
    if overfull := _overfull(rules, plan):
        need, node, size = max(overfull)
        others = f" (and {len(overfull) - 1} more switches are over theirs)" if len(overfull) > 1 else ""
        raise InputError(
            f"switch {node!r} needs {need} rules, but its table_size is {size}{others}. {advice}"
        )


def _overfull(rules: Mapping[str, int], plan: AddressPlan) -> list[tuple[int, str, int]]:
    return [(rules[node], node, size) for node, size in plan.table_sizes if rules[node] > size]
