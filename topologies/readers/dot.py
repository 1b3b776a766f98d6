"""Graphviz's DOT, parsed by pydot."""

import re
from collections.abc import Iterator
from itertools import accumulate, product
from typing import Any, NamedTuple
from warnings import catch_warnings, simplefilter

from wanlab.common.errors import InputError

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_BARE = r'(?:[^\s\[\]{}=;,"<%s-]|-(?![->]))+'
_WORD = re.compile(
    rf"(?P<skipped>//[^\n]*|^[ \t]*#[^\n]*|/\*.*?\*/|[;,])|(?P<sign>--|->)|(?P<equals>=\s*)?"
    rf"(?P<word>{_QUOTED}(?:\s*\+\s*{_QUOTED})*|<(?:[^<>]|<[^<>]*>)*>|(?(equals){_BARE % ''}|{_BARE % ':'}))",
    re.M | re.S,
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_DEEPEST = 6
"""The parser's time doubles with each level of subgraphs."""
Attributes = dict[str, str]


class Dot(NamedTuple):
    is_directed: bool
    nodes: dict[str, tuple[str, Attributes]]
    """Each with the place where it is first named."""
    edges: list[tuple[str, str, str, Attributes]]
    """Place, tail, head and attributes. Ports are left out."""
    has_ports: bool


def parse_dot(text: str) -> Dot:
    with catch_warnings():
        simplefilter("ignore")  # pydot calls pyparsing by its old names
        from pydot.dot_parser import GraphParser
        from pyparsing import ParseBaseException

    graph = _Graph(text)
    braces = re.findall("[{}]", graph.text)
    if max(accumulate(1 if each == "{" else -1 for each in braces), default=0) > _DEEPEST:
        raise InputError(f"its subgraphs are nested more than {_DEEPEST} deep")
    if not graph.text.rstrip().endswith("}"):
        raise InputError(f"line {text.rstrip().count(chr(10)) + 1}: the file ends before its last '}}'")
    try:
        first, *others = GraphParser.parser.parse_string(graph.text, parse_all=True)
    except ParseBaseException as error:
        line = text.split("\n")[error.lineno - 1].strip()
        raise InputError(f"line {error.lineno}: this is not DOT, in or after {line[:60]!r}") from None
    if others:
        raise InputError(f"it holds {len(others) + 1} graphs; keep one")
    graph.walk(first.obj_dict, {"node": {}, "edge": {}, "graph": {}})
    is_directed, edges = first.get_type() == "digraph", graph.edges
    if first.get_strict():  # it has no parallel edges: a repeat only adds attributes
        once: dict[object, tuple[str, str, str, Attributes]] = {}
        for edge in edges:
            once.setdefault(edge[1:3] if is_directed else frozenset(edge[1:3]), edge)[3].update(edge[3])
        edges = list(once.values())
    return Dot(is_directed, graph.nodes, edges, graph.has_ports)


class _Graph:
    """pydot is given a number in place of each word. It knows no lines, and takes fewer words than Graphviz does."""

    def __init__(self, text: str) -> None:
        self.nodes: dict[str, tuple[str, Attributes]] = {}
        self.edges: list[tuple[str, str, str, Attributes]] = []
        self.has_ports = False
        self._words: dict[str, tuple[str, int]] = {}
        self._line, self._counted = 1, 0
        self.text = _WORD.sub(self._numbered, text)

    def _numbered(self, found: re.Match[str]) -> str:
        self._line += found.string.count("\n", self._counted, found.start())
        self._counted, word, breaks = found.start(), found["word"], "\n" * found[0].count("\n")
        if word is None or (word.lower() in _KEYWORDS and not found["equals"]):
            return f" {found[0].lower() * (not found['skipped'])} {breaks}"
        if word.startswith('"'):
            word = "".join(each[1:-1] for each in re.findall(_QUOTED, word, re.S))
            word = word.replace('\\"', '"').replace("\\\n", "")
        self._words[name := f"w{len(self._words)}"] = word, self._line
        return f" {'=' * bool(found['equals'])} {name} {breaks}"

    def walk(self, graph: Any, outer: dict[str, Attributes]) -> list[str]:
        """Takes in its statements. Returns its nodes."""
        defaults, named = {kind: dict(own) for kind, own in outer.items()}, []
        for statement in sorted(_statements(graph), key=lambda each: each["sequence"]):
            own = {
                self._words[k][0]: self._words[v][0] if v else "true"
                for k, v in statement["attributes"].items()
            }
            if statement["type"] == "edge":
                ends = [self._end(point, defaults) for point in statement["points"]]
                lines = [self._words[p.split(":")[0]][1] for p in statement["points"] if isinstance(p, str)]
                place = f"line {lines[0]}" if lines else "an edge between subgraphs"
                self.edges += [(place, one, other, defaults["edge"] | own) for one, other in product(*ends)]
                named += [*ends[0], *ends[1]]
            elif statement["type"] != "node":
                named += self.walk(statement, defaults)
            elif statement["name"] in defaults:
                defaults[statement["name"]] |= own
            else:
                named += self._end(statement["name"], defaults)
                self.nodes[named[-1]][1].update(own)
        return list(dict.fromkeys(named))

    def _end(self, point: Any, defaults: dict[str, Attributes]) -> list[str]:
        if not isinstance(point, str):
            return self.walk(point, defaults)
        self.has_ports |= ":" in point
        if (word := point.split(":")[0]) not in self._words:
            raise InputError(f"{word!r} is a keyword of DOT; as a node's name it needs quotes")
        name, line = self._words[word]
        self.nodes.setdefault(name, (f"line {line}", dict(defaults["node"])))
        return [name]


def _statements(graph: Any) -> Iterator[Any]:
    for kind in ("nodes", "edges", "subgraphs"):
        for own in graph[kind].values():
            yield from own
