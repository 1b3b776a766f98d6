"""Starts a user's controller, and listens to it. It needs no os-ken."""

import os
import signal
import socket
import subprocess
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from wanlab.common.errors import WanlabError
from wanlab.controller.apps import testbed_channel

_START = "from gevent.monkey import patch_all; patch_all(); from wanlab.controller.apps.process import main; main()"
_KEPT_LINES, _LONGEST_LINE = 1000, 2000
_CLOSING_SECONDS = 5.0


def ryu_manager() -> list[str]:
    """The command that stands for it."""
    return [sys.executable, "-uBP", "-c", f"import sys; sys.path[:] = {sys.path!r}; {_START}"]


class Runner:
    """Of any command."""

    def __init__(self, name: str, command: Sequence[str], folder: Path | None = None, **options: Any) -> None:
        self.name = name
        self.log: deque[str] = deque(maxlen=_KEPT_LINES)
        self.faults: deque[str] = deque(maxlen=_KEPT_LINES)
        """What has ended it."""
        self.exceptions = Counter[str]()
        """Those that it has survived. All of one line and type go by the words of the first."""
        self.on_line: Callable[[str], None] | None = None
        self._is_stopping = False
        pipes: dict[str, Any] = {
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
        }
        self._process: subprocess.Popen[bytes] = subprocess.Popen(
            command, cwd=folder, start_new_session=True, **pipes | options
        )
        self.pid = self._process.pid
        self._reader = threading.Thread(target=self._read_log, daemon=True)
        self._reader.start()

    def stop(self) -> None:
        """As Ctrl-C would. If it does not end, that is left to the sandbox."""
        self._is_stopping = True
        with suppress(OSError):
            os.killpg(self.pid, signal.SIGINT)
        self._reader.join(_CLOSING_SECONDS)

    def _read_log(self) -> None:
        assert self._process.stdout
        while raw := self._process.stdout.readline(_LONGEST_LINE):
            self.log.append(line := raw.decode(errors="replace").rstrip())
            if self.on_line:
                self.on_line(line)
        self._ended(self._process.wait())

    def _ended(self, status: int) -> None:
        if status and not self._is_stopping:  # with none, it may have gone into the background
            self.faults.append(f"{self.name}: it has ended, with status {status}")


class AppRunner(Runner):
    """Of Ryu applications, which can say more."""

    def __init__(
        self, name: str, arguments: Sequence[str], services: Mapping[str, Callable[[Any], Any]]
    ) -> None:
        """`arguments` are those of `ryu-manager`, and `services` are what the applications may ask for."""
        self._services = services
        self._first_words: dict[tuple[str, ...], str] = {}
        ours, theirs = socket.socketpair()
        with theirs:
            environment = os.environ | {testbed_channel.VARIABLE: str(theirs.fileno())}
            super().__init__(name, [*ryu_manager(), *arguments], env=environment, pass_fds=[theirs.fileno()])
        threading.Thread(target=self._serve, args=[Connection(ours.detach())], daemon=True).start()

    def _ended(self, status: int) -> None:
        """The channel tells, after all that was sent on it."""

    def _serve(self, channel: Connection) -> None:
        has_said_why = False
        try:
            while True:
                request, value = channel.recv()
                if request == "fault":
                    has_said_why = True
                    self.faults.append(value)
                elif request == "exception":
                    self.exceptions[self._first_words.setdefault(tuple(value.split(": ")[:2]), value)] += 1
                else:
                    channel.send(self._answer(request, value))
        except (EOFError, OSError):
            if not (has_said_why or self._is_stopping):
                self.faults.append(
                    f"{self.name}: the application has ended, with status {self._process.wait()}"
                )

    def _answer(self, request: str, value: Any) -> tuple[WanlabError | None, Any]:
        try:
            return None, self._services[request](value)
        except WanlabError as error:
            return error, None
        except Exception as error:
            return WanlabError(f"{request} failed: {type(error).__name__}: {error}"), None
