"""A client of ospfd's API, by which a program follows the router's database and has it flood LSAs of its own."""

import socket
import struct
from collections.abc import Iterator
from contextlib import suppress

from wanlab.emulation.errors import EmulationError

_PORT, _OWN_PORT = 2607, 40_000
_HEADER = struct.Struct("!BBHI")
_REGISTER_TYPE, _REGISTER_EVENTS, _SYNC, _ORIGINATE, _DELETE, _UPDATED, _DELETED = 1, 3, 4, 5, 6, 12, 13
_EVERYTHING = struct.pack("!HBB", 0xFFFF, 2, 0)
AREA_OPAQUE = 10
_BEFORE_THE_LSA = 12


class OpaqueApi:
    """Make it inside the router's namespace. It is readable whenever the database has changed."""

    def __init__(self, opaque_type: int) -> None:
        self._type, self._unread = opaque_type, b""
        with socket.create_server(("127.0.0.1", _OWN_PORT + 1)) as waiting:  # ospfd calls back there
            self._requests = socket.create_connection(
                ("127.0.0.1", _PORT), source_address=("127.0.0.1", _OWN_PORT)
            )
            self._news, _ = waiting.accept()
        self._requests.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._news.setblocking(False)
        self._ask(_REGISTER_TYPE, bytes([AREA_OPAQUE, opaque_type, 0, 0]))
        self._ask(_REGISTER_EVENTS, _EVERYTHING)
        self._ask(_SYNC, _EVERYTHING)

    def fileno(self) -> int:
        return self._news.fileno()

    def originate(self, number: int, body: bytes) -> None:
        """ospfd fills in the rest of the LSA's header."""
        header = struct.pack(
            "!HBBIIIHH", 0, 0, AREA_OPAQUE, self._type << 24 | number, 0, 0, 0, 20 + len(body)
        )
        self._ask(_ORIGINATE, bytes(8) + header + body)

    def withdraw(self, number: int) -> None:
        self._ask(_DELETE, struct.pack("!IBB2xI", 0, AREA_OPAQUE, self._type, number))
        self._ask(_SYNC, _EVERYTHING)  # or it would tell of its own withdrawal only a minute later

    def changes(self) -> Iterator[tuple[bytes, bool]]:
        """Each LSA that has come or gone since the last call, and whether it is there now."""
        with suppress(BlockingIOError):
            while more := self._news.recv(2**16):
                self._unread += more
                # Otherwise ospfd would hold its next small message back until this one is acknowledged.
                self._news.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
            raise EmulationError("a router stopped")
        while len(self._unread) >= _HEADER.size:
            _, kind, length, _ = _HEADER.unpack_from(self._unread)
            if len(self._unread) < (end := _HEADER.size + length):
                break
            message, self._unread = self._unread[_HEADER.size : end], self._unread[end:]
            if kind in (_UPDATED, _DELETED):
                yield message[_BEFORE_THE_LSA:], kind == _UPDATED

    def _ask(self, kind: int, body: bytes) -> None:
        self._requests.sendall(_HEADER.pack(1, kind, len(body), 0) + body)
        self._requests.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        reply = self._requests.recv(_HEADER.size + 4, socket.MSG_WAITALL)
        if len(reply) <= _HEADER.size or reply[_HEADER.size]:
            raise EmulationError(f"a router refused request {kind} of the opaque API: {reply.hex()}")
