"""Reads all of a Mininet script's network, for those who will have the script build it."""

from collections import Counter
from dataclasses import fields, replace
from typing import Any

from wanlab.common.errors import InputError, located
from wanlab.common.words import counted
from wanlab.topologies.builder import DEFAULT_CAPACITY
from wanlab.topologies.network import Arc, Network
from wanlab.topologies.readers.attributes import rate_and_traits, read_graph
from wanlab.topologies.readers.mininet import dry_run, link_options
from wanlab.topologies.readers.unused import listed
from wanlab.topologies.routes import via
from wanlab.topologies.script import Script
from wanlab.topologies.scripted import ScriptedNetwork, Wire

_LONGEST_INTERFACE = 15


def read_whole(
    script: Script, capacity: float | None = None, default_capacity: float | None = None
) -> ScriptedNetwork:
    """`capacity` goes to every cable between switches; `default_capacity` to those that have none."""
    with located(script):
        found, script = dry_run(script, is_whole=True)
        hosts, usual = frozenset(found["others"]), default_capacity or DEFAULT_CAPACITY
        wires, options = _wires(found)
        _check(found["switches"], wires)
        rates, notes = _rates(wires, options, hosts, capacity, usual)
        nodes = [(f"node {name}", name, dict[str, Any]()) for name in (*found["switches"], *found["others"])]
        edges = [
            (f"link {'-'.join(wire.arc)}", *wire.arc, True, own | {"bw": rate})
            for wire, own, rate in zip(wires, options, rates, strict=True)
        ]
        network = read_graph(found["name"], nodes, edges, unit=1.0).build(parallel="separate")
    numbers = Counter[Arc]()
    for place, wire in enumerate(wires):
        numbers[wire.arc] += 1
        wires[place] = wire._replace(arc=via(wire.arc, [numbers[wire.arc]]))
    if limited := found["with_cpu_limits"]:
        notes.append(f"the limit on the processor of {listed(limited)} is not applied")
    notes += network.notes
    network = replace(network, hosts=hosts, matrix_nodes=tuple(found["others"]), notes=tuple(notes))
    return ScriptedNetwork(
        **{each.name: getattr(network, each.name) for each in fields(Network)},
        script=replace(script, path=script.path and script.path.absolute()),
        datapath_ids=found["switches"],
        wires=tuple(wires),
        has_default_controller=found["has_default_controller"],
    )


def _wires(found: dict[str, Any]) -> tuple[list[Wire], list[dict[str, Any]]]:
    """And each one's options. A cable from a node to itself is left to Mininet."""
    wires, options = [], []
    for (one, other, own), (cable, near, far) in zip(found["links"], found["cables"], strict=True):
        if one != other:
            wires += [Wire((one, other), cable, *near), Wire((other, one), cable, *far)]
            options += [link_options(own[end]) for end in ("params1", "params2")]
    return wires, options


def _check(datapath_ids: dict[str, int], wires: list[Wire]) -> None:
    """For mistakes of which Mininet would say little."""
    first: dict[object, str] = {}
    for switch, number in datapath_ids.items():
        if first.setdefault(number, switch) != switch:
            raise InputError(
                f"{first[number]} and {switch} both have the datapath id {number}; give one a dpid"
            )
    for wire in wires:
        if len(wire.interface) > _LONGEST_INTERFACE:
            raise InputError(
                f"Linux allows an interface {_LONGEST_INTERFACE} letters, and {wire.interface!r} has more"
            )
    for (node, interface), count in Counter((wire.arc[0], wire.interface) for wire in wires).items():
        if count > 1:
            raise InputError(f"{count} links of {node} use {interface}")


def _rates(
    wires: list[Wire],
    options: list[dict[str, Any]],
    hosts: frozenset[str],
    capacity: float | None,
    usual: float,
) -> tuple[list[float], list[str]]:
    """A host's cable that has none can fill all of its switch's links at once."""
    stated: list[float | None] = []
    for wire, own in zip(wires, options, strict=True):
        with located(f"link {'-'.join(wire.arc)}"):
            stated.append(capacity if capacity and hosts.isdisjoint(wire.arc) else rate_and_traits(own)[0])
    inner: list[tuple[Arc, float | None]] = [
        (wire.arc, rate) for wire, rate in zip(wires, stated, strict=True) if hosts.isdisjoint(wire.arc)
    ]
    onward = dict.fromkeys((wire.arc[0] for wire in wires), 0.0)
    for arc, rate in inner:
        onward[arc[0]] += usual if rate is None else rate
    rates = [
        rate
        if rate is not None
        else usual
        if hosts.isdisjoint(wire.arc)
        else max(usual, *map(onward.__getitem__, wire.arc))
        for wire, rate in zip(wires, stated, strict=True)
    ]
    unsized = -(-sum(rate is None for _, rate in inner) // 2)
    return rates, [f"{counted(unsized, 'link')} with no capacity given {usual:g} Mbit/s"] * bool(unsized)
