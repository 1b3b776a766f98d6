"""A user's controller as a process: where it listens, how the switches get to it, and what it complains of."""

import re
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from wanlab.algorithms.planning.application import Application
from wanlab.common.processor import is_at_work, seconds_wanted
from wanlab.controller.apps.runner import AppRunner, Runner
from wanlab.controller.channel.relay import Relay
from wanlab.emulation.system import linux

_USUAL_PORTS, _OWN_PORT = (6633, 6653), 6601
_BUSY = 0.7


def port_for_switches(application: Application) -> int | None:
    """Of the relay. Our `ryu-manager` leaves the usual ports to it, but a command wants them for itself."""
    return _USUAL_PORTS[0] if application.files else _OWN_PORT if application.command else None


class UserController:
    def __init__(
        self,
        application: Application,
        services: Mapping[str, Callable[[Any], Any]],
        sent: Callable[[int], Mapping[int, tuple[int, int]]],
    ) -> None:
        self._port: int | None = None
        self._told = Counter[str]()
        self.runner: Runner
        if files := list(map(str, application.files)):
            own = ("--ofp-listen-host", "127.0.0.1", "--ofp-tcp-listen-port", str(_OWN_PORT))
            self.runner = AppRunner(files[0], [*application.arguments, *files, *own], services)
            self.ports, self._relay_ports = [_OWN_PORT], list(_USUAL_PORTS)
        else:
            command = application.command
            self.runner = Runner(command, ["bash", "-c", command], application.folder)
            named = map(int, re.findall(r"(?:ptcp:|tcp-listen-port[= ])(\d+)", command))
            self.ports = [application.port] if application.port else [*named, *_USUAL_PORTS[::-1]]
            self._relay_ports = [_OWN_PORT]
        self.relay = Relay(self._relay_ports, self.port, sent)
        self._looked_at = time.monotonic(), 0.0

    def port(self) -> int | None:
        """The first of its `ports` at which it has been seen to listen."""
        if self._port is None:
            listening = linux.listening_ports()
            self._port = next((each for each in self.ports if each in listening), None)
        return self._port

    def faults(self) -> list[str]:
        """Since the last call."""
        found = [self.runner.faults.popleft() for _ in range(len(self.runner.faults))]
        if self.relay.has_no_version:
            self.relay.has_no_version = False
            found.append(
                f"{self.runner.name}: it has no OpenFlow version in common with a switch's `protocols`"
            )
        return found

    def exceptions(self) -> Iterator[tuple[str, int]]:
        """Since the last call, each with how often it was raised."""
        now = Counter(dict(self.runner.exceptions))
        new, self._told = now - self._told, now
        yield from new.items()

    def was_busy(self) -> bool:
        """Since the last call."""
        (then, used), self._looked_at = self._looked_at, (time.monotonic(), seconds_wanted(self.runner.pid))
        return self._looked_at[1] - used > _BUSY * max(0.5, self._looked_at[0] - then)

    def may_hold_packets(self) -> bool:
        return (
            is_at_work(self.runner.pid)
            or linux.has_unread_tcp([*self._relay_ports, *self.ports])
            or self.relay.is_behind()
        )
