"""Tunnels as DOTE and FIGRET write them: `0 2:0-2,0-1-2`, a pair a line."""

import re

from wanlab.common.errors import InputError, located
from wanlab.common.text import word_rows
from wanlab.topologies.network import Arc, Network, Route

_PAIR = re.compile(r"([^\s:]+) ([^\s:]+) ?: ?(\S*)")


def fits(text: str) -> bool:
    return any(_PAIR.fullmatch(" ".join(words)) for _, words in [next(word_rows(text[:100_000]), (0, []))])


def read_tunnels(text: str, network: Network) -> dict[Arc, tuple[Route, ...]]:
    tunnels: dict[Arc, tuple[Route, ...]] = {}
    for line, words in word_rows(text):
        with located(f"line {line}"):
            if not (found := _PAIR.fullmatch(" ".join(words))):
                raise InputError("expected a pair and its paths, as in '0 2:0-2,0-1-2'")
            source, target = network.require_node(found[1]), network.require_node(found[2])
            for path in filter(None, found[3].split(",")):
                route = tuple(map(network.require_node, path.split("-")))
                if (route[0], route[-1]) != (source, target) or not network.links_along(route):
                    raise InputError(f"{path} is not a path from {source} to {target}")
                tunnels[source, target] = (*tunnels.get((source, target), ()), route)
    return tunnels
