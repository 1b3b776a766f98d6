"""The process that is every cable at once. Each end of a cable is a tap device, which a switch has as its port."""

import os
import select
import struct
import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from wanlab.common.arrays import Floats
from wanlab.emulation.agents import Agent
from wanlab.emulation.devices import Devices
from wanlab.emulation.loops import LoopWatch
from wanlab.emulation.packet_links import LinkCount, LinkSetting, PacketLinks
from wanlab.emulation.packets import FiveTuple, five_tuple, is_link_state_update, is_of_a_router
from wanlab.emulation.pulse import PULSE_SECONDS, SLOWEST_HOP, Pulses
from wanlab.emulation.routers.router import Router
from wanlab.emulation.wakefulness import Wakefulness
from wanlab.topologies.network import Arc

TICK_SECONDS = 0.0002
"""Under load it works in rounds this far apart: waking for each frame would take a whole core."""
_TIMER_SLACK_SECONDS = 0.00005
_LINGER_SECONDS = 0.003
_MOST_READS = 64
_LAG_WEIGHT = 0.02
"""Of each pulse, in the running mean of the time that a switch takes."""
_FRAME_BYTES, _MOST_UPDATES = 2048, 100_000
_PULSE = struct.Struct("!14sd38x")
_PULSE_HEADER = bytes.fromhex("020000000001 020000000002 88b5")


@dataclass(frozen=True, eq=False)
class Counts:
    """As `LinkCount`, for all links at one moment or over a time."""

    seconds: float
    offered: Floats
    carried: Floats
    dropped: Floats
    overflowed: Floats

    def since(self, earlier: "Counts") -> "Counts":
        return Counts(
            *(now - then for now, then in zip(vars(self).values(), vars(earlier).values(), strict=True))
        )


class LinkAgent(Agent):
    """Arrays are per link. A cable's direction that the network lacks carries the switches' own frames only."""

    def __init__(self, devices: Devices, routers: Mapping[str, Router]) -> None:
        network = devices.plan.network
        self._links = len(network.links)
        missing = [arc for arc in devices.plan.ports if arc not in network.link_index]
        self._opposites = [network.link_index[target, source] for source, target in missing]
        self._arcs = [*network.link_index, *missing]
        ends = [(devices.tap_of((one, other)), devices.tap_of((other, one))) for one, other in self._arcs]
        self._asking, self._wakefulness = threading.Lock(), Wakefulness()
        pulse_ends = devices.pulse_taps()
        router_ends = [
            (routers[one].taps[other], routers[other].taps[one]) for one, other in self._arcs if routers
        ]
        super().__init__(lambda channel, _: _Server(channel, ends, pulse_ends, router_ends).serve(), [])

    def reset(self, marks: Sequence[int] = (), seed: int = 0) -> None:
        self._ask("serve_in_order", marks, seed)

    def shape(self, settings: Sequence[LinkSetting]) -> None:
        self._ask("change", [*settings, *(settings[place]._replace(rate=0.0) for place in self._opposites)])

    def counts(self) -> Counts:
        moment, rows = self._ask("counts")
        return Counts(moment, *np.array(rows[: self._links], dtype=float).T)

    def holds_data(self) -> bool:
        return self._ask("holds_data")

    def start_tracing(self) -> None:
        self._ask("start_tracing")

    def stop_tracing(self) -> dict[FiveTuple, list[int]]:
        """The links that each five-tuple was seen on, in order."""
        return self._ask("stop_tracing")

    def updates(self) -> list[tuple[float, bytes]]:
        """The link-state updates that routers have sent since the last call, each with the time of day."""
        return self._ask("updates")

    def watch_loops(self) -> None:
        self._ask("watch_loops", self._arcs)

    def looped(self) -> int:
        """How many packets have been caught in a loop so far."""
        return self._ask("looped")

    def flooded_link(self) -> Arc | None:
        """Where a broadcast has been circling since the last call."""
        place = self._ask("flooded_link")
        return None if place is None else self._arcs[place]

    def start_pulses(self) -> None:
        self._wakefulness.begin()
        self._ask("start_pulses")

    def stop_pulses(self) -> Pulses:
        try:
            return Pulses(*np.array(self._ask("stop_pulses")).T)
        finally:
            self._wakefulness.end()

    def stop(self) -> None:
        self._wakefulness.end()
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
        pulse_ends: tuple[int, int],
        router_ends: list[tuple[int, int]],
    ) -> None:
        self._channel, (self._pulse_in, self._pulse_out) = channel, pulse_ends
        self._place_of = {near: place for place, (near, _) in enumerate(ends)}
        self._router_place_of = {near: place for place, (near, _) in enumerate(router_ends)}
        self._updates: deque[tuple[float, bytes]] = deque(maxlen=_MOST_UPDATES)
        with_routers = [
            partial(_hand_on, far, router) for (_, far), (_, router) in zip(ends, router_ends, strict=False)
        ]
        self._links = PacketLinks(with_routers or [partial(_write, far) for _, far in ends])
        self._links.lag = TICK_SECONDS  # a frame waits half a round to be read, and as long to be written
        self.serve_in_order, self.holds_data = self._links.serve_in_order, self._links.holds_data
        self._seen: dict[FiveTuple, dict[int, None]] | None = None
        self._pulses: list[tuple[float, float]] = []
        self._pulse_at = np.inf
        self._loops: LoopWatch | None = None

    def serve(self) -> None:
        links, place_of, ready = self._links, self._place_of, select.epoll()
        for descriptor in (*place_of, *self._router_place_of, self._pulse_out, self._channel.fileno()):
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
                    frame, busy_at = os.read(descriptor, _FRAME_BYTES), now
                    if self._seen is not None and (key := five_tuple(frame)):
                        self._seen.setdefault(key, {})[place] = None
                    if self._loops is None or self._loops.lets_pass(place, frame):
                        links.offer(place, frame, now)
            if now >= self._pulse_at:
                self._pulse_at = now + PULSE_SECONDS
                _write(self._pulse_in, _PULSE.pack(_PULSE_HEADER, now))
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

    def start_tracing(self) -> None:
        self._seen = {}

    def stop_tracing(self) -> dict[FiveTuple, list[int]]:
        seen, self._seen = self._seen or {}, None
        return {key: list(places) for key, places in seen.items()}

    def updates(self) -> list[tuple[float, bytes]]:
        return [self._updates.popleft() for _ in range(len(self._updates))]

    def watch_loops(self, arcs: list[Arc]) -> None:
        self._loops = LoopWatch(arcs)

    def looped(self) -> int:
        return self._loops.looped if self._loops else 0

    def flooded_link(self) -> int | None:
        assert self._loops
        place, self._loops.flooded_link = self._loops.flooded_link, None
        return place

    def start_pulses(self) -> None:
        self._pulse_at = now = time.monotonic()
        self._pulses = [(now, now)]

    def stop_pulses(self) -> list[tuple[float, float]]:
        self._pulse_at, now, self._links.lag = np.inf, time.monotonic(), TICK_SECONDS
        return [*self._pulses, (now, now)]

    def _attend(self, descriptor: int) -> None:
        if descriptor == self._pulse_out:
            _, left_at = _PULSE.unpack(os.read(descriptor, _FRAME_BYTES))
            self._pulses.append((left_at, now := time.monotonic()))
            self._links.lag += _LAG_WEIGHT * (min(now - left_at, SLOWEST_HOP) - self._links.lag)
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
