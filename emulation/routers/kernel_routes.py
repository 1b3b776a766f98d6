"""The routes that a router's daemons have given its kernel, read by netlink."""

import socket
import struct
from contextlib import suppress

from wanlab.emulation.system.netlink import HEADER, parts

_LINK_EVENTS, _ROUTE_EVENTS = 0x1, 0x40
_NEW_ROUTE, _GET_ROUTE, _DUMP = 24, 26, 0x301
_TARGET, _INTERFACE, _MULTIPATH = 1, 4, 9
_BY_OSPF, _IS_DEAD = 188, 0x1
_ROUTE = struct.Struct("8BI")


class KernelRoutes:
    """Make it inside the router's namespace. It is readable whenever the routes may have changed."""

    def __init__(self) -> None:
        self._events = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK)
        self._events.bind((0, _LINK_EVENTS | _ROUTE_EVENTS))
        self._asking = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW)

    def fileno(self) -> int:
        return self._events.fileno()

    def read(self) -> dict[int, list[int]]:
        """By target address, the indices of the interfaces that lead there."""
        with suppress(OSError):  # it is empty, or events were lost, which the dump makes up for
            while self._events.recv(2**16):
                pass
        request = _ROUTE.pack(socket.AF_INET, *[0] * 8)
        self._asking.send(HEADER.pack(HEADER.size + len(request), _GET_ROUTE, _DUMP, 0, 0) + request)
        routes: dict[int, list[int]] = {}
        while True:
            for message in parts(self._asking.recv(2**16), "I"):
                if HEADER.unpack_from(message)[1] != _NEW_ROUTE:
                    return routes
                if _ROUTE.unpack_from(message, HEADER.size)[5] == _BY_OSPF:
                    routes.update(_route(message[HEADER.size + _ROUTE.size :]))


def _route(attributes: bytes) -> dict[int, list[int]]:
    found = {struct.unpack_from("HH", each)[1]: each[4:] for each in parts(attributes, "H")}
    hops = [struct.unpack_from("HBBi", each) for each in parts(found.get(_MULTIPATH, b""), "H")]
    interfaces = [interface for _, flags, _, interface in hops if not flags & _IS_DEAD]
    return {
        int.from_bytes(found[_TARGET]): [*struct.unpack("i", found[_INTERFACE])] if not hops else interfaces
    }
