"""The probe packet. Scapy builds one frame for each class; numpy then stamps each packet's copy."""

import socket
import struct
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

from wanlab.common.arrays import Ints

PROBE_PORT, TCP_PORT = 9000, 9002
STAMP = np.dtype([("window", ">u4"), ("sequence", ">u4"), ("unused", "V10")])
"""The start of the UDP payload. The sequence number counts through the whole window."""
HEADER = np.dtype(
    {
        "names": ["ip_length", "ip_checksum", "source", "target", "source_port", "udp_length", "stamp"],
        "formats": [">u2", ">u2", ">u4", ">u4", ">u2", ">u2", STAMP],
        "offsets": [16, 24, 26, 30, 34, 38, 42],
    }
)
HEADER_BYTES = HEADER.itemsize
LABEL_BYTES = 4
MAX_LABELS = 2
FREE_BYTES = HEADER_BYTES + MAX_LABELS * LABEL_BYTES
"""Links do not meter this much of a frame. A flow with fewer labels pads its frames to make it up."""
MAX_METERED_BYTES = 1400
ETHERNET_BYTES, _IP_BYTES = 14, 20
_MPLS = bytes.fromhex("8847")
BFD_PREFIX = bytes.fromhex("002320")
ROUTER_PREFIX = bytes.fromhex("02fe")
"""Of the Ethernet addresses of routers."""
_IPV4, _OSPF, _UPDATE = bytes.fromhex("0800"), 89, 4
_IP_VERSION = 4
_NO_MAC = "00:00:00:00:00:00"
_ENDS = struct.Struct("!12xIIHH")


@lru_cache(maxsize=2**18)
def template(source_mac: str, target_mac: str, source: str, target: str, dscp: int) -> bytes:
    """Scapy would take a millisecond for each pair, so its one frame for the class is given the addresses here."""
    frame, addresses = bytearray(_unaddressed(dscp)), socket.inet_aton(source) + socket.inet_aton(target)
    frame[:12], frame[26:34] = bytes.fromhex(f"{target_mac}{source_mac}".replace(":", "")), addresses
    frame[24:26] = ((int.from_bytes(frame[24:26]) - int.from_bytes(addresses)) % 0xFFFF).to_bytes(2)
    return bytes(frame)


@cache
def _unaddressed(dscp: int) -> bytes:
    ip = IP(src="0.0.0.0", dst="0.0.0.0", tos=dscp << 2, ttl=255, flags="DF", id=0)
    frame = Ether(src=_NO_MAC, dst=_NO_MAC) / ip / UDP(dport=PROBE_PORT, chksum=0)
    return bytes(frame / bytes(STAMP.itemsize))


def stamped_headers(
    templates: list[bytes], flow_of: Ints, frame_bytes: Ints, source_ports: Ints, hosts: Ints, window: int
) -> NDArray[np.uint8]:
    """A row of `HEADER_BYTES` for each packet. The rest of a frame is zeros.

    Templates go from site to site; `hosts` has each packet's place within the two.
    """
    rows = np.frombuffer(b"".join(templates), np.uint8).reshape(-1, HEADER_BYTES)[flow_of]
    headers = rows.reshape(-1).view(HEADER)
    # RFC 1624: the checksum falls by as much as the other fields rise, in ones' complement.
    growth = frame_bytes - HEADER_BYTES + hosts.sum(axis=1)
    headers["ip_checksum"] = (headers["ip_checksum"] - growth) % 0xFFFF
    headers["source"], headers["target"] = headers["source"] + hosts[:, 0], headers["target"] + hosts[:, 1]
    headers["ip_length"] = frame_bytes - ETHERNET_BYTES
    headers["udp_length"] = frame_bytes - ETHERNET_BYTES - _IP_BYTES
    headers["source_port"] = source_ports
    headers["stamp"]["window"] = window
    headers["stamp"]["sequence"] = np.arange(len(rows))
    return rows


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
    return frame[12:14] == _IPV4 and frame[23] == _OSPF and frame[ETHERNET_BYTES + _IP_BYTES + 1] == _UPDATE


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


def target_port(frame: bytes) -> int:
    """Of UDP or TCP; for any other frame, whatever is in its place."""
    return int.from_bytes(frame[ip_offset(frame) + _IP_BYTES + 2 :][:2])


def five_tuple(frame: bytes) -> FiveTuple | None:
    """None unless the frame is on its way to a port that measured traffic goes to."""
    if len(frame) < (offset := ip_offset(frame)) + _ENDS.size:
        return None
    found = FiveTuple(*_ENDS.unpack_from(frame, offset))
    return found if found.target_port in (PROBE_PORT, TCP_PORT) else None
