"""All that reactions may know of the traffic."""

from collections.abc import Iterator
from typing import Protocol

from wanlab.common.arrays import Floats
from wanlab.topologies.readers.packets import Packets


class Sources(Protocol):
    def now(self) -> float:
        """Seconds since they began to send."""

    def allow(self, rates: Floats) -> None:
        """The most that each flow may send from now on."""


class Sniffers(Protocol):
    bytes_per_rate: float
    """Bytes a second for a rate of one."""

    def read(self) -> Iterator[tuple[int, Packets]]:
        """What has passed since the last call, by link."""

    def stop(self) -> int:
        """Returns how many packets they missed."""
