"""OSPF's MinLSInterval, which FRR lacks for its own LSA: a router is told of changes only so often."""

import math
import threading
import time
from collections.abc import Callable

_ONE_EVENT_SECONDS = 0.05
"""Changes that come within this of the first, such as those of all links of a node, go with it."""


class Pacer:
    def __init__(self) -> None:
        self.interval = 0.0
        self.failure: Exception | None = None
        """Of a change that had to wait."""
        self._last, self._turn = -math.inf, threading.Lock()
        self._waiting: list[Callable[[], object]] = []

    def make(self, change: Callable[[], object]) -> None:
        """Now if its turn has come; or else later, with all others that wait, in their order."""
        with self._turn:
            since = time.monotonic() - self._last
            if not self._waiting and not _ONE_EVENT_SECONDS < since < self.interval:
                if since >= self.interval:
                    self._last = time.monotonic()
                change()
                return
            if not self._waiting:
                timer = threading.Timer(self.interval - since, self._release)
                timer.daemon = True
                timer.start()
            self._waiting.append(change)

    def _release(self) -> None:
        with self._turn:
            self._last, changes, self._waiting = time.monotonic(), self._waiting, []
            try:
                for change in changes:
                    change()
            except Exception as error:
                self.failure = error
