"""TEAVAR's `topology.txt`, which is directed. Its header says `to_node` first, but that column is the source."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from wanlab.common.errors import InputError, located
from wanlab.common.text import NO_UNITS, Source, parse_index, parse_probability, word_rows
from wanlab.common.units import parse_rate
from wanlab.common.words import counted
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.failure_models import independent_failures
from wanlab.topologies.network import Circuit, Network
from wanlab.topologies.readers.headings import LINK_ROLES, Heading
from wanlab.topologies.readers.unused import unused
from wanlab.topologies.scenarios import Risk, Scenario, members_of


class _Link(NamedTuple):
    line: int
    tail: int
    head: int
    values: dict[str, str]
    """By what the header calls them: `capacity`, `weight`, `chance`, or the heading itself."""


def read_network(source: Source) -> NetworkBuilder:
    links = list(_links(source))
    listing = source.beside("nodes.txt")
    names = [" ".join(words) for _, words in word_rows(listing or "")][1:]
    ends = {end for link in links for end in (link.tail, link.head)}
    first = 0 if 0 in ends else 1
    builder = NetworkBuilder(source.path.absolute().parent.name if source.name == "topology" else source.name)
    for node in sorted({*range(first, len(names) + first), *ends}):
        builder.add_node(node, names[node - first] if node - first < len(names) else "")
    for line, tail, head, own in links:
        with located(f"line {line}"):
            capacity = parse_rate(own["capacity"], source.unit or 1.0) if "capacity" in own else None
            weight, circuit = parse_rate(own.get("weight", 1)), Circuit()
            with suppress(InputError):  # it is an error only where the failures are asked for
                circuit = Circuit(outage=parse_probability(own.get("chance", "")))
            builder.add_link(tail, head, capacity, weight, two_way=False, circuit=circuit)
    columns = dict.fromkeys(name for link in links for name in link.values)
    if "capacity" in columns and not source.unit:
        builder.notes.append(NO_UNITS)
    if not first:
        builder.notes.append("its nodes are counted from 0")
    if "chance" in columns:
        builder.notes.append("its failure probabilities are used only if it is also given as 'failures'")
    builder.notes += unused(
        "column", (name for name in columns if name not in ("capacity", "weight", "chance"))
    )
    return builder


def read_scenarios(source: Source, network: Network, cutoff: float) -> tuple[Scenario, ...]:
    """Independent failures by the column `prob_failure`. A link's two directions fail together."""
    names, chances = read_network(source), dict[Risk, float]()
    differing, listed = 0, Counter[tuple[int, int]]()
    for line, tail, head, own in _links(source):
        with located(f"line {line}"):
            one, other = (names.name_of(end) for end in sorted((tail, head)))
            listed[tail, head] += 1
            count = max(each.number for each in members_of(network, network.arcs_between(one, other)))
            risk = Risk.of_link(network, one, other, min(listed[tail, head], count))
            chance = parse_probability(own.get("chance", ""))
            differing += chances.get(risk, chance) != chance
            chances[risk] = chance
    if differing:
        source.notes.append(
            f"two failure probabilities are given for {counted(differing, 'link')}; the later is used"
        )
    return independent_failures(list(chances), list(chances.values()), cutoff)


def _links(source: Source) -> Iterator[_Link]:
    (_, header), *rows = word_rows(source.text)
    columns = [_meaning(heading) for heading in header[2:]] or ["capacity", "chance"]
    if columns == ["capacity"]:
        columns.append("chance")
    for line, words in rows:
        with located(f"line {line}"):
            if not 3 <= len(words) <= 2 + len(columns):
                expected = ", ".join(header[2:]) or "capacity"
                raise InputError(f"expected source, target, {expected}; found {len(words)} columns")
            tail, head = (parse_index(word, "a node") for word in words[:2])
        yield _Link(line, tail, head, dict(zip(columns, words[2:], strict=False)))


def _meaning(heading: str) -> str:
    word = heading.lower().replace("_", "")
    if "fail" in word or "prob" in word:
        return "chance"
    return next(
        (name for name in ("capacity", "weight") if Heading(heading).rank_as(name, LINK_ROLES)), heading
    )
