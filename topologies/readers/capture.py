"""IP packets from a pcap or pcapng file, a chunk at a time, so that memory does not grow with the file."""

import gzip
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TypeAlias

import numpy as np

from wanlab.common.errors import InputError
from wanlab.topologies.readers.packets import Packets, decode

SNAP_BYTES = 128
_CHUNK_PACKETS = 50_000
_MAX_RECORD_BYTES = 2**24
_PCAP = {
    b"\xd4\xc3\xb2\xa1": ("<", 1e-6),
    b"\xa1\xb2\xc3\xd4": (">", 1e-6),
    b"\x4d\x3c\xb2\xa1": ("<", 1e-9),
    b"\xa1\xb2\x3c\x4d": (">", 1e-9),
}
_PCAPNG = b"\x0a\x0d\x0d\x0a"
_Record: TypeAlias = tuple[float, int, bytes, int]
"""Its time, its link type, the start of its frame, and its size on the wire."""


def is_capture(path: Path) -> bool:
    try:
        with _opened(path) as file:
            return file.read(4) in (*_PCAP, _PCAPNG)
    except (OSError, EOFError, zlib.error, ValueError):
        return False


@dataclass
class Capture:
    path: Path
    skipped: int = field(default=0, init=False)
    """Packets that were not IP, once all are read."""
    ipv6: int = field(default=0, init=False)

    def __iter__(self) -> Iterator[Packets]:
        self.skipped = self.ipv6 = found = 0
        try:
            with _opened(self.path) as file:
                records = _records(file)
                while chunk := [record for _, record in zip(range(_CHUNK_PACKETS), records, strict=False)]:
                    times, link_types, frames, wire_sizes = zip(*chunk, strict=True)
                    rows = np.array(frames, dtype=f"S{SNAP_BYTES}").view(np.uint8).reshape(len(chunk), -1)
                    packets = decode(np.array(times), rows, np.array(link_types), np.array(wire_sizes))
                    self.ipv6 += int(packets["is_ipv6"].sum())
                    self.skipped, found = self.skipped + len(chunk) - len(packets), found + len(packets)
                    yield from [packets] if len(packets) else []
            if not found:
                raise InputError(f"none of its {self.skipped} packets is IPv4 or IPv6")
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(
                f"{self.path}: cannot be read: {getattr(error, 'strerror', None) or error}"
            ) from None
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None


def _opened(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if packed else path.open("rb")  # type: ignore[return-value]


def _records(file: IO[bytes]) -> Iterator[_Record]:
    magic, count = file.read(4), 0
    if magic not in (*_PCAP, _PCAPNG):
        raise InputError("this is not a pcap or pcapng capture")
    try:
        for record in _pcapng(file) if magic == _PCAPNG else _pcap(file, *_PCAP[magic]):
            count += 1
            yield record
    except (struct.error, IndexError):
        raise InputError(
            f"the capture is truncated or damaged after packet {count}; "
            f"`tcpdump -r FILE -c {count} -w whole.pcap` keeps what is sound"
        ) from None


def _exactly(file: IO[bytes], size: int) -> bytes:
    if not 0 <= size <= _MAX_RECORD_BYTES or len(data := file.read(size)) < size:
        raise struct.error
    return data


def _pcap(file: IO[bytes], order: str, tick: float) -> Iterator[_Record]:
    link_type = struct.unpack(f"{order}16xI", file.read(20))[0] & 0xFFFF
    unpack = struct.Struct(f"{order}IIII").unpack
    while header := file.read(16):
        seconds, ticks, length, on_wire = unpack(header)
        yield seconds + ticks * tick, link_type, _exactly(file, length)[:SNAP_BYTES], on_wire


def _pcapng(file: IO[bytes]) -> Iterator[_Record]:
    interfaces: list[tuple[int, float, int]] = []
    order, header, time = "<", _PCAPNG + file.read(8), 0.0
    while header:
        if header.startswith(_PCAPNG):
            order, interfaces = "<" if header[8] == 0x4D else ">", []
        kind, length, first = struct.unpack(f"{order}III", header)
        (short_first,), body = struct.unpack_from(f"{order}H", header, 8), _exactly(file, length - 12)
        if kind == 1:
            interfaces.append((short_first, *_clock_of(body[4:-4], order)))
        elif kind in (6, 2):  # the second is the older form
            link_type, tick, offset = interfaces[first if kind == 6 else short_first]
            high, low, captured, on_wire = struct.unpack_from(f"{order}IIII", body)
            time = offset + (high << 32 | low) * tick
            yield time, link_type, body[16 : 16 + min(captured, SNAP_BYTES)], on_wire
        elif kind == 3:  # a simple packet block has no time of its own
            yield time, interfaces[0][0], body[:-4][:SNAP_BYTES], first
        header = file.read(12)


def _clock_of(options: bytes, order: str) -> tuple[float, int]:
    """An interface's tick, and the seconds to add to its times."""
    tick, offset = 1e-6, 0
    while len(options) >= 8:
        code, length = struct.unpack_from(f"{order}HH", options)
        if code == 9:
            tick = float(2 if options[4] & 0x80 else 10) ** -(options[4] & 0x7F)
        elif code == 14:
            (offset,) = struct.unpack_from(f"{order}q", options, 4)
        options = options[4 + length + -length % 4 :]
    return tick, offset
