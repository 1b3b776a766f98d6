"""What became of each packet of a schedule."""

from collections.abc import Iterator
from dataclasses import dataclass

from wanlab.common.arrays import Flags, Floats
from wanlab.emulation.hosts.schedule import Schedule

_MAX_CLOCK_JUMP = 0.002
"""Of the time that packets were sent for."""


@dataclass(frozen=True, eq=False)
class Fates:
    """Times are seconds from the start, by the wall clock."""

    schedule: Schedule
    seconds: float
    sent: Flags
    lag: Floats
    arrived_at: Floats
    """Infinity for one that never reached its target."""
    lost_at_random: Flags
    """These four are per packet. The last is never set for TCP, which sends again."""
    sender_stalls: Floats
    retransmits: Floats
    """Per flow; not a number where nothing is ever sent again."""
    own_drops: int = 0
    stale_packets: int = 0
    clock_jump: float = 0.0

    @property
    def due_at(self) -> Floats:
        return self.schedule.times * self.seconds

    @property
    def left_at(self) -> Floats:
        return self.due_at + self.lag

    def faults(self) -> Iterator[str]:
        """Those that spoil any count."""
        if self.own_drops:
            yield f"the emulator dropped {self.own_drops} packets itself"
        if self.stale_packets:
            yield f"{self.stale_packets} packets of an earlier window arrived"

    def lapses(self, most_lag: float) -> Iterator[str]:
        """Those that matter where time is kept."""
        if (lag := self.lag.max(initial=0)) > most_lag:
            yield f"the sender fell {lag:.2f} s behind"
        if self.clock_jump > _MAX_CLOCK_JUMP * self.seconds:
            yield "the system clock jumped"
