"""Lends a process's standard streams, and its Ctrl-C, to a sandbox."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import reduction
from multiprocessing.connection import Connection

_STREAMS = (0, 1, 2)


@contextmanager
def lent(channel: Connection) -> Iterator[None]:
    """The sandbox is in another session, so Ctrl-C reaches it through a pipe."""
    sys.stdout.flush()
    heard, spoken = os.pipe()
    for descriptor in (*_STREAMS, heard):
        reduction.send_handle(channel, descriptor, 0)
    os.close(heard)
    usual = signal.signal(signal.SIGINT, lambda *_: os.write(spoken, b"!"))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        os.close(spoken)


def borrow(channel: Connection) -> None:
    for stream in _STREAMS:
        received = reduction.recv_handle(channel)
        os.dup2(received, stream)
        os.close(received)
    sys.stdin = os.fdopen(0, closefd=False)
    sys.stdout = os.fdopen(1, "w", buffering=1, closefd=False)
    threading.Thread(target=_relay, args=[reduction.recv_handle(channel)], daemon=True).start()


def _relay(heard: int) -> None:
    while os.read(heard, 1):
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
