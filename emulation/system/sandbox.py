"""New network, mount and PID namespaces, with one object living in them.

The namespaces' first process only waits for a pipe from its owner to close. However the owner ends, even
by SIGKILL, the kernel then kills everything inside, and the interfaces and mounts go with it.
"""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from multiprocessing import reduction
from multiprocessing.connection import Connection
from typing import Any, Concatenate, Generic, ParamSpec, Self, TypeVar

from wanlab.common.errors import WanlabError
from wanlab.common.garbage import collect_seldom
from wanlab.common.progress import hear_all_threads, tell, warn, watching
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.system import terminal
from wanlab.emulation.system.commands import run
from wanlab.emulation.system.requirements import require_machine, search_path, unshare_command

Resident = TypeVar("Resident")
Result = TypeVar("Result")
Item = TypeVar("Item")
Arguments = ParamSpec("Arguments")

# Standard input is the owner's pipe, and standard output the channel. `unshare` holds the channel too,
# so the owner learns of the server's death only if everything ends with it.
_FIRST_PROCESS = 'trap exit USR1; { "$@" </dev/null; kill -USR1 $$; } & read -r _'
_LAST_WORDS_SECONDS = 0.5
_SETTINGS = {"OPENBLAS_NUM_THREADS": "1", "PYTHONHASHSEED": "0"}
"""The second is as when a Mininet script is read, whose sets must come in the same order."""
_SERVER = (sys.executable, "-P", "-c", "from wanlab.emulation.system.sandbox import serve; serve()")


class Sandbox(Generic[Resident]):
    """Calls `build(*arguments)` inside. Functions and values cross by pickling."""

    def __init__(self, build: Callable[..., Resident], *arguments: object) -> None:
        require_machine()
        ours, theirs = socket.socketpair()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the sandbox
        with theirs:
            self._process = subprocess.Popen(
                [*unshare_command(), "sh", "-c", _FIRST_PROCESS, "wanlab-sandbox", *_SERVER],
                stdin=subprocess.PIPE,
                stdout=theirs.fileno(),
                stderr=self._log,
                env={**os.environ, "PATH": search_path(), "LC_ALL": "C.UTF-8", **_SETTINGS},
                start_new_session=True,  # Ctrl-C is for the owner
            )
        self._channel = Connection(ours.detach())
        self.is_idle = True
        """Otherwise a call was cut short, and no other can be made."""
        try:
            self._channel.send(sys.path)
            self._exchange(build, arguments, {})
        except BaseException:
            self.close()
            raise

    def call(
        self,
        function: Callable[Concatenate[Resident, Arguments], Result],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Result:
        """`function(resident, ...)`, run inside."""
        return self._exchange(function, arguments, keywords)

    def call_while(
        self, meanwhile: Callable[[], object], function: Callable[..., Result], *arguments: object
    ) -> Result:
        """As `call`, with something to do out here in the meantime."""
        return self._exchange(function, arguments, {}, meanwhile=meanwhile)

    def converse(self, function: Callable[..., Result], *arguments: object) -> Result:
        """As `call`, with this process's terminal lent to the function."""
        self._channel.send((terminal.borrow, (), {}))
        with terminal.lent(self._channel):
            return self._exchange(function, arguments, {})

    def hand_over(self, descriptor: int) -> int:
        """Returns its number inside. A socket stays in the network in which it was made."""
        self._channel.send((reduction.recv_handle, (), {}))
        reduction.send_handle(self._channel, descriptor, 0)
        return self._channel.recv()

    def close(self) -> None:
        self._channel.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_LAST_WORDS_SECONDS)  # a server that is not busy ends by itself
        self._process.communicate()  # closes the pipe, and waits
        self._log.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _exchange(self, *request: object, meanwhile: Callable[[], object] = lambda: None) -> Any:
        self.is_idle = False
        with suppress(OSError):  # if it has stopped, that shows in the answer
            self._channel.send(request)
        meanwhile()
        try:
            while isinstance(answer := self._channel.recv(), str):
                tell(answer)
        except (EOFError, OSError):
            self._log.seek(0)
            last_words = self._log.read().decode(errors="replace").strip()[-2000:]
            raise EmulationError(f"the emulator stopped: {last_words or 'it was killed'}") from None
        self.is_idle = True
        error, result, warnings = answer
        for each in warnings:
            warn(each)
        if error:
            raise error
        return result


class _News:
    """Sends what a call tells to the owner at once, ahead of its answer."""

    def __init__(self, channel: Connection) -> None:
        self._channel = channel

    def track(self, items: Iterable[Item], description: str, total: int | None) -> Iterator[Item]:
        return iter(items)

    def warn(self, message: str) -> None:
        self._channel.send(message)


def serve() -> None:
    collect_seldom()
    channel = Connection(os.dup(1))
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job starts deaf to it
    os.register_at_fork(after_in_child=channel.close)
    try:
        sys.path[:] = channel.recv()
        import resource  # not on every system that imports this module

        _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65536), most_files))
        # A private /run also hides the sockets of any other Open vSwitch on the machine.
        run(
            "mount",
            "-t",
            "tmpfs",
            "-o",
            "mode=755",
            "wanlab",
            "/run",
            purpose="give the sandbox its own /run",
        )
        run("ip", "link", "set", "lo", "up", purpose="bring the sandbox's loopback up")
        resident: list[object] = []
        hear_all_threads((warnings := deque[str]()).append)
        while True:
            function, arguments, keywords = channel.recv()
            if function is terminal.borrow:
                terminal.borrow(channel)
                continue
            if function is reduction.recv_handle:
                os.set_inheritable(descriptor := reduction.recv_handle(channel), False)
                channel.send(descriptor)
                continue
            with watching(_News(channel)):
                error, result = _attempt(function, (*resident, *arguments), keywords)
            if not resident:
                resident, result = [result], None
            channel.send((error, result, [warnings.popleft() for _ in range(len(warnings))]))
    except (EOFError, ConnectionError):
        pass  # the owner has left
    except WanlabError as error:
        print(error, file=sys.stderr, flush=True)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)  # the controller's threads would keep a normal exit waiting


def _attempt(
    function: Callable[..., object], arguments: tuple[object, ...], keywords: dict[str, object]
) -> tuple[WanlabError | None, object]:
    try:
        return None, function(*arguments, **keywords)
    except WanlabError as error:
        return error, None
    except Exception as error:
        failure = EmulationError(f"the emulator failed: {type(error).__name__}: {error}")
        failure.add_note(traceback.format_exc())
        return failure, None
