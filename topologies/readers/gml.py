"""GML. networkx refuses many Topology Zoo files, for their repeated labels and undeclared parallel links."""

import html
import re
from typing import Any

from wanlab.common.errors import InputError
from wanlab.common.text import MAX_NESTING, Source
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.readers.attributes import read_graph

_TOKEN = re.compile(r'#.*|"[^"]*"|[\[\]]|[^\s\[\]]+|\n')
_Entries = list[tuple[str, int, Any]]
"""Key, line, and a string or further entries."""


def read_network(source: Source) -> NetworkBuilder:
    graph = next(
        (value for key, _, value in _parse(source.text) if key == "graph" and isinstance(value, list)), []
    )
    directed = any((key, value) == ("directed", "1") for key, _, value in graph)
    records = [
        (
            key,
            f"line {line}",
            {name if isinstance(item, str) else f"{name} [ ]": item for name, _, item in value},
        )
        for key, line, value in graph
        if isinstance(value, list)
    ]
    return read_graph(
        source.name,
        ((place, own.get("id"), own) for key, place, own in records if key == "node"),
        (
            (place, own.get("source"), own.get("target"), directed, own)
            for key, place, own in records
            if key == "edge"
        ),
        source.unit,
        {key: value for key, _, value in graph if key not in ("node", "edge")},
        source.columns,
    )


def _parse(text: str) -> _Entries:
    open_lists: list[_Entries] = [[]]
    line, key = 1, None
    for token in _TOKEN.findall(text):
        line += token.count("\n")
        if token[0] in "#\n":
            continue
        if key is None and token == "]" and len(open_lists) > 1:
            open_lists.pop()
        elif token == "]" or (key is None and not token[0].isalpha()):
            raise InputError(f"line {line}: this is not valid GML: unexpected {token[:20]!r}")
        elif key is None:
            key = token
        else:
            value: Any = [] if token == "[" else html.unescape(token.strip('"'))
            open_lists[-1].append((key, line, value))
            open_lists += [value] if token == "[" else []
            key = None
            if len(open_lists) > MAX_NESTING:
                raise InputError(f"line {line}: nested more than {MAX_NESTING} deep")
    if len(open_lists) > 1 or key is not None:
        raise InputError(f"line {line}: the file ends before its last ']'")
    return open_lists[0]
