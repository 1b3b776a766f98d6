"""A section `router` and a section `link`, as the Abilene data set and ndnSIM write their topologies."""

import re

from wanlab.common.errors import InputError
from wanlab.common.text import Source, word_rows
from wanlab.common.units import parse_unit
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.readers.attributes import read_graph

_NODE_COLUMNS = ("comment", "y", "x")
_LINK_COLUMNS = ("capacity", "weight", "delay", "queue")


def read_network(source: Source) -> NetworkBuilder:
    nodes, edges, in_links = [], [], False
    for line, words in list(word_rows(source.text))[1:]:
        if words == ["link"]:
            in_links = True
        elif not in_links:
            nodes.append((f"line {line}", words[0], _named(words[1:], _NODE_COLUMNS)))
        elif len(words) < 2:
            raise InputError(f"line {line}: expected a link's two ends")
        else:
            edges.append((f"line {line}", words[0], words[1], False, _named(words[2:], _LINK_COLUMNS)))
    stated = re.search(r"(?im)^\s*#.*(?:capacity|bandwidth)\s*\(\s*([kmgt]?bps)\s*\)", source.text)
    builder = read_graph(source.name, nodes, edges, parse_unit(stated[1]) if stated else source.unit)
    builder.settle_directions()
    return builder


def _named(values: list[str], columns: tuple[str, ...]) -> dict[str, str]:
    further = (f"column {place + 1}" for place in range(len(columns), len(values)))
    return dict(zip((*columns, *further), values, strict=False))
