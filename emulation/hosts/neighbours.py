"""Keeps hosts' ARP entries out of Linux's count, whose limit of 1,024 is for all namespaces together.

Raising that limit would change the whole machine. An entry that is marked as learned from outside is not counted,
and ARP still asks for it and renews it as usual.
"""

import selectors
import socket
import struct
import threading
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress

from wanlab.emulation.system.netlink import HEADER, parts

FEWEST_HOSTS = 20
"""Fewer have under 400 entries between them, and Linux drops none below 512."""
_NEIGHBOUR_EVENTS, _NEW_NEIGHBOUR, _REPLACE = 0x4, 28, 0x101
_RESOLVED, _LEARNED_OUTSIDE = 0x02 | 0x04 | 0x08 | 0x10, 0x10
_NEIGHBOUR = struct.Struct("B3xiHBB")


def exempt_neighbours(namespaces: Iterable[AbstractContextManager[None]]) -> None:
    """From now on, each entry as soon as ARP has made it."""
    news = selectors.DefaultSelector()
    for each in namespaces:
        with each:
            line = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK)
        line.bind((0, _NEIGHBOUR_EVENTS))
        news.register(line, selectors.EVENT_READ, line)
    threading.Thread(target=_follow, args=[news], daemon=True).start()


def _follow(news: selectors.BaseSelector) -> None:
    while True:
        for key, _ in news.select():
            with suppress(OSError):  # an entry whose news was lost is met again when it goes stale
                for message in parts(key.data.recv(2**16), "I"):
                    _exempt(key.data, message)


def _exempt(line: socket.socket, message: bytes) -> None:
    if HEADER.unpack_from(message)[1] != _NEW_NEIGHBOUR:
        return
    family, interface, state, flags, kind = _NEIGHBOUR.unpack_from(message, HEADER.size)
    if family == socket.AF_INET and state & _RESOLVED and not flags & _LEARNED_OUTSIDE:
        marked = _NEIGHBOUR.pack(family, interface, state, _LEARNED_OUTSIDE, kind)
        header = HEADER.pack(len(message), _NEW_NEIGHBOUR, _REPLACE, 0, 0)
        line.send(header + marked + message[HEADER.size + _NEIGHBOUR.size :])
