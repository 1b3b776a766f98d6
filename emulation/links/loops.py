"""Packets that go round in circles: those that come back to a switch that they have left."""

import time
from collections.abc import Sequence

from wanlab.emulation.frames import BFD_PREFIX, carries_ip, ip_offset
from wanlab.topologies.network import Arc

_MOST_LAPS, _MEMORY_SECONDS = 40, 5.0


class LoopWatch:
    """Without a TTL, a frame would circle for ever. So it is taken off after some laps."""

    def __init__(self, arcs: Sequence[Arc]) -> None:
        self._arcs = arcs
        self.looped = 0
        self.flooded_link: int | None = None
        """Where a broadcast or a multicast was last taken off."""
        self._laps: dict[tuple[int, int], int] = {}
        self._left: set[tuple[str, int]] = set()
        self._counted: set[int] = set()
        self._forget_at = 0.0

    def lets_pass(self, link: int, frame: bytes) -> bool:
        if frame[:3] == BFD_PREFIX:  # its frames are all alike
            return True
        if (now := time.monotonic()) > self._forget_at:
            self._laps, self._left, self._counted, self._forget_at = {}, set(), set(), now + _MEMORY_SECONDS
        at, is_ip = ip_offset(frame), carries_ip(frame)
        # All that tells packets apart, less what changes on the way: labels, the TTL and the checksum.
        packet = hash(frame[at + 4 : at + 8] + frame[at + 12 : at + 48] if is_ip else frame)
        laps = self._laps[link, packet] = self._laps.get((link, packet), 0) + 1
        source, target = self._arcs[link]
        self._left.add((source, packet))
        if is_ip and (target, packet) in self._left and packet not in self._counted:
            self._counted.add(packet)
            self.looped += 1
        if laps > _MOST_LAPS and frame[0] & 1:
            self.flooded_link = link
        return laps <= _MOST_LAPS
