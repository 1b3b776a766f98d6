"""Packets that the kernel lost on working cables, which is the emulator's fault and not the network's."""

from collections.abc import Iterable, Mapping


class CableDrops:
    """A running total. A cable that was out at any time since the last look adds nothing to it."""

    def __init__(self) -> None:
        self._total = 0
        self._seen: Mapping[str, int] = {}
        self._out: set[str] = set()
        self._was_out: set[str] = set()

    def now_out(self, interfaces: Iterable[str]) -> None:
        self._out = set(interfaces)
        self._was_out |= self._out

    def total(self, counters: Mapping[str, int]) -> int:
        """From the kernel's count for each interface."""
        working = counters.keys() - self._was_out
        self._total += sum(counters[name] - self._seen.get(name, 0) for name in working)
        self._seen, self._was_out = counters, set(self._out)
        return self._total
