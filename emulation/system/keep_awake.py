"""Keeps a VM's cores from sleeping while time is measured.

A busy host gives a sleeping core to another guest, and takes milliseconds to give it back. Every hop waits for that.
"""

import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

_NOTICEABLE_THEFT = 0.005
_MOST_CORES = 8
# A session of its own at the lowest priority, so that the loops take no time that anything else wants.
_LOOPS = """
[ ! -e /proc/self/autogroup ] || echo 19 >/proc/self/autogroup || exit
for core; do chrt --idle 0 taskset -c "$core" sh -c 'while :; do :; done' & done
wait
"""


def stolen_share(stat: str) -> float:
    """Of the time that the cores wanted to run, by the first line of /proc/stat.

    >>> stolen_share("cpu  60 0 15 900 0 0 5 20 0 0")
    0.2
    """
    user, nice, system, _, _, hard, soft, stolen = map(int, stat.split()[1:9])
    return stolen / max(1, user + nice + system + hard + soft + stolen)


class KeepAwake:
    def __init__(self) -> None:
        self._loops: subprocess.Popen[bytes] | None = None

    def begin(self) -> None:
        """Only where the host has been seen to take time away."""
        cores = os.sched_getaffinity(0)
        if (
            self._loops
            or len(cores) > _MOST_CORES
            or stolen_share(Path("/proc/stat").read_text()) < _NOTICEABLE_THEFT
        ):
            return
        command = ["sh", "-c", _LOOPS, "sh", *map(str, cores)]
        self._loops = subprocess.Popen(command, stderr=subprocess.DEVNULL, start_new_session=True)

    def end(self) -> None:
        if self._loops:
            with suppress(ProcessLookupError):
                os.killpg(self._loops.pid, signal.SIGKILL)
            self._loops.wait()
            self._loops = None
