"""Finds out that an application has failed or hangs, and at which line."""

import logging
import os
import signal
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from types import FrameType
from typing import Any, NoReturn

import gevent
from os_ken.base.app_manager import SERVICE_BRICKS

PATIENCE_SECONDS = 10
_LOADING_SECONDS = 30


class Watchdog(logging.Handler):
    """os-ken logs a handler's exception, and carries on. So does this, once it has reported it."""

    def __init__(self, files: list[Path], report: Callable[[str], None]) -> None:
        super().__init__(logging.ERROR)
        self._files, self._report = files, report
        logging.getLogger("os_ken").addHandler(self)
        signal.signal(signal.SIGALRM, self._on_alarm)
        signal.alarm(_LOADING_SECONDS)

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info and record.exc_info[1]:
            self._report(self.in_words(record.exc_info[1]))

    def in_words(self, error: BaseException) -> str:
        return f"{self._place(traceback.extract_tb(error.__traceback__))}: {type(error).__name__}: {error}"

    def watch(self) -> NoReturn:
        """A loop that never waits keeps this from putting the alarm off. One that waits leaves its events lying."""
        waiting: dict[str, tuple[Any, float]] = {}
        while True:
            signal.alarm(PATIENCE_SECONDS)
            for name, app in list(SERVICE_BRICKS.items()):
                first = next(iter(app.events.queue), None)
                if first is None or name not in waiting or waiting[name][0] is not first:
                    waiting[name] = first, time.monotonic()
                elif time.monotonic() > waiting[name][1] + PATIENCE_SECONDS:
                    stacks = (traceback.extract_stack(each.gr_frame) for each in app.threads if each.gr_frame)
                    self._give_up(next((s for s in stacks if any(f.name == "_event_loop" for f in s)), []))
            gevent.sleep(0.5)

    def _on_alarm(self, _signal: int, frame: FrameType | None) -> None:
        self._give_up(traceback.extract_stack(frame))

    def _give_up(self, stack: list[traceback.FrameSummary]) -> NoReturn:
        self._report(
            f"{self._place(stack)}: it hangs here, and has handled no event for {PATIENCE_SECONDS} s"
        )
        os._exit(1)

    def _place(self, stack: list[traceback.FrameSummary]) -> str:
        """The innermost line that is the user's."""
        folders = {file.parent for file in self._files}
        own = [frame for frame in stack if Path(frame.filename).parent in folders]
        return f"{own[-1].filename}, line {own[-1].lineno}" if own else str(self._files[0])
