"""REPETITA's graphs and demands: counted blocks with a header line each; directed, from 0, in kbit/s."""

from collections.abc import Iterator

from wanlab.common.errors import InputError, located
from wanlab.common.text import Source, parse_index, word_rows
from wanlab.common.units import parse_rate
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.demands import Flow
from wanlab.topologies.network import Network
from wanlab.topologies.readers.attributes import read_graph
from wanlab.topologies.readers.matrices import Matrices
from wanlab.topologies.readers.unused import unused

_KILOBITS = 1e-3
_Rows = Iterator[tuple[int, list[str]]]


def read_network(source: Source) -> NetworkBuilder:
    rows = word_rows(source.text)
    nodes = [(place, number, own) for number, (place, own) in enumerate(_block(rows, "NODES", "label"))]
    listed = _block(rows, "EDGES", "src", "dest", "bw", last=True)
    unit = _delay_unit([own for _, _, own in nodes], [own for _, own in listed], source.notes)
    edges = [
        (
            place,
            own["src"],
            own["dest"],
            True,
            {
                **{
                    key: value
                    for key, value in own.items()
                    if key not in ("label", "src", "dest", "bw", "delay")
                },
                "capacity": own["bw"],
                "parallel": "separate",
                f"delay_{unit}": own.get("delay"),
            },
        )
        for place, own in listed
    ]
    return read_graph(source.name, nodes, edges, _rate_unit(source))


def _rate_unit(source: Source) -> float:
    if not source.unit:
        source.notes.append("REPETITA's rates are read as kbit/s")
    return source.unit or _KILOBITS


def _delay_unit(nodes: list[dict[str, str]], edges: list[dict[str, str]], notes: list[str]) -> str:
    """The format has microseconds. Its files made from Rocketfuel have no coordinates, and milliseconds."""
    delays = [own["delay"] for own in edges if "delay" in own]
    is_unplaced = len({(own.get("x"), own.get("y")) for own in nodes}) == 1
    if is_unplaced and all(each.isdigit() and len(each) < 4 for each in delays):
        if delays:
            notes.append("with no coordinates and no delay above 999, REPETITA's delays are read as ms")
        return "ms"
    if delays:
        notes.append("REPETITA's delays are read as microseconds")
    return "us"


def read_matrices(source: Source, network: Network) -> Matrices:
    nodes, flows, unit = network.matrix_order, [], _rate_unit(source)
    records = _block(word_rows(source.text), "DEMANDS", "src", "dest", "bw", last=True)
    for place, own in records:
        with located(place):
            tail, head = parse_index(own["src"], "a node"), parse_index(own["dest"], "a node")
            if max(tail, head) >= len(nodes):
                raise InputError(
                    f"there is no node {max(tail, head)}; the network has {len(nodes)}, counted from 0"
                )
            flows.append(Flow(nodes[tail], nodes[head], parse_rate(own["bw"], unit)))
    columns = (key for _, own in records[:1] for key in own)
    source.notes += unused("column", (key for key in columns if key not in ("label", "src", "dest", "bw")))
    return [flows.copy]


def _block(rows: _Rows, title: str, *needed: str, last: bool = False) -> list[tuple[str, dict[str, str]]]:
    line, words = next(rows, (0, []))
    if len(words) != 2 or words[0] != title:
        raise InputError(f"{f'line {line}' if line else 'at the end'}: expected '{title} count'")
    with located(f"line {line}"):
        count, (_, header) = parse_index(words[1], "the count"), next(rows, (0, []))
        if not set(needed) <= set(header):
            raise InputError(f"the next line must name the columns {', '.join(needed)}")
    records = []
    for _, (number, values) in zip(range(count), rows, strict=False):
        if len(values) != len(header):
            raise InputError(
                f"line {number}: expected '{' '.join(header)}', as {title} announces {count} of them"
            )
        records.append((f"line {number}", dict(zip(header, values, strict=True))))
    if len(records) < count or (last and next(rows, None)):
        raise InputError(
            f"line {line}: {title} announces {count}, but {'fewer' if len(records) < count else 'more'} follow"
        )
    return records
