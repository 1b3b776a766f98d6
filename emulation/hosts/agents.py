"""Processes that send and listen, each with many sockets, so that nothing else shares their interpreter."""

import mmap
import select
import socket
import time
from array import array
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import product
from multiprocessing.connection import Connection
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.common.errors import InputError
from wanlab.emulation.frames import HEADER_BYTES, PROBE_PORT, TIMING
from wanlab.emulation.hosts.probe import STAMP
from wanlab.emulation.switches.devices import Devices
from wanlab.emulation.system import linux
from wanlab.emulation.system.agent import Agent
from wanlab.topologies.routes import Arc

TICK_SECONDS = 0.0005
_MOST_AT_ONCE = 64
"""So many packets share one time of departure."""
_DRAIN_SECONDS = 0.02
_MAX_FLOWS = 2**21
_IPV4, _MPLS = 0x0800, 0x8847
_TIMING_AT = HEADER_BYTES - TIMING.size


@dataclass(frozen=True, eq=False)
class Departures:
    """Per packet."""

    sent: Flags
    lag: Floats
    refused: int
    """Packets that were due, but that the host's kernel would not take."""
    pauses: Floats
    """From each round of sending to the next."""


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Per packet: which socket it reached, its first bytes, and the kernel's time of arrival."""

    socket: Ints
    data: NDArray[np.uint8]
    time: Floats
    dropped: int
    """By the sockets themselves."""


class Sender(Agent):
    def __init__(self, devices: Devices, keeps_time: bool = True) -> None:
        sockets = []
        self.place_of = {each: place for place, each in enumerate(devices.exits())}
        """Of each one's socket."""
        for host, interface in self.place_of:
            with devices.on_host(host):
                sockets.append(socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0))
                sockets[-1].bind((interface, 0))
                linux.enlarge_buffers(sockets[-1])
        self._shared = mmap.mmap(-1, 8 * _MAX_FLOWS)
        self.admitted = memoryview(self._shared).cast("d")
        """Per flow. Processes that are forked later see it change too."""
        super().__init__(
            lambda channel, own: _Sending(self.admitted, own).serve(channel), sockets, keeps_time
        )

    def load(
        self, times: Floats, hosts: Ints, flow_of: Ints, frame_bytes: Ints, headers: NDArray[np.uint8]
    ) -> None:
        self.tell(("load", times, hosts, flow_of, frame_bytes, headers.tobytes()))
        self.answer()

    def admit(self, shares: Floats) -> None:
        """From now on, each flow sends this share of its scheduled packets."""
        np.frombuffer(self._shared)[: len(shares)] = shares

    def begin(self, start: float, laps: int = 1, lap_seconds: float = 0.0) -> None:
        """`start` is on the monotonic clock. The departures are those of the last lap."""
        self.tell(("play", [start + lap * lap_seconds for lap in range(laps)]))

    def departures(self) -> Departures:
        return self.answer()

    def send(self, places: Ints) -> None:
        """In the place of `begin`: just these packets, at once."""
        self.tell(("send", places))

    def refused(self) -> int:
        """Once they are sent: how many the hosts' kernels would not take."""
        return self.answer()


class Listener(Agent):
    def __init__(self, sockets: list[socket.socket], keep_bytes: int, keeps_time: bool = True) -> None:
        for sock in sockets:
            linux.listen_with_times(sock)
        super().__init__(partial(_listen_forever, keep_bytes), sockets, keeps_time)

    @classmethod
    def on_hosts(cls, devices: Devices, keeps_time: bool) -> Self:
        """A UDP socket on every host, in their order."""
        sockets = []
        for node in devices.hosts:
            with devices.on_host(node):
                sockets.append(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            try:
                sockets[-1].bind(("", PROBE_PORT))
            except OSError:
                raise InputError(
                    f"a program on {node} holds UDP port {PROBE_PORT}, which measured traffic needs"
                ) from None
        return cls(sockets, STAMP.itemsize, keeps_time)

    @classmethod
    def on_links(cls, devices: Devices, arcs: Iterable[Arc]) -> Self:
        """Two sockets at the far end of each, in their order: for plain frames, and for labelled ones."""
        sockets = []
        for arc, kind in product(arcs, (_IPV4, _MPLS)):
            sockets.append(socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0))
            sockets[-1].bind((devices.interface(arc[::-1]), kind))
        return cls(sockets, HEADER_BYTES)

    def arrivals(self) -> Arrivals:
        """Everything since the last call."""
        self.tell(None)
        return self.answer()


