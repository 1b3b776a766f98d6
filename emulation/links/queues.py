"""Links that queue, delay and lose frames one by one. The caller keeps the clock, and moves the frames.

A link works out each frame's departure from its rate, so it never carries more than that, and no bucket
hides a burst. A frame is launched when its service begins, and takes only the time that the real link would
need to send it: at a scaled-down rate, the rest would be a delay that the real network does not have.

The sender and the switches work in rounds, so packets reach a full queue in bunches, and the last of a bunch
would lose more. To undo that, a datagram says when it is due, is sent on a little early, and waits here for its moment.

TCP has the opposite trouble. Each segment follows an earlier one's departure by exactly a round trip, so a few
microseconds of delay decide whose segments find a full queue (Floyd and Jacobson, On traffic phase effects in
packet-switched gateways, 1992). Real hosts jitter, and so does the emulator, but less in slow motion. So a segment
finds the queue as if it had come up to one packet's time earlier or later.
"""

import heapq
import math
import random
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from wanlab.emulation.frames import (
    FREE_BYTES,
    HELD_UNIT,
    TIMING,
    TIMING_AT,
    ip_offset,
    is_for_a_neighbour,
    is_tcp,
    source_address,
    stamp_offset,
)
from wanlab.emulation.links.random_loss import RandomLoss


class LinkSetting(NamedTuple):
    rate: float = math.inf
    """Metered bytes a second. At zero, only the switches' own frames pass."""
    delay: float = 0.0
    room: float = math.inf
    """A frame that finds more bytes than this ahead of it, in service or in its class's queue, is dropped."""
    loss: float = 0.0
    quota: float = math.inf
    """The bytes that the link takes before it drops all others.

    From its first frame on, such a link saves up the time that it is idle. So it paces an overload, but adds no
    queueing to a lighter load, which at a scaled-down rate would be far longer than in the real network.
    """
    is_dead: bool = False
    """Nothing passes, and what is on its way is lost."""
    seconds_a_byte: float = 0.0
    """What sending a frame adds to its delay."""
    free_bytes: int = FREE_BYTES
    """Of each frame, those that it does not meter."""


class LinkCount(NamedTuple):
    offered: int
    carried: float
    """These two are metered bytes."""
    dropped: int
    overflowed: int
    """Those of the dropped frames that found the queue full."""
    lost_at_random: int
    packets: int
    """All that it was offered."""
    late: int
    """Those of them that came after their moment."""


class _Link:
    __slots__ = (
        *LinkSetting._fields,
        *LinkCount._fields,
        "arrives_at",
        "deliver",
        "free_at",
        "home",
        "is_saving",
        "place",
        "queued",
        "queues",
        "sent",
        "sent_bytes",
        "waiting",
    )

    def __init__(self, place: int, deliver: Callable[[bytes], object], home: range) -> None:
        self.place, self.deliver, self.home = place, deliver, home
        self.take_up(LinkSetting())
        self.offered = self.carried = self.dropped = self.overflowed = self.waiting = 0
        self.lost_at_random = self.packets = self.late = self.sent = self.sent_bytes = 0
        self.free_at = self.arrives_at = 0.0
        self.is_saving = False
        self.queues: list[deque[tuple[bytes, int]]] = [deque()]
        self.queued = [0]

    def take_up(self, setting: LinkSetting) -> None:
        self.rate, self.delay, self.room, self.loss, self.quota, self.is_dead, self.seconds_a_byte = setting[
            :-1
        ]
        self.free_bytes = setting.free_bytes

    def unsent(self, now: float) -> float:
        """Of the frame in service."""
        return (self.free_at - now) * self.rate if self.free_at > now else 0.0


