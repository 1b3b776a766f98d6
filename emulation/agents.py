"""Processes that send and listen, each with many sockets, so that nothing else shares their interpreter."""

import gc
import mmap
import multiprocessing
import os
import select
import signal
import socket
import sys
import time
from array import array
from bisect import bisect_right
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.emulation import linux
from wanlab.emulation.devices import Devices
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.packets import HEADER_BYTES, PROBE_PORT, STAMP

TICK_SECONDS = 0.0005
_MOST_AT_ONCE = 64
"""So many packets share one time of departure."""
_DRAIN_SECONDS = 0.02
_MAX_FLOWS = 2**21
_IPV4 = 0x0800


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


class Agent:
    """A forked process that takes the sockets over."""

    def __init__(
        self, serve: Callable[[Connection, list[socket.socket]], None], sockets: list[socket.socket]
    ):
        self._channel, theirs = multiprocessing.Pipe()
        self.pid = os.fork()
        if not self.pid:
            try:
                gc.disable()  # a collection would pause it, and it makes no cycles
                sys.settrace(None)  # so would a debugger, or a count of the lines that it runs
                linux.favour(0)
                serve(theirs, sockets)
            except Exception as error:
                theirs.send(EmulationError(f"a traffic agent failed: {type(error).__name__}: {error}"))
            finally:
                os._exit(1)
        theirs.close()
        for each in sockets:
            each.close()

    def tell(self, message: object) -> None:
        with suppress(OSError):  # if it has stopped, its answer says why
            self._channel.send(message)

    def answer(self) -> Any:
        try:
            answer = self._channel.recv()
        except (EOFError, OSError):
            raise EmulationError("a traffic agent stopped") from None
        if isinstance(answer, EmulationError):
            raise answer
        return answer

    def stop(self) -> None:
        os.kill(self.pid, signal.SIGKILL)
        os.waitpid(self.pid, 0)
        self._channel.close()


class Sender(Agent):
    def __init__(self, devices: Devices) -> None:
        sockets = []
        for node in devices.plan.network.nodes:
            with devices.on_host(node):
                sockets.append(socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0))
                sockets[-1].bind((devices.host_interface(node), 0))
                linux.enlarge_buffers(sockets[-1])
        self._shared = mmap.mmap(-1, 8 * _MAX_FLOWS)
        self.admitted = memoryview(self._shared).cast("d")
        """Per flow. Processes that are forked later see it change too."""
        super().__init__(partial(_send_forever, self.admitted), sockets)

    def load(
        self, times: Floats, hosts: Ints, flow_of: Ints, frame_bytes: Ints, headers: NDArray[np.uint8]
    ) -> None:
        self.tell((times, hosts, flow_of, frame_bytes, headers.tobytes()))
        self.answer()

    def admit(self, shares: Floats) -> None:
        """From now on, each flow sends this share of its scheduled packets."""
        np.frombuffer(self._shared)[: len(shares)] = shares

    def begin(self, start: float, laps: int = 1, lap_seconds: float = 0.0) -> None:
        """`start` is on the monotonic clock. The departures are those of the last lap."""
        self.tell([start + lap * lap_seconds for lap in range(laps)])

    def departures(self) -> Departures:
        return self.answer()


class Listener(Agent):
    def __init__(self, sockets: list[socket.socket], keep_bytes: int) -> None:
        for sock in sockets:
            linux.listen_with_times(sock)
        super().__init__(partial(_listen_forever, keep_bytes), sockets)

    @classmethod
    def on_hosts(cls, devices: Devices) -> Self:
        """A UDP socket on every host, in the order of the nodes."""
        sockets = []
        for node in devices.plan.network.nodes:
            with devices.on_host(node):
                sockets.append(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
                sockets[-1].bind(("", PROBE_PORT))
        return cls(sockets, STAMP.itemsize)

    @classmethod
    def on_links(cls, devices: Devices) -> Self:
        """A tap for unlabelled frames at the far end of every link, in their order."""
        sockets = []
        for link in devices.plan.network.links:
            sockets.append(socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0))
            sockets[-1].bind((devices.interface(link.reversed().arc), _IPV4))
        return cls(sockets, HEADER_BYTES)

    def arrivals(self) -> Arrivals:
        """Everything since the last call."""
        self.tell(None)
        return self.answer()


def _send_forever(admitted: "memoryview[float]", channel: Connection, sockets: list[socket.socket]) -> None:
    frame = memoryview(bytearray(2048))
    while True:
        times, hosts, flow_of, frame_bytes, headers = channel.recv()
        due, senders, sizes = times.tolist(), [sockets[host].send for host in hosts], frame_bytes.tolist()
        flows, credit = flow_of.tolist(), [0.5] * (flow_of.max(initial=0) + 1)
        sent, left_at, refused = bytearray(len(due)), np.zeros(len(due)), 0
        channel.send(None)
        for start in channel.recv():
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
                        try:
                            sent[packet] = senders[packet](frame[: sizes[packet]]) > 0
                        except OSError:
                            refused += 1
                left_at[done:upto] = rounds[-1]
                if upto - done < _MOST_AT_ONCE:
                    time.sleep(TICK_SECONDS)
                done = upto
        channel.send(Departures(np.frombuffer(sent, bool), left_at - times, refused, np.diff(rounds)))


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
