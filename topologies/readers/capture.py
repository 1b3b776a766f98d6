"""IPv4 packets from a pcap or pcapng file, a chunk at a time, so that memory does not grow with the file.

Only the walk from record to record is in Python; the headers of a chunk are decoded together.
"""

import gzip
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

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
    ]
)
"""`size` is the IP length, whatever was captured of it."""
Packets: TypeAlias = NDArray[np.void]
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
ETHERNET = 1
_LINK_LAYERS = {
    0: (None, 4),
    ETHERNET: (12, 14),
    12: (None, 0),
    101: (None, 0),
    104: (2, 4),
    108: (None, 4),
    113: (14, 16),
    228: (None, 0),
    276: (0, 20),
}
"""By link type: where the EtherType is, if there is one, and where the payload starts."""
_Record: TypeAlias = tuple[float, int, bytes]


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
    """Packets that were not IPv4, once all are read."""

    def __iter__(self) -> Iterator[Packets]:
        self.skipped = found = 0
        try:
            with _opened(self.path) as file:
                records = _records(file)
                while chunk := [record for _, record in zip(range(_CHUNK_PACKETS), records, strict=False)]:
                    times, link_types, frames = zip(*chunk, strict=True)
                    rows = np.array(frames, dtype=f"S{SNAP_BYTES}").view(np.uint8).reshape(len(chunk), -1)
                    packets = decode(np.array(times), rows, np.array(link_types))
                    self.skipped, found = self.skipped + len(chunk) - len(packets), found + len(packets)
                    yield from [packets] if len(packets) else []
            if not found:
                raise InputError(f"none of its {self.skipped} packets is IPv4")
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(
                f"{self.path}: cannot be read: {getattr(error, 'strerror', None) or error}"
            ) from None
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None


def decode(
    times: NDArray[Any], frames: NDArray[np.uint8], link_types: NDArray[Any] | int = ETHERNET
) -> Packets:
    """The IPv4 packets among frames, a row each. VLAN tags and MPLS labels are stepped over."""
    rows = np.arange(len(frames))

    def read(at: NDArray[Any], length: int) -> NDArray[np.int64]:
        value = np.zeros(len(frames), dtype=np.int64)
        for byte in range(length):
            value = value << 8 | frames[rows, np.minimum(at + byte, frames.shape[1] - 1)]
        return value

    start, kind = np.zeros(len(frames), dtype=np.int64), np.full(len(frames), 0x0800)
    for link_type in np.unique(link_types).tolist():
        if link_type not in _LINK_LAYERS:
            raise InputError(f"its link type, {link_type}, is not one that carries IP as wanlab knows it")
        type_at, payload = _LINK_LAYERS[link_type]
        own = np.broadcast_to(link_types == link_type, len(frames))
        start[own], kind[own] = payload, 0x0800 if type_at is None else read(rows * 0 + type_at, 2)[own]
    for _ in range(6):
        vlan, mpls = np.isin(kind, (0x8100, 0x88A8)), kind == 0x8847
        if not (vlan | mpls).any():
            break
        after = read(start + 2, 2)
        kind = np.where(vlan, after, np.where(mpls & (after & 0x100 > 0), 0x0800, kind))
        start += 4 * (vlan | mpls)
    first, protocol = read(start, 1), read(start + 9, 1)
    ports = read(start + 4 * (first & 15), 4) * (
        np.isin(protocol, (6, 17)) & (read(start + 6, 2) & 0x1FFF == 0)
    )
    packets = np.zeros(len(frames), PACKET)
    columns = (
        times,
        read(start + 2, 2),
        read(start + 12, 4),
        read(start + 16, 4),
        protocol,
        ports >> 16,
        ports & 0xFFFF,
    )
    for name, values in zip(PACKET.names or (), columns, strict=True):
        packets[name] = values
    return packets[(kind == 0x0800) & (first >> 4 == 4)]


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
    unpack = struct.Struct(f"{order}III4x").unpack
    while header := file.read(16):
        seconds, ticks, length = unpack(header)
        yield seconds + ticks * tick, link_type, _exactly(file, length)[:SNAP_BYTES]


def _pcapng(file: IO[bytes]) -> Iterator[_Record]:
    interfaces: list[tuple[int, float]] = []
    order, header, time = "<", _PCAPNG + file.read(8), 0.0
    while header:
        if header.startswith(_PCAPNG):
            order, interfaces = "<" if header[8] == 0x4D else ">", []
        kind, length, first = struct.unpack(f"{order}III", header)
        body = _exactly(file, length - 12)
        if kind == 1:
            interfaces.append((struct.unpack_from(f"{order}H", header, 8)[0], _tick_of(body[4:-4], order)))
        elif kind == 6:
            high, low, captured = struct.unpack_from(f"{order}III", body)
            time = (high << 32 | low) * interfaces[first][1]
            yield time, interfaces[first][0], body[16 : 16 + min(captured, SNAP_BYTES)]
        elif kind == 3:  # a simple packet block has no time of its own
            yield time, interfaces[0][0], body[:-4][:SNAP_BYTES]
        header = file.read(12)


def _tick_of(options: bytes, order: str) -> float:
    while len(options) >= 8:
        code, length = struct.unpack_from(f"{order}HH", options)
        if code == 9:
            return float(2 if options[4] & 0x80 else 10) ** -(options[4] & 0x7F)
        options = options[4 + length + -length % 4 :]
    return 1e-6