class LinkQueues:
    def __init__(self, far_ends: Sequence[Callable[[bytes], object]], homes: Sequence[range]) -> None:
        """A link's home is the addresses of the host at its start."""
        self._links = [_Link(place, *own) for place, own in enumerate(zip(far_ends, homes, strict=True))]
        self._events: list[tuple[float, int, _Link, bytes | None]] = []
        """A frame reaches the far end; or with none, the link comes free for one that waits."""
        self._order = count()
        self._rank_of: Mapping[int, int] = {}
        self.random_loss, self._jitter = RandomLoss(0), random.Random(0)
        self.lag = 0.0
        """What the emulator itself adds to each hop. Links are that much quicker, as far as their delay goes."""
        self.last_lag = 0.0
        """What it adds at a path's last switch, which no link follows. TCP's first link makes up for that."""
        self.lead = 0.0
        """How early datagrams are sent on. At zero, they meet a queue whenever they come."""
        self._early: list[tuple[float, int, _Link, bytes]] = []

    def serve_in_order(self, marks: Sequence[int], seed: int) -> None:
        """Strict priority by DSCP, the first mark first; or with none, one queue. What is on its way is forgotten."""
        self._rank_of = {mark: rank for rank, mark in enumerate(marks)}
        self.random_loss, self._jitter = RandomLoss(seed), random.Random(seed)
        self._events.clear()
        self._early.clear()
        self.lead = 0.0
        for link in self._links:
            link.queues = [deque() for _ in range(len(marks) or 1)]
            link.queued, link.waiting, link.free_at, link.arrives_at = [0] * len(link.queues), 0, 0.0, 0.0

    def change(self, settings: Sequence[LinkSetting], now: float) -> None:
        self.advance(now)
        for link, setting in zip(self._links, settings, strict=True):
            unsent, old_rate = link.unsent(now), link.rate
            link.take_up(setting)
            link.is_saving = False
            if link.is_dead or not link.rate:
                link.quota = 0
                self._empty(link, now)
            elif link.rate != old_rate and link.free_at > now:
                link.free_at = now + unsent / link.rate
                self._forget(link, lambda frame: frame is None)
                if link.waiting:
                    heapq.heappush(self._events, (link.free_at, next(self._order), link, None))

    def offer(self, place: int, frame: bytes, now: float) -> None:
        """Call `advance(now)` first."""
        link = self._links[place]
        if frame[0] < 2 and is_for_a_neighbour(frame):  # routers keep those out of the data's queue
            self.signal(place, frame, now)
            return
        if self.lead and (stamp := stamp_offset(frame)):
            if (due := TIMING.unpack_from(frame, stamp + TIMING_AT)[0] + self.lead) > now:
                heapq.heappush(self._early, (due, next(self._order), link, frame))
                return
            link.late += 1
        self._take(link, frame, now)

    def _take(self, link: _Link, frame: bytes, now: float) -> None:
        size = max(len(frame) - link.free_bytes, 0)
        link.offered += size
        link.packets += 1
        if link.quota <= 0:
            link.dropped += 1
        elif now >= link.free_at and not link.waiting:
            link.quota -= size
            self._serve(link, frame, size, now)
        else:
            rank = (
                self._rank_of.get(frame[min(ip_offset(frame) + 1, len(frame) - 1)] >> 2, -1)
                if self._rank_of
                else 0
            )
            excess = link.queued[rank] + (link.free_at - now) * link.rate - link.room
            if -size < excess < size and is_tcp(frame):
                excess += self._jitter.uniform(-size, size)
            if excess > 0:
                link.dropped += 1
                link.overflowed += 1
                return
            link.quota -= size
            link.queues[rank].append((frame, size))
            link.queued[rank] += size
            if not link.waiting:
                heapq.heappush(self._events, (link.free_at, next(self._order), link, None))
            link.waiting += 1

    def signal(self, place: int, frame: bytes, now: float) -> None:
        """The frame takes the link's delay, and none of its capacity."""
        if not self._links[place].is_dead:
            self._launch(self._links[place], frame, now)

    def advance(self, now: float) -> None:
        early = self._early
        while early and early[0][0] <= now:
            due, _, link, frame = heapq.heappop(early)
            self._send_on(due)
            self._take(link, frame, due)
        self._send_on(now)

    def _send_on(self, now: float) -> None:
        events = self._events
        while events and events[0][0] <= now:
            moment, _, link, frame = heapq.heappop(events)
            if frame is not None:
                link.deliver(frame)
                continue
            rank = 0
            while not link.queues[rank]:
                rank += 1
            frame, size = link.queues[rank].popleft()
            link.queued[rank] -= size
            link.waiting -= 1
            self._serve(link, frame, size, moment)
            if link.waiting:
                heapq.heappush(events, (link.free_at, next(self._order), link, None))

    def next_event(self) -> float:
        return min((each[0][0] for each in (self._events, self._early) if each), default=math.inf)

    def holds_data(self) -> bool:
        return bool(self._early) or any(
            frame is None or not is_for_a_neighbour(frame) for *_, frame in self._events
        )

    def counts(self, now: float) -> list[LinkCount]:
        self.advance(now)
        return [
            LinkCount(
                link.offered,
                link.carried - link.unsent(now),
                link.dropped,
                link.overflowed,
                link.lost_at_random,
                link.packets,
                link.late,
            )
            for link in self._links
        ]

    def sent(self) -> list[tuple[int, int]]:
        return [(link.sent, link.sent_bytes) for link in self._links]

    def _serve(self, link: _Link, frame: bytes, size: int, now: float) -> None:
        link.free_at = (link.free_at if link.is_saving else now) + size / link.rate
        link.is_saving = link.quota < math.inf
        link.carried += size
        if link.loss and self.random_loss.takes(link.place, frame, link.loss):
            link.dropped += 1
            link.lost_at_random += 1
        else:
            self._launch(link, frame, now, size * link.seconds_a_byte)

    def _launch(self, link: _Link, frame: bytes, now: float, sending: float = 0.0) -> None:
        link.sent += 1
        link.sent_bytes += len(frame)
        if self.lead and (stamp := stamp_offset(frame)):
            self._launch_early(link, frame, stamp + TIMING_AT, now + sending)
        elif link.delay or sending or link.arrives_at > now:
            is_first = self.last_lag and source_address(frame) in link.home and is_tcp(frame)
            lag = self.lag + self.last_lag if is_first else self.lag
            link.arrives_at = max(
                now + sending + link.delay - lag, now, link.arrives_at
            )  # no frame overtakes
            heapq.heappush(self._events, (link.arrives_at, next(self._order), link, frame))
        else:
            link.deliver(frame)

    def _launch_early(self, link: _Link, frame: bytes, at: int, sent_at: float) -> None:
        """A link whose delay is shorter than the lead holds the datagram up. The receiver takes that off."""
        leaves_at = sent_at + max(link.delay - self.lead, 0.0)
        held = TIMING.unpack_from(frame, at)[1] + round(max(self.lead - link.delay, 0.0) / HELD_UNIT)
        frame = frame[:at] + TIMING.pack(leaves_at, min(held, 0xFFFF)) + frame[at + TIMING.size :]
        heapq.heappush(self._events, (leaves_at, next(self._order), link, frame))

    def _empty(self, link: _Link, now: float) -> None:
        on_the_way = self._forget(link, lambda frame: frame is None or link.is_dead)
        link.dropped += link.waiting + sum(
            frame is not None and not is_for_a_neighbour(frame) for frame in on_the_way
        )
        for queue in link.queues:
            queue.clear()
        link.queued, link.waiting, link.free_at = [0] * len(link.queues), 0, min(now, link.free_at)

    def _forget(self, link: _Link, goes: Callable[[bytes | None], bool]) -> list[bytes | None]:
        gone = [event for event in self._events if event[2] is link and goes(event[3])]
        if gone:
            numbers = {event[1] for event in gone}
            self._events[:] = [event for event in self._events if event[1] not in numbers]
            heapq.heapify(self._events)
        return [event[3] for event in gone]
