"""What became of each packet of a schedule."""

from collections.abc import Iterator
from dataclasses import dataclass

from wanlab.common.arrays import Flags, Floats, Ints

_MAX_CLOCK_JUMP = 0.002
"""Of the time that packets were sent for."""


@dataclass(frozen=True, eq=False)
class Fates:
    """The first four are per packet. Times are seconds from the start, by the wall clock."""

    sent: Flags
    lag: Floats
    left_at: Floats
    arrived_at: Floats
    """Infinity for one that never reached its target."""
    sender_stalls: Floats
    retransmits: Ints
    """Per flow."""
    own_drops: int = 0
    stale_packets: int = 0
    clock_jump: float = 0.0

    def disturbances(self, seconds: float, most_lag: float) -> Iterator[str]:
        if self.own_drops:
            yield f"the emulator dropped {self.own_drops} packets itself"
        if self.stale_packets:
            yield f"{self.stale_packets} packets of an earlier window arrived"
        if (lag := self.lag.max(initial=0)) > most_lag:
            yield f"the sender fell {lag:.2f} s behind"
        if self.clock_jump > _MAX_CLOCK_JUMP * seconds:
            yield "the system clock jumped"
