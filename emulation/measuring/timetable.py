"""A window's timetable: its packets, how the links limit them, and which part of it is measured.

It follows from the experiment and the seed. All that the machine decides is the stretch at which it is played.
"""

from dataclasses import dataclass

import numpy as np

from wanlab.emulation.hosts.packing import Packing
from wanlab.emulation.hosts.schedule import Schedule, make_schedule
from wanlab.emulation.hosts.tcp_formulas import MAY_BE_HELD_BACK, headroom
from wanlab.emulation.links.interface import Limit
from wanlab.emulation.links.pulse import SLOWEST_HOP
from wanlab.emulation.links.scale import USUAL_QUEUE_SECONDS, LinkScale
from wanlab.emulation.offer import Offer
from wanlab.topologies.network import Network

LONGEST_QUEUE_SECONDS = 1.0
"""Of those that a window waits for unasked."""
_HOP_A_ROUND_TRIP, _QUICK_HOP = 0.04, 0.0008


@dataclass(frozen=True, eq=False)
class Timetable:
    """Times are the input's own."""

    offer: Offer
    schedule: Schedule
    limit: Limit
    scale: LinkScale
    count_at: tuple[float, ...] = ()
    """When the links' counters are read. The measured time lies between them; with none, it is all."""
    lingering: float = 0.0
    """How long after the schedule a lost packet may still be sent again."""
    least_stretch: float = 1.0
    is_punctual: bool = False
    """As in the links' `Terms`."""

    @classmethod
    def without_queues(cls, network: Network, offer: Offer, packing: Packing, limit: Limit) -> "Timetable":
        return cls(offer, make_schedule(offer, packing), limit, LinkScale(network, packing.bytes_per_rate))

    def stretch_at(self, packet_rate: float) -> float:
        """On a machine that may be given so many packets a second."""
        work = float(self.offer.work[self.schedule.flow_of].sum())
        return max(self.least_stretch, work / self.schedule.seconds / packet_rate)


def longest_queue(scale: LinkScale) -> float:
    """In the input's time."""
    return min(
        LONGEST_QUEUE_SECONDS, float(scale.queue_seconds(scale.network.capacities).max()) / scale.stretch
    )


def longest_wait(scale: LinkScale, offer: Offer) -> float:
    """What a packet may take that meets one full queue."""
    return offer.longest_delay + max(USUAL_QUEUE_SECONDS, longest_queue(scale))


def slowest_hop(offer: Offer) -> float:
    """TCP that random loss holds back is slowed by as much as its round trip grows, so a short one allows less."""
    round_trips = np.broadcast_to(2 * offer.delays, len(offer.rates))[headroom(offer) < MAY_BE_HELD_BACK]
    return float(np.clip(_HOP_A_ROUND_TRIP * round_trips.min(initial=np.inf), _QUICK_HOP, SLOWEST_HOP))
