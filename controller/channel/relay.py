"""Passes the switches' connections on to a user's controller, and looks at each message on the way."""

import socket
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial

from wanlab.controller.channel import openflow as of
from wanlab.controller.channel.rates import Conversion, Rates
from wanlab.controller.errors import ControllerError

_OWN_XIDS = 0x77616E6C
"""The relay's own transactions begin here, with the barrier's. The controller hears of none that is open."""
_ANSWER_SECONDS, _LOOK_SECONDS = 20.0, 0.02
_ECHO_SECONDS = 0.1
_HELLO_FAILED = bytes(2)


class Relay:
    def __init__(
        self,
        ports: Iterable[int],
        controller_port: Callable[[], int | None],
        sent: Callable[[int], Mapping[int, tuple[int, int]]],
    ) -> None:
        """It listens at the `ports`. `sent` is as `Rates` takes it, for the switch with a datapath id."""
        self._controller_port, self._sent = controller_port, sent
        self.rates: dict[int, Rates] = {}
        self.connected: dict[int, _Connection] = {}
        """These two go by datapath id."""
        self.with_queues: set[int] = set()
        """The switches that were told to use one."""
        self.has_no_version = False
        """Whether a switch and the controller had no OpenFlow version in common."""
        self.marker, self.marked = b"", 0
        """Bytes to look for in the packets that switches hand over, and how many had them."""
        self.on_port: Callable[[int, int, bool], None] = lambda *_: None
        """Is given a datapath id, a port, and whether that works."""
        self._conversion: Conversion | None = None
        for port in ports:
            listening = socket.create_server(("", port), backlog=1024)
            threading.Thread(target=self._accept, args=[listening], daemon=True).start()

    def convert(self, conversion: Conversion | None) -> None:
        """From now on. With none, the wire has the input's rates."""
        if conversion == self._conversion:
            return
        self.read_all()
        self._conversion, connected = conversion, dict(self.connected)
        for switch, rates in list(self.rates.items()):
            if switch in connected:
                connected[switch].ask(of.METER_MOD, partial(rates.change_to, conversion))
            else:
                rates.change_to(conversion)
        for each in connected.values():
            each.wait()

    def read_all(self) -> None:
        """Every switch's counters and meters."""
        connected = list(self.connected.values())
        for each in connected:
            each.ask(of.request_type(each.version), partial(each.rates.questions, each.version))
        for each in connected:
            each.wait()

    def is_behind(self) -> bool:
        """Whether the controller is slow to answer an echo. It may then hold messages that it has read already."""
        return any(not each.echoes() for each in list(self.connected.values())[:1])

    def rates_of(self, switch: int) -> Rates:
        if switch not in self.rates:
            self.rates[switch] = Rates(partial(self._sent, switch))
            self.rates[switch].change_to(self._conversion)
        return self.rates[switch]

    def _accept(self, listening: socket.socket) -> None:
        while True:
            threading.Thread(target=self._join, args=[listening.accept()[0]], daemon=True).start()

    def _join(self, switch: socket.socket) -> None:
        """A switch that comes early is kept waiting, since it would come again only a second later."""
        deadline = time.monotonic() + _ANSWER_SECONDS
        with switch, suppress(OSError):
            while (port := self._controller_port()) is None and time.monotonic() < deadline:
                time.sleep(_LOOK_SECONDS)
            if port:
                with socket.create_connection(("127.0.0.1", port)) as controller:
                    _Connection(self, switch, controller).serve()


