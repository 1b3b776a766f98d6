"""Whether the emulator kept time. A pulse is a frame that the cables' process sends itself through a spare switch.

Each daemon has such a switch, and forwards for all of its own in one thread. So its pulses stop whenever it does.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wanlab.common.arrays import Floats

PULSE_SECONDS = 0.002
LONGEST_STALL = 0.1
HARMLESS_BUNCHING = 0.005
"""The share of a full link's traffic that the emulator's own pauses may push out of its queue."""
SLOWEST_HOP = 0.002
"""The mean time that a switch may add, where delays are measured."""


@dataclass(frozen=True, eq=False)
class Pulses:
    left_at: Floats
    back_at: Floats

    def mean_hop(self) -> float:
        """The time that a switch adds."""
        return float((self.back_at - self.left_at).mean())

    def disturbances(
        self, sender_stalls: Floats, overflowing_queue: float | None, slowest_hop: float, stretch: float
    ) -> Iterator[str]:
        """`overflowing_queue` is the shortest time that a queue which overflowed can hold, by the wall clock.

        `slowest_hop` is in the input's time.
        """
        stalls = np.diff(self.back_at) - PULSE_SECONDS
        for who, own in (("the switches", stalls), ("the sender", sender_stalls)):
            if (longest := own.max(initial=0)) > LONGEST_STALL * stretch:
                yield f"{who} stood still for {longest:.2f} s"
            elif overflowing_queue is not None:
                # What was held up comes all at once, and what of that does not fit is lost.
                bunched = (own - max(overflowing_queue, PULSE_SECONDS)).clip(0).sum()
                if bunched > HARMLESS_BUNCHING * (self.back_at[-1] - self.back_at[0]):
                    yield (
                        f"{who} paused for {1000 * bunched:.0f} ms more than a full queue of "
                        f"{1000 * overflowing_queue:.3g} ms could take, so the emulator may have caused some loss"
                    )
        if (hop := self.mean_hop()) > slowest_hop * stretch:
            yield f"each switch added {1000 * hop:.1f} ms of delay"
