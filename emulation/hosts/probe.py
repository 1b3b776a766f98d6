"""The probe packet. Scapy builds one frame for each class; numpy then stamps each packet's copy."""

import socket
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

from wanlab.common.arrays import Ints
from wanlab.emulation.frames import ETHERNET_BYTES, HEADER_BYTES, IP_BYTES, PROBE_PORT

STAMP = np.dtype([("window", ">u4"), ("sequence", ">u4"), ("due", ">f8"), ("held", ">u2")])
"""The start of the UDP payload. The sequence number counts through the whole window."""
HEADER = np.dtype(
    {
        "names": ["ip_length", "ip_checksum", "source", "target", "source_port", "udp_length", "stamp"],
        "formats": [">u2", ">u2", ">u4", ">u4", ">u2", ">u2", STAMP],
        "offsets": [16, 24, 26, 30, 34, 38, 42],
        "itemsize": HEADER_BYTES,
    }
)
_NO_MAC = "00:00:00:00:00:00"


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
    headers["udp_length"] = frame_bytes - ETHERNET_BYTES - IP_BYTES
    headers["source_port"] = source_ports
    headers["stamp"]["window"] = window
    headers["stamp"]["sequence"] = np.arange(len(rows))
    return rows
