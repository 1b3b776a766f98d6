"""The links' counters."""

from dataclasses import dataclass

from wanlab.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Counts:
    """Per link, at one moment or over a time."""

    seconds: float
    """By the monotonic clock."""
    offered: Floats
    carried: Floats
    """These two are metered bytes."""
    dropped: Floats
    overflowed: Floats
    lost_at_random: Floats
    """Packets. The last two are among the dropped: they found the queue full, or the link's stated loss took them."""
    packets: Floats
    late: Floats
    """All that it was offered, and those that came after their moment. Zero where links do not count that."""

    def since(self, earlier: "Counts") -> "Counts":
        return self.plus(earlier, -1)

    def plus(self, other: "Counts", times: float = 1.0) -> "Counts":
        return Counts(
            *(own + times * more for own, more in zip(vars(self).values(), vars(other).values(), strict=True))
        )
