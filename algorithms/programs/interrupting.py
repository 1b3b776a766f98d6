"""Ctrl-C in the middle of a solve. Python handles a signal only when it runs, so the solver must call it."""

import signal
import threading
from typing import Any

import highspy

_FEWEST_ENTRIES = 20_000
"""A linear program with fewer is solved in a moment."""


def run_interruptibly(highs: highspy.Highs, is_a_search: bool = False) -> None:
    if (
        not (is_a_search or highs.getNumNz() >= _FEWEST_ENTRIES)
        or threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        highs.run()
        return
    pressed: list[int] = []

    def ask(event: Any) -> None:
        event.interrupt(bool(pressed))

    hooks = [highs.cbMipInterrupt] if is_a_search else [highs.cbSimplexInterrupt, highs.cbIpmInterrupt]
    for hook in hooks:
        hook.subscribe(ask)
    signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        highs.run()
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for hook in hooks:
            hook.unsubscribe(ask)
    if pressed:
        raise KeyboardInterrupt