class _Sending:
    def __init__(self, admitted: "memoryview[float]", sockets: list[socket.socket]) -> None:
        self._admitted, self._senders = admitted, [each.send for each in sockets]
        self._frame = memoryview(bytearray(2048))

    def serve(self, channel: Connection) -> None:
        while True:
            name, *arguments = channel.recv()
            channel.send(getattr(self, name)(*arguments))

    def load(self, times: Floats, hosts: Ints, flow_of: Ints, frame_bytes: Ints, headers: bytes) -> None:
        self._times, self._hosts, self._flow_of, self._sizes = times, hosts, flow_of, frame_bytes
        self._headers = headers

    def send(self, places: Ints) -> int:
        frame, headers, senders, refused = self._frame, self._headers, self._senders, 0
        columns = (places * HEADER_BYTES, self._hosts[places], self._sizes[places])
        for at, host, size in zip(*(each.tolist() for each in columns), strict=True):
            frame[:HEADER_BYTES] = headers[at : at + HEADER_BYTES]
            try:
                senders[host](frame[:size])
            except OSError:
                refused += 1
        return refused

    def play(self, starts: list[float]) -> Departures:
        frame, headers, senders, admitted = self._frame, self._headers, self._senders, self._admitted
        due, hosts, flows, sizes = (
            each.data for each in (self._times, self._hosts, self._flow_of, self._sizes)
        )
        credit, stamp_time = [0.5] * (self._flow_of.max(initial=0) + 1), TIMING.pack_into
        sent, left_at, refused = bytearray(len(due)), np.zeros(len(due)), 0
        for start in starts:
            done, rounds = 0, array("d")
            while done < len(due):
                rounds.append(time.monotonic() - start)
                upto = min(bisect_right(due, rounds[-1], done), done + _MOST_AT_ONCE)
                for packet in range(done, upto):
                    flow = flows[packet]
                    credit[flow] += admitted[flow]
                    if credit[flow] >= 1:
                        credit[flow] -= 1
                        frame[:HEADER_BYTES] = headers[packet * HEADER_BYTES : (packet + 1) * HEADER_BYTES]
                        stamp_time(frame, _TIMING_AT, start + due[packet], 0)
                        try:
                            sent[packet] = senders[hosts[packet]](frame[: sizes[packet]]) > 0
                        except OSError:
                            refused += 1
                left_at[done:upto] = rounds[-1]
                if upto - done < _MOST_AT_ONCE:
                    time.sleep(TICK_SECONDS)
                done = upto
        return Departures(np.frombuffer(sent, bool), left_at - self._times, refused, np.diff(rounds))


def _listen_forever(keep_bytes: int, channel: Connection, sockets: list[socket.socket]) -> None:
    place_of = {sock.fileno(): place for place, sock in enumerate(sockets)}
    readable = select.epoll()
    for descriptor in place_of:
        readable.register(descriptor, select.EPOLLIN)
    room = socket.CMSG_SPACE(linux.TIMESPEC_BYTES)
    places: list[int] = []
    kept, times, reported = bytearray(), bytearray(), 0
    while True:
        asked = channel.poll(_DRAIN_SECONDS)
        for descriptor, _ in readable.poll(0):
            place = place_of[descriptor]
            try:
                while True:
                    data, ancillary, _, _ = sockets[place].recvmsg(keep_bytes, room)
                    if len(data) == keep_bytes:
                        places.append(place)
                        kept += data
                        times += ancillary[0][2]
            except OSError:
                pass  # it is empty, or its link went down
        if asked:
            channel.recv()
            rows, seconds = np.frombuffer(kept, np.uint8).reshape(-1, keep_bytes), linux.seconds_of(times)
            dropped = sum(map(linux.dropped_packets, sockets))
            channel.send(Arrivals(np.array(places, dtype=np.int64), rows, seconds, dropped - reported))
            places, kept, times, reported = [], bytearray(), bytearray(), dropped
