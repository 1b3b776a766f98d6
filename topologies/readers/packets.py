"""IP packets from frames. The headers of many frames are decoded together."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wanlab.common.arrays import Ints
from wanlab.common.errors import InputError

PACKET = np.dtype(
    [
        ("time", "f8"),
        ("size", "u4"),
        ("source", "u4"),
        ("target", "u4"),
        ("protocol", "u2"),
        ("source_port", "u2"),
        ("target_port", "u2"),
        ("is_ipv6", "?"),
        ("ipv6_addresses", "u4", 8),
    ]
)
"""`size` is the IP length, whatever was captured of it. For IPv6, `source` and `target` are hashes."""
Packets: TypeAlias = NDArray[np.void]
ETHERNET = 1
_PPP, _MPLS, _PPPOE, _IP = -1, 0x8847, 0x8864, 0x0800
_LINK_LAYERS = {
    0: (_IP, 4),
    ETHERNET: (12, 14),
    9: (_PPP, 0),
    12: (_IP, 0),
    50: (_PPP, 0),
    51: (_PPPOE, 0),
    101: (_IP, 0),
    104: (2, 4),
    108: (_IP, 4),
    113: (14, 16),
    228: (_IP, 0),
    229: (_IP, 0),
    276: (0, 20),
}
"""By link type: what the payload is, or where its EtherType is; and where it starts."""
_IPV6_EXTENSIONS, _IPV6_FRAGMENT = (0, 43, 44, 60), 44


class _Frames:
    def __init__(self, rows: NDArray[np.uint8]) -> None:
        self._rows, self._every = rows, np.arange(len(rows))

    def read(self, at: Ints | int, length: int) -> Ints:
        value = np.zeros(len(self._rows), dtype=np.int64)
        for byte in range(length):
            value = value << 8 | self._rows[self._every, np.minimum(at + byte, self._rows.shape[1] - 1)]
        return value


def decode(
    times: NDArray[Any],
    rows: NDArray[np.uint8],
    link_types: NDArray[Any] | int = ETHERNET,
    wire_sizes: Ints | int = 0,
) -> Packets:
    """The IP packets among frames, a row each.

    A sender that leaves segmentation to its card writes an IP length of 0. The size on the wire then counts.
    """
    frames = _Frames(rows)
    start, is_ip = _ip_starts(frames, np.broadcast_to(link_types, len(rows)))
    first, protocol, size = frames.read(start, 1), frames.read(start + 9, 1), frames.read(start + 2, 2)
    has_ports = np.isin(protocol, (6, 17)) & (frames.read(start + 6, 2) & 0x1FFF == 0)
    packets = np.zeros(len(rows), PACKET)
    packets["time"], packets["size"], packets["protocol"] = times, size, protocol
    packets["source"], packets["target"] = frames.read(start + 12, 4), frames.read(start + 16, 4)
    _set_ports(packets, frames.read(start + 4 * (first & 15), 4) * has_ports)
    if (is_ipv6 := is_ip & (first >> 4 == 6)).any():
        packets[is_ipv6] = _as_ipv6(packets[is_ipv6], _Frames(rows[is_ipv6]), start[is_ipv6])
    packets["size"] = np.where(packets["size"] > 0, packets["size"], np.maximum(wire_sizes - start, 0))
    return packets[is_ipv6 | (is_ip & (first >> 4 == 4))]


def _ip_starts(frames: _Frames, link_types: NDArray[Any]) -> tuple[Ints, NDArray[np.bool_]]:
    """Past VLAN tags, MPLS labels and PPP; and whether IP starts there."""
    start, kind = np.zeros((2, len(link_types)), dtype=np.int64)
    for link_type in np.unique(link_types).tolist():
        if link_type not in _LINK_LAYERS:
            raise InputError(f"its link type, {link_type}, is not one that carries IP as wanlab knows it")
        (carried, payload), own = _LINK_LAYERS[link_type], link_types == link_type
        start[own] = payload
        kind[own] = carried if carried in (_IP, _PPP, _PPPOE) else frames.read(carried, 2)[own]
    for _ in range(10):
        vlan, mpls, pppoe, ppp = (
            np.isin(kind, (0x8100, 0x88A8, 0x9100)),
            kind == _MPLS,
            kind == _PPPOE,
            kind == _PPP,
        )
        if not (vlan | mpls | pppoe | ppp).any():
            break
        after = frames.read(start + 2, 2)
        kind = np.select([vlan, mpls & (after & 0x100 > 0), pppoe], [after, _IP, _PPP], kind)
        start += 4 * (vlan | mpls) + 6 * pppoe
        if ppp.any():
            start[ppp], kind[ppp] = (each[ppp] for each in _past_ppp(frames, start))
    return start, np.isin(kind, (_IP, 0x86DD))


def _past_ppp(frames: _Frames, start: Ints) -> tuple[Ints, Ints]:
    """The address may be left out, the protocol may be cut to one byte, and Cisco puts an EtherType there."""
    start = start + 2 * np.isin(frames.read(start, 2), (0xFF03, 0x0F00, 0x8F00))
    is_short = np.isin(frames.read(start, 1), (0x21, 0x57))
    protocol = np.where(is_short, frames.read(start, 1), frames.read(start, 2))
    kind = np.select([np.isin(protocol, (0x21, 0x57)), protocol == 0x281], [_IP, _MPLS], protocol)
    return start + 2 - is_short, kind


def _as_ipv6(packets: Packets, frames: _Frames, start: Ints) -> Packets:
    words = np.column_stack([frames.read(start + 8 + 4 * word, 4) for word in range(8)])
    payload, protocol, at = frames.read(start + 4, 2), frames.read(start + 6, 1), start + 40
    is_later_fragment = np.zeros(len(start), dtype=bool)
    for _ in range(4):
        extended, is_fragment = np.isin(protocol, _IPV6_EXTENSIONS), protocol == _IPV6_FRAGMENT
        is_later_fragment |= is_fragment & (frames.read(at + 2, 2) >> 3 > 0)
        protocol = np.where(extended, frames.read(at, 1), protocol)
        at = at + extended * np.where(is_fragment, 8, 8 + 8 * frames.read(at + 1, 1))
    packets["is_ipv6"], packets["ipv6_addresses"], packets["protocol"] = True, words, protocol
    packets["size"] = np.where(payload > 0, payload + 40, 0)
    packets["source"], packets["target"] = _hashed(words[:, :4]), _hashed(words[:, 4:])
    _set_ports(packets, frames.read(at, 4) * (np.isin(protocol, (6, 17)) & ~is_later_fragment))
    return packets


def _hashed(words: Ints) -> Ints:
    """The upper half follows from the /32 alone, so that prefixes stay together."""
    mixed = words.astype(np.uint64) * np.array(
        [0x9E3779B1, 0x85EBCA6B, 0xC2B2AE35, 0x27D4EB2F], dtype=np.uint64
    )
    upper, whole = (
        (each >> np.uint64(16)).astype(np.int64) & 0xFFFF for each in (mixed[:, 0], mixed.sum(axis=1))
    )
    return upper << 16 | whole


def _set_ports(packets: Packets, ports: Ints) -> None:
    packets["source_port"], packets["target_port"] = ports >> 16, ports & 0xFFFF
