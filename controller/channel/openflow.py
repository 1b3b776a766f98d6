"""The little of OpenFlow's wire format that the channel reads: versions 1.0 and 1.2 to 1.5."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

HEADER = struct.Struct("!BBHI")
"""Version, type, length and transaction id."""
V10, V12, V13, V14, V15 = 1, 3, 4, 5, 6
ERROR, FEATURES_REPLY, PACKET_IN, FLOW_REMOVED, PORT_STATUS, FLOW_MOD, GROUP_MOD, METER_MOD = (
    1,
    6,
    10,
    11,
    12,
    14,
    15,
    29,
)
ECHO_REQUEST, ECHO_REPLY = 2, 3
_SET_QUEUE, _ENQUEUE = bytes.fromhex("00150008"), bytes.fromhex("000b0010")
_PACKET_COUNT, _BYTE_COUNT = 4, 5
_DELETED, _LINK_DOWN, _LIVE = 1, 1, 4


class Part(IntEnum):
    """What a multipart message is about."""

    FLOWS = 1
    AGGREGATE = 2
    TABLES = 3
    PORTS = 4
    QUEUES = 5
    GROUPS = 6
    METERS = 9
    METER_SETTINGS = 10
    FLOW_COUNTS = 17


class Counter(NamedTuple):
    """Where a count of packets and one of bytes lie in a message."""

    key: tuple[Any, ...]
    packets_at: int
    bytes_at: int


def number(message: bytes | bytearray, at: int, size: int) -> int:
    return int.from_bytes(message[at : at + size])


def message_of(version: int, kind: int, xid: int, body: bytes = b"") -> bytes:
    return HEADER.pack(version, kind, HEADER.size + len(body), xid) + body


def request_type(version: int) -> int:
    """Of a multipart request. Its reply's is one more, and a barrier's request and reply follow."""
    return 16 if version == V10 else 18


def body_at(version: int) -> int:
    """Of a multipart message."""
    return 12 if version == V10 else 16


def questions(version: int) -> Iterator[bytes]:
    """The bodies of requests for all counters, and for the meters' settings."""
    if version == V10:
        yield struct.pack("!HHI36xBxH", Part.FLOWS, 0, 2**22 - 1, 0xFF, 0xFFFF)
        yield struct.pack("!HHH6x", Part.PORTS, 0, 0xFFFF)
        return
    every = 0xFFFFFFFF
    yield struct.pack("!H6xB3xII20xHH4x", Part.FLOWS, 0xFF, every, every, 1, 4)
    yield struct.pack("!H6xI4x", Part.PORTS, every)
    yield struct.pack("!H6xI4x", Part.GROUPS, 0xFFFFFFFC)
    for part in (Part.METERS, Part.METER_SETTINGS) if version >= V13 else ():
        yield struct.pack("!H6xI4x", part, every)


def entries(reply: bytes, length_at: int = 0, length: int = 0) -> Iterator[tuple[int, int]]:
    """Where each of a multipart reply's begins and ends. They have this `length`, or else state theirs."""
    at = body_at(reply[0])
    while at < len(reply):
        yield at, (at := at + (length or number(reply, at + length_at, 2) or len(reply)))


def port_counters(reply: bytes) -> Iterator[tuple[int, Counter, Counter]]:
    """Each port's number, what it has received, and what it has sent."""
    version = reply[0]
    for at, _ in entries(reply, length={V10: 104, V12: 104, V13: 112}.get(version, 0)):
        port = number(reply, at + 4, 4) if version >= V14 else number(reply, at, 2 if version == V10 else 4)
        first = at + (16 if version >= V14 else 8)
        yield port, Counter(("in", port), first, first + 16), Counter(("out", port), first + 8, first + 24)


def flow_counters(reply: bytes) -> Iterator[Counter]:
    for at, _ in entries(reply):
        if reply[0] == V10:
            yield Counter(("flow", number(reply, at + 52, 2), reply[at + 4 : at + 44]), at + 72, at + 80)
        elif reply[0] < V15:
            yield _of_a_flow(reply, at + 2, at + 12, at + 48, at + 32)
        else:
            yield _of_a_flow(reply, at + 4, at + 6, at + (24 if number(reply, 8, 2) == Part.FLOWS else 8))


def removed_counter(message: bytes) -> Counter:
    if message[0] == V10:
        return Counter(("flow", number(message, 56, 2), message[8:48]), 72, 80)
    return _of_a_flow(message, 19, 16, 48, 32) if message[0] < V15 else _of_a_flow(message, 8, 10, 24)


def aggregate_counter(reply: bytes, question: bytes) -> Counter:
    at = body_at(reply[0])
    return Counter(("aggregate", question), *((at, at + 8) if reply[0] < V15 else _tagged_counts(reply, at)))


def group_counters(reply: bytes) -> Iterator[Counter]:
    for at, end in entries(reply):
        for place, own in enumerate([at + 16, *range(at + (32 if reply[0] == V12 else 40), end, 16)]):
            yield Counter(("group", number(reply, at + 4, 4), place), own, own + 8)


def meter_counters(reply: bytes) -> Iterator[list[Counter]]:
    """For each meter: what came to it, and then what each band took."""
    for at, end in entries(reply, length_at=4):
        places = enumerate([at + 16, *range(at + 40, end, 16)])
        yield [Counter(("meter", number(reply, at, 4), place), own, own + 8) for place, own in places]


def names_a_queue(message: bytes) -> bool:
    """Of a flow or a group. Actions begin at multiples of eight bytes."""
    if message[0] == V10:
        first, action = 72, _ENQUEUE
    else:
        first, action = _after_match(message, 48) if message[1] == FLOW_MOD else 16, _SET_QUEUE
    return action in message and any(message.startswith(action, at) for at in range(first, len(message), 8))


def port_state(status: bytes) -> tuple[int, bool]:
    """A port's number, and whether it works."""
    if status[0] == V10:
        return number(status, 16, 2), status[8] != _DELETED and not number(status, 44, 4) & _LINK_DOWN
    return number(status, 16, 4), status[8] != _DELETED and number(status, 52, 4) & (
        _LINK_DOWN | _LIVE
    ) == _LIVE


def _after_match(message: bytes, at: int) -> int:
    return at + -(-number(message, at + 2, 2) // 8) * 8


def _of_a_flow(message: bytes, table_at: int, priority_at: int, match_at: int, counts_at: int = 0) -> Counter:
    end = _after_match(message, match_at)
    key = "flow", message[table_at], number(message, priority_at, 2), message[match_at:end]
    return Counter(key, *((counts_at, counts_at + 8) if counts_at else _tagged_counts(message, end)))


def _tagged_counts(message: bytes, at: int) -> tuple[int, int]:
    """Version 1.5 lists them, each behind a tag."""
    places, end, at = {}, at + number(message, at + 2, 2), at + 4
    while at < end:
        places[message[at + 2] >> 1], at = at + 4, at + 4 + message[at + 3]
    return places[_PACKET_COUNT], places[_BYTE_COUNT]
