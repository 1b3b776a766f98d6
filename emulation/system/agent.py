"""A helper process that must keep time or keep up, and so shares its interpreter with nothing else."""

import gc
import multiprocessing
import os
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from wanlab.emulation.errors import EmulationError
from wanlab.emulation.system import linux


class Agent:
    """A forked process that takes the sockets over."""

    def __init__(
        self,
        serve: Callable[[Connection, list[socket.socket]], None],
        sockets: list[socket.socket],
        keeps_time: bool = True,
    ):
        self._channel, theirs = multiprocessing.Pipe()
        self.pid = os.fork()
        if not self.pid:
            try:
                gc.disable()  # a collection would pause it, and it makes no cycles
                sys.settrace(None)  # so would a debugger, or a count of the lines that it runs
                if keeps_time:
                    linux.favour(0)
                serve(theirs, sockets)
            except Exception as error:
                theirs.send(EmulationError(f"a traffic agent failed: {type(error).__name__}: {error}"))
            finally:
                os._exit(1)
        theirs.close()
        for each in sockets:
            each.close()

    def tell(self, message: object) -> None:
        with suppress(OSError):  # if it has stopped, its answer says why
            self._channel.send(message)

    def answer(self) -> Any:
        try:
            answer = self._channel.recv()
        except (EOFError, OSError):
            raise EmulationError("a traffic agent stopped") from None
        if isinstance(answer, EmulationError):
            raise answer
        return answer

    def stop(self) -> None:
        os.kill(self.pid, signal.SIGKILL)
        os.waitpid(self.pid, 0)
        self._channel.close()
