"""The process that is every cable at once. Each end of a cable is a tap device, which a switch or a host has."""

import errno
import os
import select
import socket
import struct
import threading
import time
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from wanlab.common.arrays import Ints
from wanlab.emulation.frames import OWN_HEADER, FiveTuple, five_tuple, is_link_state_update, is_of_a_router
from wanlab.emulation.links.counts import Counts
from wanlab.emulation.links.loops import LoopWatch
from wanlab.emulation.links.pulse import PULSE_SECONDS, SLOWEST_HOP, Pulses
from wanlab.emulation.links.queues import LinkCount, LinkQueues, LinkSetting
from wanlab.emulation.routers.router import Router
from wanlab.emulation.system import linux
from wanlab.emulation.system.agent import Agent
from wanlab.emulation.system.keep_awake import KeepAwake
from wanlab.topologies.addresses import HOST_PORT, Addressing
from wanlab.topologies.network import Arc
from wanlab.topologies.scripted import Wire

TICK_SECONDS = 0.0002
"""Under load it works in rounds this far apart: waking for each frame would take a whole core."""
_TIMER_SLACK_SECONDS = 0.00005
_LINGER_SECONDS = 0.003
_MOST_READS = 64
_LAG_WEIGHT = 0.02
"""Of each pulse, in the running mean of the time that a switch takes."""
_FRAME_BYTES, _MOST_UPDATES = 16_384, 100_000
_PULSE = struct.Struct("!14sd38x")


class LinkAgent(Agent):
    """Its wires are the network's links, in their order, and then the directions that the network lacks."""

    def __init__(
        self,
        addresses: Addressing,
        wires: Sequence[Wire],
        ends: list[tuple[int, int]],
        pulse_ends: list[tuple[int, int]],
        routers: Mapping[str, Router],
    ) -> None:
        """A wire's `ends` are the tap that gets what is sent that way, and the one that takes it."""
        network, self._wires, self._arcs = addresses.network, wires, [wire.arc for wire in wires]
        self._addresses, self._links, self.watches_loops = addresses, len(network.links), False
        self._asking, self._keep_awake = threading.Lock(), KeepAwake()
        router_ends = [
            (routers[arc[0]].taps[arc], routers[arc[1]].taps[arc[::-1]]) for arc in self._arcs if routers
        ]
        if addresses.scripted:
            homes = [range(2**32 * (source in network.hosts)) for source, _ in self._arcs]
        else:
            sites = (addresses.sites[source] for source, _ in self._arcs)
            homes = [range(int(site[0]), int(site[-1]) + 1) for site in sites]
        super().__init__(
            lambda channel, _: _Server(channel, ends, homes, pulse_ends, router_ends).serve(), []
        )

    def reset(self, marks: Sequence[int] = (), seed: int = 0) -> None:
        self._ask("serve_in_order", marks, seed)

    def shape(self, settings: Sequence[LinkSetting]) -> None:
        """Per wire."""
        self._ask("change", settings)

    def send_early(self, seconds: float) -> None:
        """Until the next reset, datagrams meet each queue just when they are due."""
        self._ask("send_early", seconds)

    def counts(self) -> Counts:
        moment, rows = self._ask("counts")
        return Counts(
            moment, *np.array(rows, dtype=float).reshape(-1, len(LinkCount._fields))[: self._links].T
        )

    def sent(self) -> dict[Wire, tuple[int, int]]:
        """The frames that each has had room for, and all their bytes."""
        return dict(zip(self._wires, self._ask("sent"), strict=True))

    def holds_data(self) -> bool:
        return self._ask("holds_data")

    def random_drops(self) -> Ints:
        """The numbers of the datagrams that stated loss has taken since the last reset."""
        return np.array(self._ask("random_drops"), dtype=np.int64)

    def start_tracing(self) -> None:
        self._ask("start_tracing")

    def stop_tracing(self) -> dict[FiveTuple, list[int]]:
        """The links that each five-tuple was seen on, in order."""
        return self._ask("stop_tracing")

    def updates(self) -> list[tuple[float, bytes]]:
        """The link-state updates that routers have sent since the last call, each with the time of day."""
        return self._ask("updates")

    def watch_loops(self) -> None:
        addresses, hosts = self._addresses, self._addresses.network.hosts
        ports = [f"s{addresses.datapath_id(node)}-eth{HOST_PORT}" for node in addresses.switches]
        self._ask("watch_loops", self._arcs, *((hosts, []) if addresses.scripted else ((), ports)))
        self.watches_loops = True

    def looped(self) -> int:
        """How many packets have been caught in a loop so far."""
        return self._ask("looped")

    def flooded_link(self) -> Arc | None:
        """Where a broadcast has been circling since the last call."""
        place = self._ask("flooded_link")
        return None if place is None else self._arcs[place]

    def flood_again(self) -> None:
        """Put that broadcast back, to see whether the switches still send it round."""
        self._ask("flood_again")

    def start_pulses(self, stretch: float) -> None:
        self._keep_awake.begin()
        self._ask("start_pulses", max(stretch, 1.0))

    def stop_pulses(self) -> list[Pulses]:
        """Those through each daemon."""
        try:
            return [Pulses(*np.array(each).T) for each in self._ask("stop_pulses")]
        finally:
            self._keep_awake.end()

    def stop(self) -> None:
        self._keep_awake.end()
        super().stop()

    def _ask(self, *request: object) -> Any:
        with self._asking:
            self.tell(request)
            return self.answer()


