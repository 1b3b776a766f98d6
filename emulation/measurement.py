"""What the data plane answers."""

from dataclasses import dataclass

import numpy as np

from wanlab.common.arrays import Floats, Ints

NEARLY_FULL = 0.97
"""Of a link's capacity. One that carries less is taken to have had room."""


@dataclass(frozen=True, eq=False)
class Measurement:
    """Times are the input's own, unless they say otherwise. What a window cannot tell is None."""

    sent: Ints
    received: Ints
    """Packets per flow, counted at the source and the target host. For TCP, the application's writes."""
    link_load: Floats
    """Per link, in the input's units."""
    seconds: float
    """By the wall clock."""
    scale: float
    """Emulated Mbit/s for each Mbit/s of the input."""
    disturbances: tuple[str, ...]
    """Why it is not to be trusted, if it is not."""
    attempts: int = 1
    link_offered: Floats | None = None
    link_dropped: Ints | None = None
    """Per link: what it was handed, in the input's units, and the packets that it dropped."""
    mean_delay: Floats | None = None
    p99_delay: Floats | None = None
    """Per flow, one way."""
    class_p99_delay: dict[str, float] | None = None
    retransmits: Floats | None = None
    """Per flow; not a number unless it is TCP."""
    connection_flow: Ints | None = None
    connection_share: Floats | None = None
    connection_links: Ints | None = None
    """Per connection: its flow, its share of that, and a row of the links that it was seen on, padded with -1."""
    stretch: float = 1.0
    unconnected: int = 0
    """TCP connections that could not be made."""
    effective_packets: Floats | None = None
    """Per flow: so many packets, if each were lost by itself, would give its loss as exactly as it was measured."""
    class_delay_error: dict[str, float] | None = None
    """Half the width of a 95% interval for the mean delay."""
    class_p99_interval: dict[str, list[float]] | None = None
    link_random_drops: Ints | None = None
    """Per link: those of the dropped packets that its stated loss took."""
    link_overflow: Floats | None = None
    """Per link: the share of its packets that found no room."""
    link_unseen: Floats | None = None
    """Per link: the share of its load that was beyond its capacity, and got through by grace or in a queue."""
    caveats: tuple[str, ...] = ()
    """How the network that was run differs from the input, where that leaves its loss as it is."""
    checksum: int | None = None
    """Of the packets that were sent: their flows, sizes, ports, order and times."""

    @property
    def has_lost_despite_resending(self) -> bool:
        """Whether some flow sent packets again, and fell short all the same."""
        return self.retransmits is not None and bool(
            ((self.retransmits > 0) & (self.received < self.sent)).any()
        )

    @property
    def dropped_packets(self) -> int:
        """Those that did not arrive. TCP sends them again, so where there is any, those that the links dropped."""
        if (
            self.retransmits is not None
            and self.link_dropped is not None
            and np.isfinite(self.retransmits).any()
        ):
            return int(self.link_dropped.sum())
        return int((self.sent - self.received).sum())
