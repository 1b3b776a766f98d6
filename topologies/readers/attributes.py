"""Graphs whose nodes and edges carry named attributes: GraphML, GML, node-link JSON and networkx."""

from collections.abc import Iterable, Mapping
from typing import Any

from wanlab.common.errors import InputError, located
from wanlab.common.units import parse_rate
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.network import LinkTraits
from wanlab.topologies.traits import MILLISECOND, parse_traits

Attributes = Mapping[str, Any]
_CAPACITIES = (("capacity", 1.0), ("bandwidth", 1.0), ("bw", 1.0), ("linkspeedraw", 1e-6))
"""Names, and Mbit/s for a one. The last is the Topology Zoo's."""
_DELAYS = {
    f"{name}{suffix}": unit
    for name in ("delay", "latency")
    for suffix, unit in (("", MILLISECOND), ("_ms", MILLISECOND), ("_us", 1e-6), ("_s", 1.0))
}
_COORDINATES = (("longitude", "latitude"), ("lon", "lat"), ("x", "y"))


def read_graph(
    name: str,
    nodes: Iterable[tuple[str, object, Attributes]],
    edges: Iterable[tuple[str, object, object, bool, Attributes]],
) -> NetworkBuilder:
    """Nodes are (place, id, attributes); edges are (place, source, target, directed, attributes)."""
    builder, keys = NetworkBuilder(name), []
    for place, key, attributes in nodes:
        with located(place):
            own = _lowered(attributes)
            builder.add_node(_key(key), str(own.get("label", own.get("name", ""))), _position(own))
            keys.append(_key(key))
    if all(key.isascii() and key.isdigit() and len(key) < 10 for key in keys):
        builder.matrix_keys = [*sorted(keys, key=int)]
    for place, source, target, directed, attributes in edges:
        with located(place):
            own, ends = _lowered(attributes), (_key(source), _key(target))
            for end in ends:
                builder.name_of(end)
            capacity = next(
                (parse_rate(str(own[key]), unit) for key, unit in _CAPACITIES if key in own), None
            )
            weight = _number(own.get("weight", 1), "a weight")
            builder.add_link(*ends, capacity, weight, two_way=not directed, traits=_traits(own))
    return builder


def _traits(own: Attributes) -> LinkTraits:
    delay, unit = next(((own[key], unit) for key, unit in _DELAYS.items() if key in own), (None, MILLISECOND))
    stated = {"delay": delay, "queue": own.get("queue", own.get("max_queue_size")), "loss": own.get("loss")}
    return LinkTraits(**parse_traits(stated, unit))


def _key(key: object) -> str:
    if key is None:
        raise InputError("a node needs an id, and an edge a source and a target")
    return str(key)


def _lowered(attributes: Attributes) -> dict[str, Any]:
    return {
        str(key).strip().lower(): value
        for key, value in attributes.items()
        if value is not None and str(value).strip()
    }


def _number(value: Any, what: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a number, not {value!r}") from None


def _position(own: Attributes) -> tuple[float, float] | None:
    """Only drawings use it, so one that cannot be read is no error."""
    pair = next(((own[x], own[y]) for x, y in _COORDINATES if x in own and y in own), own.get("pos", ()))
    try:
        x, y = pair
        return float(x), float(y)
    except (TypeError, ValueError, OverflowError):
        return None