class _Server:
    def __init__(
        self,
        channel: Connection,
        ends: list[tuple[int, int]],
        homes: list[range],
        pulse_ends: list[tuple[int, int]],
        router_ends: list[tuple[int, int]],
    ) -> None:
        self._channel, self._pulse_ins = channel, [near for near, _ in pulse_ends]
        self._place_of = {near: place for place, (near, _) in enumerate(ends)}
        self._router_place_of = {near: place for place, (near, _) in enumerate(router_ends)}
        self._updates: deque[tuple[float, bytes]] = deque(maxlen=_MOST_UPDATES)
        with_routers = [
            partial(_hand_on, far, router) for (_, far), (_, router) in zip(ends, router_ends, strict=False)
        ]
        self._links = LinkQueues(with_routers or [partial(_write, far) for _, far in ends], homes)
        self._links.lag = TICK_SECONDS  # a frame waits half a round to be read, and as long to be written
        self.serve_in_order = self._links.serve_in_order
        self._seen: dict[FiveTuple, dict[int, None]] | None = None
        self._pulses: dict[int, list[tuple[float, float]]] = {far: [] for _, far in pulse_ends}
        """By where they come back: when each left, and was back."""
        self._pulse_at, self._stretch = np.inf, 1.0
        self._loops: LoopWatch | None = None
        self._host_ports: dict[int, socket.socket] = {}
        self._ready = select.epoll()

    def serve(self) -> None:
        links, place_of, ready = self._links, self._place_of, self._ready
        for descriptor in (*place_of, *self._router_place_of, *self._pulses, self._channel.fileno()):
            ready.register(descriptor, select.EPOLLIN)
        busy_at = 0.0
        while True:
            for _ in range(_MOST_READS):
                readable, now = ready.poll(0), time.monotonic()
                links.advance(now)
                if not readable:
                    break
                for descriptor, _ in readable:
                    if (place := place_of.get(descriptor)) is None:
                        self._attend(descriptor)
                        continue
                    try:
                        frame, busy_at = os.read(descriptor, _FRAME_BYTES), now
                    except OSError as error:
                        if error.errno != errno.EAGAIN:  # a script has deleted it
                            ready.unregister(descriptor)
                        continue
                    if self._seen is not None and (key := five_tuple(frame)):
                        self._seen.setdefault(key, {})[place] = None
                    if self._loops is None or self._loops.lets_pass(place, frame):
                        links.offer(place, frame, now)
            if now >= self._pulse_at:
                self._pulse_at = now + PULSE_SECONDS
                for each in self._pulse_ins:
                    _write(each, _PULSE.pack(OWN_HEADER, now))
            idle = min(links.next_event(), self._pulse_at, now + 1) - now
            if readable:
                continue
            if idle > _LINGER_SECONDS and now > busy_at + _LINGER_SECONDS:
                ready.poll(idle - _LINGER_SECONDS / 2)  # it rounds up to whole milliseconds
            else:
                time.sleep(TICK_SECONDS - _TIMER_SLACK_SECONDS)

    def change(self, settings: list[LinkSetting]) -> None:
        self._links.change(settings, time.monotonic())

    def counts(self) -> tuple[float, list[LinkCount]]:
        now = time.monotonic()
        return now, self._links.counts(now)

    def send_early(self, seconds: float) -> None:
        self._links.lead = seconds

    def holds_data(self) -> bool:
        """On a link, or still unread in a tap."""
        return self._links.holds_data() or any(
            descriptor in self._place_of for descriptor, _ in self._ready.poll(0)
        )

    def random_drops(self) -> list[int]:
        return self._links.random_loss.datagrams

    def start_tracing(self) -> None:
        self._seen = {}

    def stop_tracing(self) -> dict[FiveTuple, list[int]]:
        seen, self._seen = self._seen or {}, None
        return {key: list(places) for key, places in seen.items()}

    def updates(self) -> list[tuple[float, bytes]]:
        return [self._updates.popleft() for _ in range(len(self._updates))]

    def sent(self) -> list[tuple[int, int]]:
        return self._links.sent()

    def watch_loops(self, arcs: list[Arc], hosts: Collection[str], host_ports: list[str]) -> None:
        """The hosts' cables are either among ours, or end at those ports."""
        self._loops = LoopWatch(arcs, hosts)
        for port in host_ports:
            sniffer = socket.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK, 0)
            linux.ignore_outgoing(sniffer)
            sniffer.bind((port, linux.ALL_PROTOCOLS))
            self._host_ports[sniffer.fileno()] = sniffer
            self._ready.register(sniffer, select.EPOLLIN)

    def flood_again(self) -> None:
        if self._loops and (taken := self._loops.give_back()):
            self._links.offer(*taken, time.monotonic())

    def looped(self) -> int:
        return self._loops.looped if self._loops else 0

    def flooded_link(self) -> int | None:
        assert self._loops
        place, self._loops.flooded_link = self._loops.flooded_link, None
        return place

    def start_pulses(self, stretch: float) -> None:
        self._stretch = stretch
        self._pulse_at = now = time.monotonic()
        self._pulses = {far: [(now, now)] for far in self._pulses}

    def stop_pulses(self) -> list[list[tuple[float, float]]]:
        self._pulse_at, now = np.inf, time.monotonic()
        self._links.lag, self._links.last_lag = TICK_SECONDS, 0.0
        return [[*each, (now, now)] for each in self._pulses.values()]

    def _attend(self, descriptor: int) -> None:
        if self._loops and descriptor in self._host_ports:
            with suppress(OSError):  # its port has gone down
                self._loops.note_sent(os.read(descriptor, _FRAME_BYTES))
        elif descriptor in self._pulses:
            _, left_at = _PULSE.unpack(os.read(descriptor, _FRAME_BYTES))
            self._pulses[descriptor].append((left_at, now := time.monotonic()))
            links, hop = self._links, min(now - left_at, SLOWEST_HOP * self._stretch)
            links.lag += _LAG_WEIGHT * (hop - links.lag)
            links.last_lag = max(links.lag - TICK_SECONDS, 0.0)
        elif descriptor in self._router_place_of:
            frame = os.read(descriptor, _FRAME_BYTES)
            self._links.signal(self._router_place_of[descriptor], frame, time.monotonic())
            if is_link_state_update(frame):
                self._updates.append((time.time(), frame))
        else:
            name, *arguments = self._channel.recv()
            self._channel.send(getattr(self, name)(*arguments))


def _hand_on(switch: int, router: int, frame: bytes) -> None:
    _write(router if is_of_a_router(frame) else switch, frame)


def _write(descriptor: int, frame: bytes) -> None:
    try:  # noqa: SIM105 - `suppress` would double the cost of a frame
        os.write(descriptor, frame)
    except OSError:
        pass  # the port is down
