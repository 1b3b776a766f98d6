"""Rocketfuel's `weights.intra`: `node node weight`, a line for each direction."""

from collections import defaultdict

from wanlab.common.errors import InputError, located
from wanlab.common.text import Source, word_rows
from wanlab.common.units import parse_rate
from wanlab.topologies.builder import NetworkBuilder

CORE_CAPACITY, EDGE_CAPACITY, CORE_DEGREE = 9953.0, 2488.0, 6


def fits(source: Source) -> bool:
    """No header, and names that end in a router's number, as `Darwin,+Australia1837` does."""
    rows = [
        words for _, words in word_rows("\n".join(source.text[:4000].split("\n")[:-1]) or source.text[:4000])
    ]
    shaped = bool(rows) and all(
        len(words) == 3 and words[0][-1].isdigit() and words[1][-1].isdigit() for words in rows[:5]
    )
    return source.path.suffix == ".intra" or (shaped and any("+" in words[0] for words in rows))


def read_network(source: Source) -> NetworkBuilder:
    links, neighbours = [], defaultdict(set)
    for line, words in word_rows(source.text):
        with located(f"line {line}"):
            if len(words) != 3:
                raise InputError(f"expected 'node node weight', found {len(words)} columns")
            links.append((line, words[0], words[1], parse_rate(words[2])))
        neighbours[words[0]].add(words[1])
        neighbours[words[1]].add(words[0])
    rule = f"{CORE_CAPACITY:g} Mbit/s between nodes with {CORE_DEGREE} or more neighbours, {EDGE_CAPACITY:g} elsewhere"
    name = source.path.absolute().parent.name if source.name == "weights" else source.name
    builder = NetworkBuilder(name, [f"Rocketfuel has no capacities; unless set, they are {rule}"])
    for line, tail, head, weight in links:
        in_core = min(len(neighbours[tail]), len(neighbours[head])) >= CORE_DEGREE
        with located(f"line {line}"):
            builder.add_link(tail, head, CORE_CAPACITY if in_core else EDGE_CAPACITY, weight, two_way=False)
    return builder
