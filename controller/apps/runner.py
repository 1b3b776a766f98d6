"""Starts a user's applications, and listens to them. It needs no os-ken, and leaves the ending to the sandbox."""

import socket
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from wanlab.common.errors import WanlabError

_START = "from gevent.monkey import patch_all; patch_all(); from wanlab.controller.apps.process import main; main()"
_KEPT_LINES, _LONGEST_LINE = 1000, 2000


class AppRunner:
    def __init__(
        self, files: Sequence[Path], port: int, switches: int, services: Mapping[str, Callable[[Any], Any]]
    ) -> None:
        """`services` are what the applications may ask for."""
        self.log: deque[str] = deque(maxlen=_KEPT_LINES)
        self.faults: deque[str] = deque(maxlen=_KEPT_LINES)
        self.on_line: Callable[[str], None] | None = None
        self.has_all_switches, self._services, self._name = threading.Event(), services, files[0]
        ours, theirs = socket.socketpair()
        with theirs:
            arguments = map(str, (theirs.fileno(), port, switches, *files))
            self._process = subprocess.Popen(
                [
                    sys.executable,
                    "-uBP",
                    "-c",
                    f"import sys; sys.path[:] = {sys.path!r}; {_START}",
                    *arguments,
                ],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=[theirs.fileno()],
            )
        self.pid = self._process.pid
        threading.Thread(target=self._serve, args=[Connection(ours.detach())], daemon=True).start()
        threading.Thread(target=self._read_log, daemon=True).start()

    def _serve(self, channel: Connection) -> None:
        try:
            while True:
                request, value = channel.recv()
                if request == "fault":
                    self.faults.append(value)
                elif request == "ready":
                    self.has_all_switches.set()
                else:
                    channel.send(self._answer(request, value))
        except (EOFError, OSError):
            self.faults.append(f"{self._name}: the application has ended, with status {self._process.wait()}")

    def _answer(self, request: str, value: Any) -> tuple[WanlabError | None, Any]:
        try:
            return None, self._services[request](value)
        except WanlabError as error:
            return error, None
        except Exception as error:
            return WanlabError(f"{request} failed: {type(error).__name__}: {error}"), None

    def _read_log(self) -> None:
        assert self._process.stdout
        while raw := self._process.stdout.readline(_LONGEST_LINE):
            self.log.append(line := raw.decode(errors="replace").rstrip())
            if self.on_line:
                self.on_line(line)
