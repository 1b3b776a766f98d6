"""Graphs whose nodes and edges carry named attributes: GraphML, GML, node-link JSON and networkx."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from wanlab.common.errors import InputError, located, unknown
from wanlab.common.text import NO_UNITS, Columns
from wanlab.common.units import parse_rate, parse_unit
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.network import Circuit, LinkTraits, are_numbers
from wanlab.topologies.readers.headings import check_roles, is_number
from wanlab.topologies.readers.outages import FIGURES, parse_circuit
from wanlab.topologies.readers.unused import unused
from wanlab.topologies.traits import MILLISECOND, parse_traits

Attributes = Mapping[str, Any]
_CAPACITIES = ("capacity", "bandwidth", "bw")
_NAMEABLE = ("capacity", "weight", "delay", "queue", "loss", *FIGURES)
_STRUCTURE = ("id", "key", "source", "target", "directed", "multigraph")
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
    unit: float | None,
    of_graph: Attributes | None = None,
    columns: Columns | None = None,
) -> NetworkBuilder:
    """Nodes are (place, id, attributes); edges are (place, source, target, directed, attributes).

    `unit` is that of a capacity without one, if it is known. `columns` names the links' attributes that are
    called otherwise. Each attribute is taken out as it is used.
    """
    builder, keys, whole = NetworkBuilder(name), [], _lowered(of_graph or {})
    with suppress(InputError):
        unit = parse_unit(str(whole.get("unit")))
        del whole["unit"]
    left: dict[str, list[str]] = {"node": [], "link": []}
    for place, key, attributes in nodes:
        with located(place):
            own = _lowered(attributes)
            builder.add_node(_key(key), str(_taken(own, ("label", "name")) or ""), _position(own))
            keys.append(_key(key))
            left["node"] += own
    has_bare_rates, renamed, numbers = False, _Renaming(columns or {}), Counter[str]()
    for place, source, target, directed, attributes in edges:
        with located(place):
            own, ends = renamed(_lowered(attributes)), (_key(source), _key(target))
            for end in ends:
                builder.name_of(end)
            stated = _taken(own, _CAPACITIES)
            has_bare_rates |= str(stated)[-1].isdigit()
            capacity = _zoo_capacity(own) if stated is None else parse_rate(str(stated), unit or 1.0)
            weight = _number(own.pop("weight", 1), "a weight")
            is_routed = own.get("parallel") == "separate" and bool(own.pop("parallel"))
            builder.add_link(
                *ends,
                capacity,
                weight,
                two_way=not directed,
                traits=_traits(own),
                circuit=_circuit(own),
                is_routed=is_routed,
            )
            left["link"] += own
            numbers.update(["", *(key for key, value in own.items() if is_number(str(value)))])
    renamed.require_all_found(left["link"])
    builder.unused_numbers = [
        key
        for key, count in numbers.items()
        if key not in ("", *_STRUCTURE) and count == numbers[""] and columns is not None
    ]
    if are_numbers(keys):
        builder.matrix_nodes = [builder.name_of(key) for key in sorted(keys, key=float)]
    _read_matrix_layout(whole, builder)
    if has_bare_rates and unit is None:
        builder.notes.append(NO_UNITS)
    for kind, names in (*left.items(), ("graph", whole.keys() - {"name"})):
        builder.notes += unused(f"{kind} attribute", sorted(each for each in names if each not in _STRUCTURE))
    return builder


class _Renaming:
    def __init__(self, columns: Columns) -> None:
        check_roles(columns, _NAMEABLE)
        self._names = {role: str(name).strip().lower() for role, name in columns.items()}
        self._found = {"none", ""}

    def __call__(self, own: dict[str, Any]) -> dict[str, Any]:
        self._found.update(own)
        gone = {*self._names, *self._names.values(), *(_CAPACITIES if "capacity" in self._names else ())}
        named = {role: own[name] for role, name in self._names.items() if name in own}
        return {key: value for key, value in own.items() if key not in gone} | named

    def require_all_found(self, others: Iterable[str]) -> None:
        for name in set(self._names.values()) - self._found:
            raise unknown("link attribute", name, others)


def _circuit(own: dict[str, Any]) -> Circuit:
    """Attributes that do not hold what their names suggest stay unused."""
    try:
        circuit = parse_circuit({key: own.get(key) for key in FIGURES})
    except InputError:
        return Circuit()
    for key in FIGURES if circuit.outage is not None else ("srlg",):
        own.pop(key, None)
    return circuit


def rate_and_traits(attributes: Attributes) -> tuple[float | None, LinkTraits]:
    """Of one link, whose bare rates are Mbit/s."""
    own = _lowered(attributes)
    stated = _taken(own, _CAPACITIES)
    return None if stated is None else parse_rate(str(stated)), _traits(own)


def _taken(own: dict[str, Any], names: Iterable[str]) -> Any:
    return next((own.pop(name) for name in names if name in own), None)


def _zoo_capacity(own: dict[str, Any]) -> float | None:
    if "linkspeedraw" not in own:
        return None
    for same in ("linkspeed", "linkspeedunits"):
        own.pop(same, None)
    return parse_rate(str(own.pop("linkspeedraw")), 1e-6)


def _read_matrix_layout(whole: dict[str, Any], builder: NetworkBuilder) -> None:
    """As `export_network` writes it."""
    builder.matrix_unit = parse_rate(str(whole.pop("matrix_unit", 1)))
    if "matrix_order" in whole:
        try:
            builder.matrix_nodes = [name + "" for name in json.loads(whole.pop("matrix_order"))]
        except (ValueError, TypeError, RecursionError):
            raise InputError("the graph's matrix_order must be a JSON list of names") from None


def _traits(own: dict[str, Any]) -> LinkTraits:
    delay, unit = next(
        ((own.pop(key), unit) for key, unit in _DELAYS.items() if key in own), (None, MILLISECOND)
    )
    stated = {
        "delay": delay,
        "queue": _taken(own, ("queue", "max_queue_size")),
        "loss": own.pop("loss", None),
    }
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


def _position(own: dict[str, Any]) -> tuple[float, float] | None:
    """Only drawings use it, so one that cannot be read is no error."""
    pairs = ((own.pop(x), own.pop(y)) for x, y in _COORDINATES if x in own and y in own)
    pair = next(pairs, None) or own.pop("pos", ())
    try:
        x, y = pair
        return float(x), float(y)
    except (TypeError, ValueError, OverflowError):
        return None
