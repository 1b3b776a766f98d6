"""Packets that go round in circles: those that come back to a switch that they have left."""

import time
from collections.abc import Collection, Sequence

from wanlab.emulation.frames import BFD_PREFIX, carries_ip, ip_offset
from wanlab.topologies.network import Arc

_MOST_LAPS, _MEMORY_SECONDS = 40, 5.0


class LoopWatch:
    """Without a TTL, a frame would circle for ever. So it is taken off after some laps.

    One that a host sends again has not gone round, and may cross each link once more.
    """

    def __init__(self, arcs: Sequence[Arc], hosts: Collection[str] = ()) -> None:
        self._arcs, self._hosts = arcs, hosts
        self.looped = 0
        self.flooded_link: int | None = None
        """Where a broadcast or a multicast was last taken off."""
        self._taken: tuple[int, bytes] | None = None
        self._laps: dict[tuple[int, int], int]
        self._forget(0.0)

    def note_sent(self, frame: bytes) -> None:
        """By a host."""
        packet = self._identity(frame)
        self._sent[packet] = self._sent.get(packet, 0) + 1

    def lets_pass(self, link: int, frame: bytes) -> bool:
        source, target = self._arcs[link]
        if source in self._hosts:
            self.note_sent(frame)
        if (
            source in self._hosts or target in self._hosts or frame[:3] == BFD_PREFIX
        ):  # BFD's frames are all alike
            return True
        packet = self._identity(frame)
        laps = self._laps[link, packet] = self._laps.get((link, packet), 0) + 1
        self._left.add((source, packet))
        if (target, packet) in self._left and packet not in self._came_round:
            self._came_round.add(packet)
            self.looped += carries_ip(frame) and not frame[0] & 1 and self._sent.get(packet, 0) <= 1
        if laps <= _MOST_LAPS + self._sent.get(packet, 0) or packet not in self._came_round:
            return True
        if frame[0] & 1:
            self.flooded_link, self._taken = link, (link, frame)
        return False

    def give_back(self) -> tuple[int, bytes] | None:
        """The last broadcast that was taken off, and its link. Its laps are counted anew."""
        taken, self._taken = self._taken, None
        if taken:
            packet = self._identity(taken[1])
            self._laps = {key: laps for key, laps in self._laps.items() if key[1] != packet}
        return taken

    def _identity(self, frame: bytes) -> int:
        """All that tells packets apart, less what changes on the way: labels, the TTL and the checksum."""
        if (now := time.monotonic()) > self._forget_at:
            self._forget(now + _MEMORY_SECONDS)
        at = ip_offset(frame)
        return hash(frame[at + 4 : at + 8] + frame[at + 12 : at + 48] if carries_ip(frame) else frame)

    def _forget(self, next_at: float) -> None:
        self._forget_at = next_at
        self._laps = {}
        self._sent: dict[int, int] = {}
        self._left: set[tuple[str, int]] = set()
        self._came_round: set[int] = set()
