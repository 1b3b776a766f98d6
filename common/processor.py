"""Whether a thread that must keep time got the processor."""

import os
from contextlib import suppress
from pathlib import Path


def seconds_without_processor() -> float:
    """How long this thread has been ready to run, and kept waiting. Zero where the kernel does not count that."""
    with suppress(OSError):
        return int(Path("/proc/thread-self/schedstat").read_text().split()[1]) / 1e9
    return 0.0


def seconds_used(pid: int) -> float:
    """Of the processor, by a process. Zero once it has gone."""
    try:
        user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    except OSError:
        return 0.0
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
