"""One switch's messages, converted between the input's rates and those on the wire.

A counter is converted by its steps, each at the scale of its time. So all are read whenever the scale changes.
"""

import math
import struct
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from wanlab.controller.channel import openflow as of
from wanlab.controller.channel.openflow import Counter, Part, number

_MODIFY, _DELETE, _EVERY_METER = 1, 2, 0xFFFFFFFF
_IN_PACKETS, _HAS_BURST = 2, 4
_FEWEST_PACKETS, _JITTER_SECONDS, _STEADY_SECONDS = 2, 0.01, 0.05
_HARMLESS = 0.02
_UNCONVERTED: dict[int, str] = {
    Part.TABLES: "tables",
    Part.QUEUES: "queues",
    0xFFFF: "Open vSwitch's own kind",
}


class Conversion(NamedTuple):
    scale: float
    """Emulated Mbit/s for each Mbit/s of the input."""
    free_bytes: int
    """Of each frame, what is no part of its flow's rate."""
    full_bytes: int
    """The rest of a full frame."""
    steady_packets: float = math.inf
    """A meter's bucket hides an overload until it is empty. Where only steady loss matters, so many packets will do."""

    @property
    def is_true(self) -> bool:
        return abs(self.scale - 1) < _HARMLESS


class Rates:
    def __init__(self, sent: Callable[[], Mapping[int, tuple[int, int]]]) -> None:
        """`sent` gives the packets and bytes that the ports' links have taken. A switch also counts what they drop."""
        self._sent = sent
        self.conversion: Conversion | None = None
        self.doubts: dict[str, None] = {}
        """What could not be converted. The words follow the switch's name."""
        self.meters: dict[int, bytes] = {}
        """As they were asked for: flags, number and bands."""
        self._counts: dict[tuple[Any, ...], tuple[int, int, float, float]] = {}
        """Packets and bytes as the switch last had them, and as they were told."""
        self._aggregates: dict[int, bytes] = {}
        """Their questions, by transaction."""
        self._asked_for: dict[bytes, None] = {}

    def questions(self, version: int) -> list[bytes]:
        """The bodies of multipart requests. Their answers must pass before the scale changes."""
        return [*of.questions(version), *self._asked_for]

    def change_to(self, conversion: Conversion | None) -> list[bytes]:
        """Returns the bodies of the messages that set the meters to it."""
        self.conversion = conversion
        for key, (_, _, *told) in list(self._counts.items()):
            if key[0] == "meter":
                self._counts[key] = 0, 0, told[0], told[1]  # the switch begins anew
        return [_MODIFY.to_bytes(2) + self._on_the_wire(each) for each in self.meters.values()]

    def to_the_switch(self, message: bytes) -> bytes:
        version, kind, _, xid = of.HEADER.unpack_from(message)
        if kind == of.request_type(version) and number(message, 8, 2) == Part.AGGREGATE:
            self._aggregates[xid], self._asked_for[message[8:]] = message[8:], None
        elif kind == of.METER_MOD and version >= of.V13:
            meter = number(message, 12, 4)
            if number(message, 8, 2) != _DELETE:
                if number(message, 8, 2) == _MODIFY or meter not in self.meters:  # or else it is refused
                    self.meters[meter] = message[10:]
                return message[:10] + self._on_the_wire(message[10:])
            self.meters = {key: own for key, own in self.meters.items() if meter not in (key, _EVERY_METER)}
        return message

    def to_the_controller(self, message: bytes) -> bytes:
        if message[1] == of.FLOW_REMOVED:
            told, counter = bytearray(message), of.removed_counter(message)
            self._convert(told, counter)
            del self._counts[counter.key]
            return bytes(told)
        if message[1] != of.request_type(message[0]) + 1:
            return message
        told = bytearray(message)
        for counter in self._counters(message, told):
            self._convert(told, counter)
        return bytes(told)

    def _counters(self, reply: bytes, told: bytearray) -> Iterator[Counter]:
        part = number(reply, 8, 2)
        if part == Part.PORTS:
            taken = self._sent()
            for port, received, sent in of.port_counters(reply):
                if port in taken:
                    _write(told, sent, *taken[port])
                yield from (received, sent)
        elif part in (Part.FLOWS, Part.FLOW_COUNTS):
            yield from of.flow_counters(reply)
        elif part == Part.AGGREGATE:
            yield of.aggregate_counter(reply, self._aggregates.pop(number(reply, 4, 4), b""))
        elif part == Part.GROUPS:
            yield from of.group_counters(reply)
        elif part == Part.METERS:
            for counters in of.meter_counters(reply):
                self._judge_meter(reply, *counters)
                yield from counters
        elif part == Part.METER_SETTINGS:
            self._note_meters(reply, told)
        elif part in _UNCONVERTED and self.conversion and not self.conversion.is_true:
            scale = self.conversion.scale
            self.doubts[
                f"gave counters of {_UNCONVERTED[part]}, which show {scale:.2g} of the true rates"
            ] = None

    def _convert(self, told: bytearray, counter: Counter) -> None:
        packets, volume = number(told, counter.packets_at, 8), number(told, counter.bytes_at, 8)
        before = self._counts.get(counter.key, (0, 0, 0.0, 0.0))
        if packets < before[0] or volume < before[1]:  # it has been made anew
            before = 0, 0, 0.0, 0.0
        more_packets, more_bytes = float(packets - before[0]), float(volume - before[1])
        # Frames that are all header, such as ARP and LLDP, are no part of the scaled traffic.
        if (now := self.conversion) and more_bytes > now.free_bytes * more_packets:
            more_bytes = (more_bytes - now.free_bytes * more_packets) / now.scale
            more_packets = more_bytes / now.full_bytes
        self._counts[counter.key] = after = packets, volume, before[2] + more_packets, before[3] + more_bytes
        _write(told, counter, math.ceil(after[2]), round(after[3]))

    def _note_meters(self, reply: bytes, told: bytearray) -> None:
        """At true rates they are as someone has asked for them, be it with `ovs-ofctl`."""
        for at, end in of.entries(reply):
            meter = number(reply, at + 4, 4)
            if not self.conversion:
                self.meters[meter] = reply[at + 2 : end]
            elif len(self.meters.get(meter, b"")) == end - at - 2:
                told[at + 2 : end] = self.meters[meter]

    def _judge_meter(self, reply: bytes, whole: Counter, *bands: Counter) -> None:
        now, meter = self.conversion, self.meters.get(whole.key[1])
        if not (now and meter and any(number(reply, each.packets_at, 8) for each in bands)):
            return
        size = number(reply, whole.bytes_at, 8) / max(1, number(reply, whole.packets_at, 8))
        if size <= now.free_bytes:
            return
        # How much of the flows' rates a unit of the meter lets through, against what it would with full packets.
        full = now.full_bytes + now.free_bytes
        worth = (
            (size - now.free_bytes)
            / now.full_bytes
            * (1 if number(meter, 0, 2) & _IN_PACKETS else full / size)
        )
        if worth < 1 - _HARMLESS:
            self.doubts[
                f"has a meter, number {whole.key[1]}, that dropped too many packets, because wanlab made them "
                f"smaller to run at {now.scale:.2g} of the true rates: choose traffic: udp, or a lower "
                "emulation.min_packets"
            ] = None

    def _on_the_wire(self, meter: bytes) -> bytes:
        if not (now := self.conversion):
            return meter
        flags, converted, at = number(meter, 0, 2), bytearray(meter), 6
        frame = now.full_bytes + now.free_bytes
        scale, a_packet = (
            (now.scale, 1) if flags & _IN_PACKETS else (now.scale * frame / now.full_bytes, frame / 125)
        )
        converted[:2] = (flags | _HAS_BURST).to_bytes(2)
        while at + 12 <= len(meter):
            rate, burst = struct.unpack_from("!II", meter, at + 4)
            # Without a burst of its own, Open vSwitch gives it a second's worth.
            rate, burst = rate * scale, (burst if flags & _HAS_BURST and burst else rate) * scale
            burst = min(burst, max(_STEADY_SECONDS * rate, now.steady_packets * a_packet))
            if now.scale < 1:
                burst = max(burst, _JITTER_SECONDS * rate, _FEWEST_PACKETS * a_packet)
            whole = [min(max(round(each), bool(each)), 2**32 - 1) for each in (rate, burst)]
            if abs(whole[0] - rate) > _HARMLESS * rate:
                self.doubts[
                    f"has a meter, number {number(meter, 2, 4)}, that is too slow to set at a scale of {now.scale:.2g}"
                ] = None
            struct.pack_into("!II", converted, at + 4, *whole)
            at += max(16, number(meter, at + 2, 2))
        return bytes(converted)


def _write(message: bytearray, counter: Counter, packets: int, volume: int) -> None:
    for at, value in ((counter.packets_at, packets), (counter.bytes_at, volume)):
        message[at : at + 8] = min(value, 2**64 - 1).to_bytes(8)
