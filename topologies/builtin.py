"""Networks by name, from the topohub package."""

from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any
from warnings import catch_warnings, simplefilter

import topohub

from wanlab.common.errors import unknown
from wanlab.common.units import parse_unit
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.demands import Flow
from wanlab.topologies.network import Network

_TOPOHUB_FOLDERS = {"zoo": "topozoo", "sndlib": "sndlib"}
_CITIES = {
    "Albany": (-73.76, 42.65),
    "Boston": (-71.06, 42.36),
    "Buffalo": (-78.88, 42.89),
    "Hong Kong": (114.16, 22.29),
    "Los Angeles": (-118.24, 34.05),
    "Montreal": (-73.59, 45.51),
    "New York": (-74.01, 40.71),
    "San Jose": (-121.89, 37.34),
    "Seattle": (-122.33, 47.61),
    "Toronto": (-79.42, 43.7),
    "Vancouver": (-123.12, 49.25),
}
_MISPLACED = {
    "zoo/Chinanet": ("Hong Kong",),
    "zoo/Claranet": ("New York",),
    "zoo/Gblnet": ("New York",),
    "zoo/HiberniaCanada": ("Albany", "Boston", "Buffalo", "New York"),
    "zoo/Ibm": ("Montreal", "Toronto", "Vancouver"),
    "zoo/Navigata": ("Los Angeles", "New York", "Seattle"),
    "zoo/Packetexchange": ("San Jose",),
    "zoo/Peer1": ("San Jose",),
}
"""The Zoo has these at a namesake, such as Montreal in Wisconsin. They go where its other networks have them."""


@cache
def builtin_networks() -> tuple[str, ...]:
    """Names such as `zoo/Ibm` and `sndlib/abilene`."""
    return tuple(
        name
        for family, folder in _TOPOHUB_FOLDERS.items()
        for name in sorted(
            f"{family}/{entry.name.removesuffix('.json')}"
            for entry in (files("topohub") / "data" / folder).iterdir()
            if entry.name.endswith(".json")
        )
    )


def looks_builtin(name: str) -> bool:
    family, slash, _ = name.partition("/")
    return bool(slash) and family.lower() in _TOPOHUB_FOLDERS and "." not in name


def is_builtin(source: str | Path) -> bool:
    return isinstance(source, str) and looks_builtin(source) and not Path(source).exists()


def _topohub_graph(name: str) -> tuple[str, dict[str, Any]]:
    known = {choice.lower(): choice for choice in builtin_networks()}
    if name.lower() not in known:
        raise unknown("built-in network", name, known.values())
    name = known[name.lower()]
    family, _, member = name.partition("/")
    with catch_warnings():
        simplefilter("ignore", ResourceWarning)  # topohub leaves its file open
        return name, topohub.get(f"{_TOPOHUB_FOLDERS[family]}/{member}")


def read_builtin_demands(name: str, network: Network, unit: str | None) -> list[Flow]:
    """SNDlib's networks come with a matrix."""
    builder, (_, graph) = read_builtin(name), _topohub_graph(name)
    factor = parse_unit(unit) if unit else 1.0
    return [
        Flow(
            network.require_known(builder.name_of(source)),
            network.require_known(builder.name_of(target)),
            demand * factor,
        )
        for source, row in graph["graph"]["demands"].items()
        for target, demand in row.items()
    ]


def read_builtin(name: str) -> NetworkBuilder:
    name, graph = _topohub_graph(name)
    builder = NetworkBuilder(name)
    for node in graph["nodes"]:
        city, place = str(node.get("name", "")), tuple(node["pos"]) if "pos" in node else None
        builder.add_node(node["id"], city, _CITIES[city] if city in _MISPLACED.get(name, ()) else place)
    for edge in graph["edges"]:
        builder.add_link(edge["source"], edge["target"], None, two_way=True)
    return builder