class _Connection:
    def __init__(self, relay: Relay, switch: socket.socket, controller: socket.socket) -> None:
        self._relay, self._switch, self._controller = relay, switch, controller
        self.version, self.rates, self._open_xids = 0, Rates(dict), range(0)
        self._id: int | None = None
        self._turn, self._writing, self._answered = threading.Lock(), threading.Lock(), threading.Event()
        self._telling, self._echoed = threading.Lock(), threading.Event()
        self._echoed.set()
        for each in (switch, controller):
            each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def serve(self) -> None:
        down = threading.Thread(target=self._pump, args=[self._controller, self._send_down], daemon=True)
        down.start()
        self._pump(self._switch, self._send_up)
        if self._id is not None and self._relay.connected.get(self._id) is self:
            del self._relay.connected[self._id]
        self._answered.set()
        down.join()

    def ask(self, kind: int, bodies: Callable[[], list[bytes]]) -> None:
        """The relay's own requests, and a barrier. The controller hears nothing of them."""
        self._answered.clear()
        with self._writing:
            with self._turn:
                asked = [
                    of.message_of(self.version, kind, *each) for each in enumerate(bodies(), _OWN_XIDS + 1)
                ]
                self._open_xids = range(_OWN_XIDS, _OWN_XIDS + 1 + len(asked))
                for each in asked if kind != of.METER_MOD else ():
                    self.rates.to_the_switch(each)
            barrier = of.message_of(self.version, of.request_type(self.version) + 2, _OWN_XIDS)
            try:
                self._switch.sendall(b"".join([*asked, barrier]))
            except OSError:
                self._answered.set()

    def wait(self) -> None:
        if not self._answered.wait(_ANSWER_SECONDS):
            raise ControllerError("a switch did not answer; the controller may have stopped reading from it")

    def echoes(self) -> bool:
        """No second echo is asked for while one is unanswered."""
        if self._echoed.is_set() and self._telling.acquire(timeout=_ECHO_SECONDS):
            self._echoed.clear()
            with suppress(OSError):
                self._controller.sendall(of.message_of(self.version, of.ECHO_REQUEST, _OWN_XIDS))
            self._telling.release()
        return self._echoed.wait(_ECHO_SECONDS)

    def _pump(self, source: socket.socket, send: Callable[[list[bytes]], None]) -> None:
        held = b""
        with suppress(OSError), self._hanging_up():
            while more := source.recv(2**16):
                held, messages, at = held + more, [], 0
                while at + of.HEADER.size <= len(held):
                    end = at + max(of.number(held, at + 2, 2), of.HEADER.size)
                    if end > len(held):
                        break
                    messages.append(held[at : (at := end)])
                held = held[at:]
                send(messages)

    @contextmanager
    def _hanging_up(self) -> Iterator[None]:
        try:
            yield
        finally:
            for each in (self._switch, self._controller):
                with suppress(OSError):
                    each.shutdown(socket.SHUT_RDWR)  # forked agents hold copies, so closing would not do

    def _send_down(self, messages: list[bytes]) -> None:
        with self._writing:
            with self._turn:
                data = b"".join(map(self._to_the_switch, messages))
            self._switch.sendall(data)

    def _send_up(self, messages: list[bytes]) -> None:
        with self._turn:
            data = b"".join(map(self._to_the_controller, messages))
        with self._telling:
            self._controller.sendall(data)

    def _to_the_switch(self, message: bytes) -> bytes:
        self._note_failed_hello(message)
        if message[1] == of.ECHO_REPLY and of.number(message, 4, 4) == _OWN_XIDS:
            self._echoed.set()
            return b""
        if message[1] in (of.FLOW_MOD, of.GROUP_MOD) and self._id is not None and of.names_a_queue(message):
            self._relay.with_queues.add(self._id)
        return self.rates.to_the_switch(message)

    def _to_the_controller(self, message: bytes) -> bytes:
        relay, (version, kind, _, xid) = self._relay, of.HEADER.unpack_from(message)
        self._note_failed_hello(message)
        if kind == of.PACKET_IN:
            relay.marked += bool(relay.marker) and relay.marker in message
            return message
        if kind == of.FEATURES_REPLY:
            self.version, self._id = version, of.number(message, 8, 8)
            self.rates, relay.connected[self._id] = relay.rates_of(self._id), self
        elif kind == of.PORT_STATUS and self._id is not None:
            relay.on_port(self._id, *of.port_state(message))
        told = self.rates.to_the_controller(message)
        if xid not in self._open_xids:
            return told
        if xid == _OWN_XIDS:
            self._open_xids = range(0)
            self._answered.set()
        return b""

    def _note_failed_hello(self, message: bytes) -> None:
        if message[1] == of.ERROR and message[8:10] == _HELLO_FAILED:
            self._relay.has_no_version = True
