"""LSAs as bytes: a router's own (RFC 2328, A.4.2), and our opaque one (RFC 5250) with a link's cost for some flows."""

import struct
from typing import NamedTuple

from wanlab.algorithms.large_flows.adverts import Advert
from wanlab.algorithms.routing import Within
from wanlab.topologies.addresses import Addressing
from wanlab.topologies.routes import number_of, via

OPAQUE_TYPE = 250
"""Of the range for private use."""
ROUTER, AREA_OPAQUE, MAX_AGE = 1, 10, 3600
_HEADER = struct.Struct("!HxBIIiHH")
_ROUTER_LINK, _POINT_TO_POINT = struct.Struct("!4xIBxH"), 1
_LINK = struct.Struct("!Id")
"""The neighbour's router id, plus one for each earlier link to it; and the cost."""
_FLOW = struct.Struct("!IIBBBxHH")
"""Source and target prefixes, their lengths, the protocol or zero, and the ports."""


class Header(NamedTuple):
    age: int
    kind: int
    identity: int
    router: int
    sequence: int
    checksum: int
    length: int

    @property
    def is_ours(self) -> bool:
        return self.kind == AREA_OPAQUE and self.identity >> 24 == OPAQUE_TYPE


def header_of(lsa: bytes) -> Header:
    return Header(*_HEADER.unpack_from(lsa))


def costs_in(lsa: bytes) -> dict[int, int]:
    """By the index of the interface, which is how a router names its unnumbered links."""
    links = _ROUTER_LINK.iter_unpack(lsa[_HEADER.size + 4 : header_of(lsa).length])
    return {interface: cost for interface, kind, cost in links if kind == _POINT_TO_POINT}


def body_of(advert: Advert, addresses: Addressing) -> bytes:
    parts = [_LINK.pack(int(addresses.host_address(advert.arc[1], number_of(advert.arc))), advert.cost)]
    for pair, (sources, targets, ports) in advert.flows:
        firsts = (
            int(addresses.host_address(node, hosts.start))
            for node, hosts in zip(pair, (sources, targets), strict=True)
        )
        lengths = (33 - len(hosts).bit_length() for hosts in (sources, targets))
        source_port, target_port, protocol = ports or (0, 0, 0)
        parts.append(_FLOW.pack(*firsts, *lengths, protocol, source_port, target_port))
    return b"".join(parts)


def advert_in(lsa: bytes, addresses: Addressing) -> Advert:
    header, flows = header_of(lsa), []
    neighbour, cost = _LINK.unpack_from(lsa, _HEADER.size)
    for source, target, *lengths, protocol, source_port, target_port in _FLOW.iter_unpack(
        lsa[_HEADER.size + _LINK.size : header.length]
    ):
        ends = addresses.place_of(source), addresses.place_of(target)
        sources, targets = (
            range(first, first + 2 ** (32 - bits)) for (_, first), bits in zip(ends, lengths, strict=True)
        )
        ports = (source_port, target_port, protocol) if protocol else None
        flows.append(((ends[0][0], ends[1][0]), Within(sources, targets, ports)))
    (node, _), (other, number) = map(addresses.place_of, (header.router, neighbour))
    return Advert(via((node, other), [number]), cost, tuple(flows))


def flooded_in(frame: bytes) -> list[Header]:
    """The LSAs of a link-state update, from its Ethernet frame."""
    at, headers = 14 + 4 * (frame[14] & 15) + 28, []
    while at + _HEADER.size <= len(frame):
        headers.append(header_of(frame[at:]))
        at += max(headers[-1].length, _HEADER.size)
    return headers
