"""The frames on the wire: their sizes and ports, and how to tell one kind from another."""

import struct
from typing import NamedTuple

PROBE_PORT, TCP_PORT = 9000, 9002
ETHERNET_BYTES, IP_BYTES = 14, 20
HEADER_BYTES = 60
"""Of a datagram: Ethernet, IP, UDP, and the stamp that says which packet it is."""
TIMING, TIMING_AT, HELD_UNIT = struct.Struct("!dH"), 8, 1e-4
"""Within the stamp: when the datagram is due, and for how many units of time links have held it to keep it so."""
LABEL_BYTES = 4
MAX_LABELS = 2
FREE_BYTES = HEADER_BYTES + MAX_LABELS * LABEL_BYTES
"""Links do not meter this much of a frame. A flow with fewer labels pads its frames to make it up."""
MAX_METERED_BYTES = 1400
MEGABIT = 125_000
"""Bytes a second."""
_MPLS = bytes.fromhex("8847")
BFD_PREFIX = bytes.fromhex("002320")
ROUTER_PREFIX = bytes.fromhex("02fe")
"""Of the Ethernet addresses of routers."""
OWN_HEADER = bytes.fromhex("020000000001 020000000002 88b5")
"""Of the frames that the emulator sends to itself. Their type is the one kept for local experiments."""
_IPV4, _OSPF, _UPDATE = bytes.fromhex("0800"), 89, 4
_IP_VERSION, _TCP, _UDP, _STAMP_AT, _PROBE_PORT = 4, 6, 17, 28, PROBE_PORT.to_bytes(2)
_ENDS = struct.Struct("!12xIIHH")


class FiveTuple(NamedTuple):
    """Of the hosts' own traffic, whose target port also tells its protocol."""

    source: int
    target: int
    source_port: int
    target_port: int


def is_for_a_neighbour(frame: bytes) -> bool:
    """Whether it is for the control plane next door: a multicast, as LLDP's, or else BFD's or a router's."""
    return frame[0] == 1 or frame[:3] == BFD_PREFIX or is_of_a_router(frame)


def is_of_a_router(frame: bytes) -> bool:
    return frame[6:8] == ROUTER_PREFIX


def is_link_state_update(frame: bytes) -> bool:
    return frame[12:14] == _IPV4 and frame[23] == _OSPF and frame[ETHERNET_BYTES + IP_BYTES + 1] == _UPDATE


def ip_offset(frame: bytes) -> int:
    """Past the Ethernet header and any labels."""
    offset = ETHERNET_BYTES
    if frame[12:14] == _MPLS:
        while offset + LABEL_BYTES < len(frame) and not frame[offset + 2] & 1:
            offset += LABEL_BYTES
        offset += LABEL_BYTES
    return offset


def carries_ip(frame: bytes) -> bool:
    """The version alone would not do: a spanning tree's message also begins with a 4."""
    at = ip_offset(frame)
    return frame[12:14] in (_IPV4, _MPLS) and at < len(frame) and frame[at] >> 4 == _IP_VERSION


def is_tcp(frame: bytes) -> bool:
    return carries_ip(frame) and frame[ip_offset(frame) + 9 :][:1] == bytes([_TCP])


def source_address(frame: bytes) -> int:
    """Of IP; for any other frame, whatever is in its place."""
    at = ip_offset(frame)
    return int.from_bytes(frame[at + 12 : at + 16])


def target_port(frame: bytes) -> int:
    """Of UDP or TCP; for any other frame, whatever is in its place."""
    return int.from_bytes(frame[ip_offset(frame) + IP_BYTES + 2 :][:2])


def stamp_offset(frame: bytes) -> int:
    """Where the stamp of one of the hosts' datagrams begins. Zero for any other frame."""
    at = ip_offset(frame)
    is_stamped = frame[at + 22 : at + 24] == _PROBE_PORT and frame[at + 9] == _UDP
    return at + _STAMP_AT if is_stamped and len(frame) >= at + HEADER_BYTES - ETHERNET_BYTES else 0


def ends_and_number(frame: bytes) -> tuple[bytes, int | None]:
    """Its addresses and ports; and if it is one of the hosts' datagrams, its number in the window."""
    at, stamp = ip_offset(frame), stamp_offset(frame)
    return frame[at + 12 : at + 24], int.from_bytes(frame[stamp + 4 : stamp + 8]) if stamp else None


def five_tuple(frame: bytes) -> FiveTuple | None:
    """None unless the frame is on its way to a port that measured traffic goes to."""
    if len(frame) < (offset := ip_offset(frame)) + _ENDS.size:
        return None
    found = FiveTuple(*_ENDS.unpack_from(frame, offset))
    return found if found.target_port in (PROBE_PORT, TCP_PORT) else None
