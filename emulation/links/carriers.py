"""Taps that behave as the two ends of a cable: each has a carrier only while the other is up."""

import select
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from wanlab.emulation.system import linux

_LOOK_SECONDS = 0.05


class Carriers:
    """For networks in which others set ports up and down: an application, a script, or a user."""

    def __init__(self, far_ends: Mapping[int, int]) -> None:
        """For each tap's descriptor, that of the cable's other end."""
        self._far_ends, self._turn, self._taps = far_ends, threading.Lock(), select.poll()
        self._pulled: set[int] = set()
        self.without: set[int] = set()
        """The taps that have no carrier."""
        for tap in far_ends:
            self._taps.register(tap, select.POLLOUT)
        threading.Thread(target=self._follow, daemon=True).start()

    @contextmanager
    def plugging(self, is_in: Mapping[int, bool]) -> Iterator[None]:
        """The carriers change first, so that a switch reports its port once. A cable that is pulled stays out."""
        with self._turn:
            for tap, has_carrier in is_in.items():
                (self._pulled.discard if has_carrier else self._pulled.add)(tap)
                self._set(tap, has_carrier)
            yield

    def _follow(self) -> None:
        while True:
            with self._turn:  # a tap can be written to just while it is up
                up = {tap for tap, events in self._taps.poll(0) if events == select.POLLOUT}
                without = self._pulled | {tap for tap, far in self._far_ends.items() if far not in up}
                for tap in without ^ self.without:
                    self._set(tap, tap not in without)
            time.sleep(_LOOK_SECONDS)

    def _set(self, tap: int, has_carrier: bool) -> None:
        (self.without.discard if has_carrier else self.without.add)(tap)
        with suppress(OSError):  # a script may have deleted it
            linux.set_carrier(tap, has_carrier)
