"""Ryu's green threads, for os-ken, whose own can be neither killed nor timed out.

Applications count on both, and on not being interrupted between two waits: Ryu's spanning tree does.
"""

import logging
from collections.abc import Callable
from typing import Any

import gevent
import gevent.event
from os_ken.lib import hub

_LOG = logging.getLogger("os_ken.lib.hub")


class _Thread(gevent.Greenlet):
    def wait(self) -> Any:
        return self.get()

    def cancel(self) -> None:
        if not self.started or self.gr_frame is None:
            self.kill(block=False)


class _Timeout(gevent.Timeout):
    """It runs from when it is made."""

    def __init__(self, seconds: float | None = None, exception: Any = None) -> None:
        super().__init__(seconds, exception)
        self.start()


def _spawn_after(seconds: float, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> _Thread:
    raises = keywords.pop("raise_error", False)

    def run() -> Any:
        try:
            return function(*arguments, **keywords)
        except gevent.GreenletExit:
            return None
        except BaseException:
            if raises:
                raise
            _LOG.exception("a thread of the application failed")
            return None

    return _Thread.spawn_later(seconds, run) if seconds else _Thread.spawn(run)


def use_green_threads() -> None:
    """Call it after gevent has patched the standard library, and before anything else of os-ken is imported."""
    hub.spawn_after, hub.spawn = _spawn_after, lambda *given, **named: _spawn_after(0, *given, **named)
    hub.kill, hub.joinall, hub.getcurrent = lambda thread: thread.kill(), gevent.joinall, gevent.getcurrent
    hub.Event, hub.Timeout, hub.TaskExit = gevent.event.Event, _Timeout, gevent.GreenletExit
    hub.patch = lambda **_: None
