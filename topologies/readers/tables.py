"""Topologies and demands in CSV."""

import csv
import io

from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.demands import DEFAULT_CLASS, Flow
from wanlab.topologies.errors import InputError, located
from wanlab.topologies.network import Network
from wanlab.topologies.units import parse_rate

Rows = list[tuple[int, list[str]]]


def read_network(text: str, name: str) -> NetworkBuilder:
    builder = NetworkBuilder(name)
    for line, row in _records(_rows(text), ("source", "target")):
        with located(f"line {line}"):
            capacity = parse_rate(row["capacity"]) if row.get("capacity") else None
            weight = parse_rate(row["weight"]) if row.get("weight") else 1.0
            builder.add_link(row["source"], row["target"], capacity, weight, two_way=True)
    return builder


def read_matrices(text: str, network: Network) -> list[list[Flow]]:
    rows = _rows(text)
    if "target" not in (cell.lower() for cell in rows[0][1]):
        return [_square(rows, network)]
    flows = []
    for line, row in _records(rows, ("source", "target", "demand")):
        with located(f"line {line}"):
            ends = network.require_node(row["source"]), network.require_node(row["target"])
            flows.append(Flow(*ends, parse_rate(row["demand"]), row.get("class") or DEFAULT_CLASS))
    return [flows]


def _square(rows: Rows, network: Network) -> list[Flow]:
    """A matrix with names along its top and side, or bare numbers in the network's node order."""
    labelled = rows[0][1][0] == "" or not rows[0][1][0][0].isdigit()
    with located(f"line {rows[0][0]}"):
        targets = [network.require_node(cell) for cell in rows[0][1][1:]] if labelled else network.nodes
    body = rows[1:] if labelled else rows
    if len(body) != len(targets):
        raise InputError(f"the matrix has {len(body)} rows where {len(targets)} are needed")
    flows = []
    for place, (line, cells) in enumerate(body):
        with located(f"line {line}"):
            source = network.require_node(cells.pop(0)) if labelled else network.nodes[place]
            if len(cells) != len(targets):
                raise InputError(f"the row has {len(cells)} values where {len(targets)} are needed")
            flows += [Flow(source, t, parse_rate(cell or 0)) for t, cell in zip(targets, cells, strict=True)]
    return flows


def _rows(text: str) -> Rows:
    reader = csv.reader(io.StringIO(text))
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None
    if not rows:
        raise InputError("the file is empty")
    return rows


def _records(rows: Rows, required: tuple[str, ...]) -> list[tuple[int, dict[str, str]]]:
    header = [cell.lower() for cell in rows[0][1]]
    for column in required:
        if column not in header:
            raise InputError(f"line {rows[0][0]}: the header has no column {column!r}")
    records = []
    for line, cells in rows[1:]:
        record = dict(zip(header, cells, strict=False))
        if len(cells) > len(header) or not all(record.get(column) for column in required):
            raise InputError(f"line {line}: expected values for {', '.join(header)}")
        records.append((line, record))
    return records
