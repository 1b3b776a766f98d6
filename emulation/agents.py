"""The sender and the receiver: two processes, each with a socket on every host."""

import gc
import multiprocessing
import os
import select
import socket
import time
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wanlab.emulation import linux
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.fabric import Fabric
from wanlab.emulation.packets import HEADER_BYTES, PROBE_PORT, STAMP
from wanlab.topologies.network import Flags, Floats, Ints

_TICK_SECONDS = 0.0005
_DRAIN_SECONDS = 0.02
_TIMESPEC = np.dtype([("seconds", "i8"), ("nanoseconds", "i8")])


@dataclass(frozen=True, eq=False)
class Departures:
    """Per packet."""

    sent: Flags
    lag: Floats


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Per packet that reached a host's UDP socket, with the kernel's time of arrival."""

    host: Ints
    window: Ints
    sequence: Ints
    time: Floats
    dropped: int
    """By the sockets themselves."""


class Agent:
    """Forked, so it must be made before the process has threads."""

    def __init__(
        self, serve: Callable[[Connection, list[socket.socket]], None], sockets: list[socket.socket]
    ):
        self._channel, theirs = multiprocessing.Pipe()
        self.pid = os.fork()
        if not self.pid:
            try:
                gc.disable()  # a collection would pause it, and it makes no cycles
                linux.favour(0)
                serve(theirs, sockets)
            finally:
                os._exit(1)
        theirs.close()
        for each in sockets:
            each.close()

    def tell(self, message: object) -> None:
        self._channel.send(message)

    def answer(self) -> Any:
        try:
            return self._channel.recv()
        except EOFError:
            raise EmulationError("a traffic agent stopped") from None


class Sender(Agent):
    def __init__(self, fabric: Fabric) -> None:
        sockets = []
        for node in fabric.plan.network.nodes:
            with fabric.on_host(node):
                sockets.append(socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0))
                sockets[-1].bind((fabric.host_interface(node), 0))
                linux.enlarge_buffers(sockets[-1])
        super().__init__(_send_forever, sockets)

    def load(self, times: Floats, hosts: Ints, frame_bytes: Ints, headers: NDArray[np.uint8]) -> None:
        self.tell((times, hosts, frame_bytes, headers.tobytes()))
        self.answer()

    def begin(self, start: float) -> None:
        """`start` is on the monotonic clock."""
        self.tell(start)

    def departures(self) -> Departures:
        return self.answer()


class Receiver(Agent):
    def __init__(self, fabric: Fabric) -> None:
        sockets = []
        for node in fabric.plan.network.nodes:
            with fabric.on_host(node):
                sockets.append(socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK))
                sockets[-1].bind(("", PROBE_PORT))
                sockets[-1].setsockopt(socket.SOL_SOCKET, linux.SO_TIMESTAMPNS, 1)
                linux.enlarge_buffers(sockets[-1])
        super().__init__(_receive_forever, sockets)

    def arrivals(self) -> Arrivals:
        """Everything since the last call."""
        self.tell(None)
        return self.answer()


def _send_forever(channel: Connection, sockets: list[socket.socket]) -> None:
    frame = memoryview(bytearray(2048))
    while True:
        times, hosts, frame_bytes, headers = channel.recv()
        due, senders, sizes = times.tolist(), [sockets[host].send for host in hosts], frame_bytes.tolist()
        sent, left_at = np.ones(len(due), dtype=bool), np.zeros(len(due))
        channel.send(None)
        start, done = channel.recv(), 0
        while done < len(due):
            upto = bisect_right(due, time.monotonic() - start, done)
            for packet in range(done, upto):
                frame[:HEADER_BYTES] = headers[packet * HEADER_BYTES : (packet + 1) * HEADER_BYTES]
                try:
                    senders[packet](frame[: sizes[packet]])
                except OSError:
                    sent[packet] = False
            left_at[done:upto] = time.monotonic() - start
            done = upto
            time.sleep(_TICK_SECONDS)
        channel.send(Departures(sent, left_at - times))


def _receive_forever(channel: Connection, sockets: list[socket.socket]) -> None:
    host_of = {sock.fileno(): host for host, sock in enumerate(sockets)}
    readable = select.epoll()
    for descriptor in host_of:
        readable.register(descriptor, select.EPOLLIN)
    room = socket.CMSG_SPACE(_TIMESPEC.itemsize)
    hosts: list[int] = []
    stamps, times, reported = bytearray(), bytearray(), 0
    while True:
        asked = channel.poll(_DRAIN_SECONDS)
        for descriptor, _ in readable.poll(0):
            host = host_of[descriptor]
            try:
                while True:
                    stamp, ancillary, _, _ = sockets[host].recvmsg(STAMP.itemsize, room)
                    if len(stamp) == STAMP.itemsize:
                        hosts.append(host)
                        stamps += stamp
                        times += ancillary[0][2]
            except BlockingIOError:
                pass
        if asked:
            channel.recv()
            read, clock = np.frombuffer(stamps, STAMP), np.frombuffer(times, _TIMESPEC)
            dropped = sum(map(linux.dropped_packets, sockets))
            channel.send(
                Arrivals(
                    np.array(hosts, dtype=np.int64),
                    read["window"].astype(np.int64),
                    read["sequence"].astype(np.int64),
                    clock["seconds"] + clock["nanoseconds"] / 1e9,
                    dropped - reported,
                )
            )
            hosts, stamps, times, reported = [], bytearray(), bytearray(), dropped
