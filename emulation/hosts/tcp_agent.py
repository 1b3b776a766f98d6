"""TCP traffic from the hosts' own kernel stack. One process is the application at both ends of every connection.

It writes what the schedule says, when it says, and what a connection cannot take yet waits.
"""

import errno
import select
import socket
import struct
import time
from array import array
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.frames import MAX_METERED_BYTES, TCP_PORT
from wanlab.emulation.hosts.agents import TICK_SECONDS, Departures
from wanlab.emulation.switches.devices import Devices
from wanlab.emulation.system.agent import Agent
from wanlab.topologies.addresses import ACK_DSCP

_SEGMENT_BYTES = MAX_METERED_BYTES + 12
"""TCP takes its timestamps out of this."""
_RETRANSMITS = struct.Struct("100xI")
"""`tcpi_total_retrans`, in `struct tcp_info`."""
_RESET_ON_CLOSE = struct.pack("ii", 1, 0)
_CHUNK = memoryview(bytes(2**18))


class Endpoints(NamedTuple):
    source: str
    target: str
    source_address: str
    target_address: str
    source_port: int
    dscp: int
    congestion: str


@dataclass(frozen=True, eq=False)
class Writes:
    """Per write, in order of time."""

    times: Floats
    connection_of: Ints
    flow_of: Ints
    sizes: Ints


@dataclass(frozen=True, eq=False)
class Transfers:
    departures: Departures
    arrived_at: Floats
    """Per write, when its last byte had come in order, in seconds from the start; or infinity."""
    retransmits: Ints
    """Per connection, in the measured time."""


class TcpHosts(Agent):
    def __init__(
        self,
        devices: Devices,
        connections: Sequence[Endpoints],
        writes: Writes,
        admitted: "memoryview[float]",
    ) -> None:
        self._writes = writes
        clients, listeners = [], []
        try:
            for each in connections:
                with devices.on_host(each.source):
                    clients.append(socket.socket())
                _set_up_client(clients[-1], each)
            for node in dict.fromkeys(each.target for each in connections):
                with devices.on_host(node):
                    listeners.append(socket.socket())
                _set_up_listener(listeners[-1], len(connections))
        except BaseException:
            for sock in (*clients, *listeners):
                sock.close()
            raise
        super().__init__(
            lambda channel, _: _Application(connections, clients, listeners).serve(channel, writes, admitted),
            [*clients, *listeners],
        )

    def connect(self, seconds: float) -> Flags:
        """Per connection, whether it was made in time."""
        self.tell(seconds)
        return self.answer()

    def begin(self, start: float, measured: tuple[float, float], end: float) -> None:
        """`start` is on the monotonic clock, and the others are seconds from it."""
        self.tell((start, measured, end))

    def transfers(self) -> Transfers:
        departures, (reader, received, read_at), retransmits = self.answer()
        writes = self._writes
        # All streams end to end on one axis: a write has arrived at the first read that reaches its last byte.
        stride = int(writes.sizes.sum()) + 1
        by_write, by_read = np.argsort(writes.connection_of, kind="stable"), np.argsort(reader, kind="stable")
        connection, sizes = writes.connection_of[by_write], (writes.sizes * departures.sent)[by_write]
        before = np.cumsum(sizes) - sizes
        ends = before + sizes - before[np.searchsorted(connection, connection)]
        read = np.searchsorted((reader * stride + received)[by_read], connection * stride + ends)
        is_own = np.append(reader[by_read], -1)[read] == connection
        arrived_at = np.empty(len(sizes))
        arrived_at[by_write] = np.where(is_own & (sizes > 0), np.append(read_at[by_read], 0)[read], np.inf)
        return Transfers(departures, arrived_at, retransmits)


def _set_up_client(sock: socket.socket, own: Endpoints) -> None:
    _set_up(sock, own.dscp)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, _SEGMENT_BYTES)
    try:
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, own.congestion.encode())
    except OSError:
        offered = Path("/proc/sys/net/ipv4/tcp_available_congestion_control").read_text().split()
        raise EmulationError(
            f"traffic.congestion: this kernel offers {', '.join(offered)}, and not {own.congestion!r}. "
            f"If it has the module, load it with: sudo modprobe tcp_{own.congestion}"
        ) from None
    sock.bind((own.source_address, own.source_port))


def _set_up_listener(sock: socket.socket, backlog: int) -> None:
    _set_up(sock, ACK_DSCP)
    sock.bind(("", TCP_PORT))
    sock.listen(backlog)


