"""Whether a thread or a process got the processor, and wants it."""

import os
import time
import timeit
from contextlib import suppress
from functools import cache
from pathlib import Path

_USUAL_TRIAL_SECONDS = 0.008


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def slowness() -> float:
    """How many times as long this machine computes as the one that the manual's figures are from."""
    trials = timeit.repeat(lambda: sorted(map(str, range(40_000))), number=1, repeat=7)
    return sorted(trials)[len(trials) // 2] / _USUAL_TRIAL_SECONDS


def seconds_without_processor(thread: int | str = "thread-self") -> float:
    """How long a thread has been ready to run, and kept waiting. Zero where the kernel does not count that."""
    with suppress(OSError):
        return int(Path(f"/proc/{thread}/schedstat").read_text().split()[1]) / 1e9
    return 0.0


def own_clock() -> float:
    """It stands still while this thread is kept waiting."""
    return time.perf_counter() - seconds_without_processor()


def seconds_used(pid: int) -> float:
    """Of the processor, by a process. Zero once it has gone."""
    try:
        user, system = _stat(pid)[11:13]
    except OSError:
        return 0.0
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def seconds_wanted(pid: int) -> float:
    """Those, and the time for which its first thread was kept waiting."""
    return seconds_used(pid) + seconds_without_processor(pid)


def is_at_work(pid: int) -> bool:
    """Whether a process runs, or would if it were let. One that waits for input does not, nor one that has gone."""
    return process_state(pid) in ("R", "D", "T")


def process_state(pid: int) -> str:
    """The kernel's letter for it."""
    try:
        return _stat(pid)[0]
    except OSError:
        return "X"


def _stat(pid: int) -> list[str]:
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
