"""Netlink's framing, for where starting `ip` would take too long."""

import struct
from collections.abc import Iterator

HEADER = struct.Struct("IHHII")
"""Length, kind, flags, sequence number and port."""


def parts(data: bytes, length_format: str) -> Iterator[bytes]:
    """Each begins with its own length, and is padded to four bytes."""
    at = 0
    while at < len(data):
        (length,) = struct.unpack_from(length_format, data, at)
        yield data[at : at + length]
        at += -(-length // 4) * 4