def _set_up(sock: socket.socket, dscp: int) -> None:
    sock.setblocking(False)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)  # or it would outlive its window
    sock.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, dscp << 2)


class _Application:
    def __init__(
        self, connections: Sequence[Endpoints], clients: list[socket.socket], listeners: list[socket.socket]
    ) -> None:
        self._connections, self._clients, self._listeners = connections, clients, listeners
        self._readers: dict[int, tuple[int, socket.socket]] = {}
        self._writers = {sock.fileno(): place for place, sock in enumerate(clients)}
        self._owed, self._received = [0] * len(clients), [0] * len(clients)
        self._is_stuck = [True] * len(clients)
        self._ready = select.epoll()
        self._reads = array("q"), array("q"), array("d")
        self._scrap = bytearray(len(_CHUNK))

    def serve(self, channel: Connection, writes: Writes, admitted: "memoryview[float]") -> None:
        due, connections, flows, sizes = (each.tolist() for each in vars(writes).values())
        credit = [0.5] * len(self._clients)
        sent, left_at = bytearray(len(due)), np.zeros(len(due))
        channel.send(self._connect(channel.recv()))
        start, measured, end = channel.recv()
        marks, retransmits, done, rounds = list(measured), [], 0, array("d")
        while (now := time.monotonic() - start) < end or marks or done < len(due):
            rounds.append(now)
            upto = bisect_right(due, now, done)
            for write in range(done, upto):
                place = connections[write]
                credit[place] += admitted[flows[write]]
                if credit[place] >= 1:
                    credit[place] -= 1
                    sent[write] = True
                    self._owed[place] += sizes[write]
                    if not self._is_stuck[place]:
                        self._write(place)
            left_at[done:upto], done = now, upto
            self._attend(start)
            if marks and now >= marks[0]:
                del marks[0]
                retransmits.append(self._retransmits())
            time.sleep(TICK_SECONDS)
        departures = Departures(np.frombuffer(sent, bool), left_at - writes.times, 0, np.diff(rounds))
        channel.send((departures, [np.array(each) for each in self._reads], retransmits[1] - retransmits[0]))
        channel.recv()  # the connections last until their owner has read the links' counters

    def _connect(self, seconds: float) -> Flags:
        place_of = {
            (each.source_address, each.source_port, each.target_address): place
            for place, each in enumerate(self._connections)
        }
        for client, each in zip(self._clients, self._connections, strict=True):
            if (code := client.connect_ex((each.target_address, TCP_PORT))) != errno.EINPROGRESS:
                raise OSError(code, errno.errorcode.get(code, "connected at once"))
            time.sleep(0)  # the switches look each new five-tuple up slowly
        deadline = time.monotonic() + seconds
        while len(self._readers) < len(self._clients) and time.monotonic() < deadline:
            for listener in self._listeners:
                with suppress(BlockingIOError):
                    while True:
                        reader, peer = listener.accept()
                        reader.setblocking(False)
                        place = place_of[(*peer, reader.getsockname()[0])]
                        self._readers[reader.fileno()], self._is_stuck[place] = (place, reader), False
                        self._ready.register(reader, select.EPOLLIN)
            time.sleep(0.01)
        return ~np.array(self._is_stuck)

    def _write(self, place: int) -> None:
        try:
            while self._owed[place]:
                self._owed[place] -= self._clients[place].send(_CHUNK[: self._owed[place]])
        except BlockingIOError:
            self._is_stuck[place] = True
            self._ready.register(self._clients[place], select.EPOLLOUT)
        except OSError:
            self._is_stuck[place] = True  # it has timed out, and all that follows is lost

    def _attend(self, start: float) -> None:
        readers, totals, moments = self._reads
        ready, now = self._ready.poll(0), time.monotonic() - start
        for descriptor, _ in ready:
            if descriptor in self._writers:
                self._ready.unregister(descriptor)
                self._is_stuck[self._writers[descriptor]] = False
                self._write(self._writers[descriptor])
                continue
            place, reader = self._readers[descriptor]
            try:
                size = reader.recv_into(self._scrap, 0, socket.MSG_TRUNC)
            except OSError:
                size = 0
            if not size:
                self._ready.unregister(descriptor)
            self._received[place] += size
            readers.append(place)
            totals.append(self._received[place])
            moments.append(now)

    def _retransmits(self) -> Ints:
        facts = (
            sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _RETRANSMITS.size) for sock in self._clients
        )
        return np.array([_RETRANSMITS.unpack(each)[0] for each in facts], dtype=np.int64)
