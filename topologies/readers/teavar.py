"""TEAVAR's `topology.txt`: directed and from 1. Its header says `to_node` first, but that column is the source."""

from collections.abc import Iterator

from wanlab.common.errors import InputError, located
from wanlab.common.text import NO_UNITS, Source, parse_index, parse_probability, read_text, word_rows
from wanlab.common.units import parse_rate
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.failure_models import independent_failures
from wanlab.topologies.network import Network
from wanlab.topologies.scenarios import Risk, Scenario


def read_network(source: Source) -> NetworkBuilder:
    links = list(_links(source))
    listing, names = source.path.with_name("nodes.txt"), []
    if listing.is_file():
        with located(listing):
            names = [" ".join(words) for _, words in word_rows(read_text(listing))][1:]
    builder = NetworkBuilder(
        source.path.absolute().parent.name if source.name == "topology" else source.name, [NO_UNITS]
    )
    for node in sorted({*range(1, len(names) + 1), *(end for _, *ends, _, _ in links for end in ends)}):
        builder.add_node(node, names[node - 1] if node <= len(names) else "")
    for _, tail, head, capacity, _ in links:
        builder.add_link(tail, head, capacity, two_way=False)
    return builder


def read_scenarios(source: Source, network: Network, cutoff: float) -> tuple[Scenario, ...]:
    """Independent failures by the column `prob_failure`. A link's two directions fail together."""
    names, chances = read_network(source), {}
    for line, tail, head, _, chance in _links(source):
        with located(f"line {line}"):
            risk = Risk.of_link(network, *(names.name_of(end) for end in sorted((tail, head))))
            chances[risk] = parse_probability(chance)
    return independent_failures(list(chances), list(chances.values()), cutoff)


def _links(source: Source) -> Iterator[tuple[int, int, int, float, str]]:
    for line, words in list(word_rows(source.text))[1:]:
        with located(f"line {line}"):
            if len(words) not in (3, 4):
                raise InputError(
                    f"expected source, target, capacity and probability, found {len(words)} columns"
                )
            tail, head = (parse_index(word, "a node") for word in words[:2])
            if not tail or not head:
                raise InputError("nodes are counted from 1")
            link = line, tail, head, parse_rate(words[2]), "".join(words[3:])
        yield link
