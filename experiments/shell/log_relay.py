"""Brings an application's log, failures and warnings to the prompt as they happen."""

import re
import threading
import time
from collections.abc import Callable

from wanlab.testbed.control.interface import Control

_LOOK_SECONDS, _QUIET_SECONDS = 0.3, 10.0


class LogRelay:
    def __init__(self, control: Control, say: Callable[[str], None]) -> None:
        self.is_on, self._control, self._say = True, control, say
        self._told_at: dict[str, float] = {}
        self._telling = threading.Lock()
        earlier = control.follow_log(self._on_line)
        self.has_log = earlier is not None
        if self.has_log:
            say("The application's log follows, after 'app |'. Silence it with: log off")
        for line in earlier or ():
            self._on_line(line)
        threading.Thread(target=self._watch, daemon=True).start()

    def tell_news(self) -> None:
        """A failure that repeats is told again only after a while."""
        with self._telling:
            for news in self._control.news():
                if time.monotonic() > self._told_at.get(
                    kind := re.split(r" between | \(raised ", news)[0], 0.0
                ):
                    self._told_at[kind] = time.monotonic() + _QUIET_SECONDS
                    self._say(news)

    def _on_line(self, line: str) -> None:
        if self.is_on:
            self._say(f"app | {line}")

    def _watch(self) -> None:
        while True:
            time.sleep(_LOOK_SECONDS)
            self.tell_news()
