"""Whether a thread that must keep time got the processor."""

from contextlib import suppress
from pathlib import Path


def seconds_without_processor() -> float:
    """How long this thread has been ready to run, and kept waiting. Zero where the kernel does not count that."""
    with suppress(OSError):
        return int(Path("/proc/thread-self/schedstat").read_text().split()[1]) / 1e9
    return 0.0
