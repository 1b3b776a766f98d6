"""The kernel's token bucket filter as a gate: it lets through as many bytes as it was last granted, and holds the rest.

A bucket is filled whenever its size is set, and at one byte a second it earns next to nothing by itself. It is set
hundreds of times in a window, which `tc` and pyroute2 would take too long for, so this speaks netlink.
"""

import os
import socket
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from wanlab.common.arrays import Floats
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.frames import FREE_BYTES, OWN_HEADER
from wanlab.emulation.system.netlink import HEADER

MOST_BYTES = 2**31
"""Of one grant. The kernel keeps it as nanoseconds."""
_QDISC, _ATTRIBUTE = struct.Struct("4xiII4x"), struct.Struct("HH")
_STATS = struct.Struct("QII12xII0Q")
_ERROR, _DONE, _NEW_QDISC, _GET_QDISC = 2, 3, 36, 38
_REQUEST, _DUMP, _CREATE_OR_REPLACE = 0x1, 0x300, 0x500
_KIND, _OPTIONS, _OLD_STATS, _SIZE_TABLE = 1, 2, 3, 8
_SIZE_RULE, _TBF_PARAMETERS, _TBF_BURST, _ETHERNET = 1, 1, 6, 1
_ROOT, _BUCKET, _BELOW_BUCKET, _QUEUES = 0xFFFF_FFFF, 0x1_0000, 0x1_0001, (0x2_0000, 0x3_0000)
_AT_ONCE = 256
_NUDGE = OWN_HEADER.ljust(FREE_BYTES, b"\0")


class Tally(NamedTuple):
    """Per gate. Bytes are metered ones, and all but the last two are running totals."""

    passed_bytes: Floats
    passed: Floats
    refused: Floats
    held: Floats
    held_bytes: Floats


class Gates:
    """One on each of these interfaces, which are then known by their places. They start open."""

    def __init__(self, interfaces: Sequence[str], queue_packets: int) -> None:
        self._names, self.queue_packets = interfaces, queue_packets
        self._numbers = list(map(socket.if_nametoindex, interfaces))
        self._place_of = {number: place for place, number in enumerate(self._numbers)}
        self._queues = [_QUEUES[0]] * len(interfaces)
        self._kernel = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self._nudger = socket.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK, 0)
        every = range(len(interfaces))
        self._tell(self._bucket(place, MOST_BYTES, _CREATE_OR_REPLACE) for place in every)
        self.empty(every)

    def grant(self, grants: Mapping[int, float]) -> None:
        """In place of what was left. A frame that is larger than the grant is refused, and not held."""
        self._tell(self._bucket(place, int(min(max(size, 1), MOST_BYTES))) for place, size in grants.items())

    def nudge(self, places: Iterable[int]) -> None:
        """What is held gets through only when another frame comes. This one is metered as a byte, and leads nowhere."""
        for place in places:
            with suppress(OSError):  # it was refused, which does as well
                self._nudger.sendto(_NUDGE, (self._names[place], 0))

    def bar(self, places: Iterable[int], is_barred: bool) -> None:
        """A barred gate refuses all that comes, and keeps what it holds. A grant lifts the bar too."""
        self._tell(self._queue(place, 0 if is_barred else self.queue_packets) for place in places)

    def empty(self, places: Sequence[int]) -> None:
        """By putting a new queue in the place of the old."""
        for place in places:
            self._queues[place] = sum(_QUEUES) - self._queues[place]
        self._tell(self._queue(place, self.queue_packets, _CREATE_OR_REPLACE) for place in places)

    def tally(self) -> Tally:
        rows, stats = {}, _ATTRIBUTE.pack(_ATTRIBUTE.size + _STATS.size, _OLD_STATS)
        self._kernel.send(_message(_GET_QDISC, _DUMP, _QDISC.pack(0, 0, 0)))
        for data, start, end in self._answers():
            number, handle, _ = _QDISC.unpack_from(data, start)
            if handle == _BUCKET and number in self._place_of and data.find(b"tbf\0", start, end) > 0:
                rows[number] = _STATS.unpack_from(
                    data, data.rindex(stats, start, end - _STATS.size) + len(stats)
                )
        if len(rows) != len(self._numbers):  # Open vSwitch manages queueing disciplines too
            raise EmulationError("the links are not shaped as they were told to be")
        return Tally(*np.array([rows[number] for number in self._numbers], dtype=float).T)

    def _bucket(self, place: int, size: int, flags: int = 0) -> bytes:
        a_byte_a_second = struct.pack("xB6xI12xI8x", _ETHERNET, 1, self.queue_packets)
        options = _attribute(_TBF_PARAMETERS, a_byte_a_second) + _attribute(
            _TBF_BURST, struct.pack("I", size)
        )
        unmetered = _attribute(
            _SIZE_TABLE, _attribute(_SIZE_RULE, struct.pack("4xiI12x", -FREE_BYTES, _ETHERNET))
        )
        head = _QDISC.pack(self._numbers[place], _BUCKET, _ROOT) + _attribute(_KIND, b"tbf\0")
        return _message(_NEW_QDISC, flags, head + _attribute(_OPTIONS, options) + unmetered)

    def _queue(self, place: int, packets: int, flags: int = 0) -> bytes:
        head = _QDISC.pack(self._numbers[place], self._queues[place], _BELOW_BUCKET) + _attribute(
            _KIND, b"pfifo\0"
        )
        return _message(_NEW_QDISC, flags, head + _attribute(_OPTIONS, struct.pack("I", packets)))

    def _tell(self, messages: Iterable[bytes]) -> None:
        """The kernel has done them when `send` returns, and answers only those that fail."""
        waiting = list(messages)
        for first in range(0, len(waiting), _AT_ONCE):
            self._kernel.send(b"".join(waiting[first : first + _AT_ONCE]))
            with suppress(BlockingIOError):
                next(self._answers(socket.MSG_DONTWAIT), None)

    def _answers(self, flags: int = 0) -> Iterator[tuple[bytes, int, int]]:
        """Each as the data that it is in, and where its body starts and ends."""
        while True:
            data, start = self._kernel.recv(2**16, flags), 0
            while start < len(data):
                size, kind, *_ = HEADER.unpack_from(data, start)
                if kind == _ERROR:
                    cause = os.strerror(-struct.unpack_from("i", data, start + HEADER.size)[0])
                    raise EmulationError(f"could not give the links their capacities with sch_tbf: {cause}")
                if kind == _DONE:
                    return
                yield data, start + HEADER.size, start + size
                start += size + -size % 4


def _message(kind: int, flags: int, body: bytes) -> bytes:
    return HEADER.pack(HEADER.size + len(body), kind, _REQUEST | flags, 0, 0) + body


def _attribute(kind: int, value: bytes) -> bytes:
    return _ATTRIBUTE.pack(_ATTRIBUTE.size + len(value), kind) + value + bytes(-len(value) % 4)
