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
        builder.add_node(node["id"], str(node.get("name", "")), tuple(node["pos"]) if "pos" in node else None)
    for edge in graph["edges"]:
        builder.add_link(edge["source"], edge["target"], None, two_way=True)
    return builder
