"""Networks by name, from the topohub package."""

from functools import cache
from importlib.resources import files
from typing import Any

import topohub

from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.errors import unknown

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
    return bool(slash) and family.lower() in _TOPOHUB_FOLDERS


def read_builtin(name: str) -> NetworkBuilder:
    known = {choice.lower(): choice for choice in builtin_networks()}
    if name.lower() not in known:
        raise unknown("built-in network", name, known.values())
    name = known[name.lower()]
    family, _, member = name.partition("/")
    graph: dict[str, Any] = topohub.get(f"{_TOPOHUB_FOLDERS[family]}/{member}")
    builder = NetworkBuilder(name)
    for node in graph["nodes"]:
        builder.add_node(node["id"], str(node.get("name", "")), tuple(node["pos"]) if "pos" in node else None)
    for edge in graph["edges"]:
        builder.add_link(edge["source"], edge["target"], None, two_way=True)
    return builder
