"""Finds out that an application has failed or hangs, and at which line."""

import logging
import os
import re
import signal
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from types import FrameType
from typing import Any, NoReturn

import gevent
import gevent.event
from os_ken.base.app_manager import SERVICE_BRICKS

from wanlab.common.ryu_modules import stock_folders, stock_name, where_to_put
from wanlab.common.user_code import error_in_words

PATIENCE_SECONDS, _TIMES_IF_ASLEEP = 10, 3
"""Handlers do sleep, to let link discovery finish."""
_LOADING_SECONDS = 30


class Watchdog(logging.Handler):
    """os-ken logs a handler's exception, and carries on. So does this, once it has reported it."""

    def __init__(self, files: list[Path], report: Callable[[str, str], None]) -> None:
        super().__init__(logging.ERROR)
        self._files, self._report = files, report
        logging.getLogger("os_ken").addHandler(self)
        signal.signal(signal.SIGALRM, self._on_alarm)
        self._set_alarm(_LOADING_SECONDS)

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info and record.exc_info[1]:
            self._report("exception", self.in_words(record.exc_info[1]))

    def in_words(self, error: BaseException) -> str:
        missing = (
            stock_name(getattr(error, "name", None) or "") if isinstance(error, ModuleNotFoundError) else None
        )
        if isinstance(error, ImportError) and error.name == "os_ken.app":
            missing = str(error).split("'")[1]
        words = where_to_put(missing) if missing else error_in_words(error)
        if isinstance(error, ImportError) and re.search(r"(?i)tinyrpc|websocket", words):
            words += ". There is no WebSocket in wanlab's ryu.app.wsgi"
        return f"{self._place(traceback.extract_tb(error.__traceback__))}: {words}"

    def watch(self, stopping: gevent.event.Event) -> None:
        """A loop that never waits keeps this from putting the alarm off. One that waits leaves its events lying."""
        waiting: dict[str, tuple[Any, float]] = {}
        patience = _TIMES_IF_ASLEEP * PATIENCE_SECONDS
        while not stopping.is_set():
            self._set_alarm(PATIENCE_SECONDS)
            for name, app in list(SERVICE_BRICKS.items()):
                first = next(iter(app.events.queue), None)
                if first is None or name not in waiting or waiting[name][0] is not first:
                    waiting[name] = first, time.monotonic()
                elif time.monotonic() > waiting[name][1] + patience:
                    stacks = (traceback.extract_stack(each.gr_frame) for each in app.threads if each.gr_frame)
                    stuck = (each for each in stacks if any(frame.name == "_event_loop" for frame in each))
                    self._give_up(next(stuck, []), patience)
            stopping.wait(0.5)

    def _set_alarm(self, seconds: int) -> None:
        self._alarm_seconds = seconds
        signal.alarm(seconds)

    def _on_alarm(self, _signal: int, frame: FrameType | None) -> None:
        self._give_up(traceback.extract_stack(frame), self._alarm_seconds)

    def _give_up(self, stack: list[traceback.FrameSummary], seconds: int) -> NoReturn:
        self._report(
            "fault", f"{self._place(stack)}: it hangs here, and has handled no event for {seconds} s"
        )
        os._exit(1)

    def _place(self, stack: list[traceback.FrameSummary]) -> str:
        """The innermost line that is the user's."""
        folders = {file.parent for file in self._files}
        own = [frame for frame in stack if Path(frame.filename).parent in folders] or [
            frame for frame in stack if Path(frame.filename).parent in stock_folders()
        ]
        return (
            f"{own[-1].filename}, line {own[-1].lineno}"
            if own
            else str(next(iter(self._files), "ryu-manager"))
        )
