"""A network's links at the emulator's scale."""

import math
from dataclasses import dataclass

import numpy as np

from wanlab.common.arrays import Floats
from wanlab.emulation.packet_links import LinkSetting
from wanlab.emulation.packets import MAX_METERED_BYTES
from wanlab.emulation.traffic import Offer
from wanlab.topologies.network import Arc, Network

USUAL_QUEUE_SECONDS, FEWEST_PACKETS = 0.1, 4
"""A link that states no queue holds this long at its rate, and at least so many packets."""
SHORTEST_QUEUE_SECONDS = 0.006
"""By the wall clock. The emulator's own jitter would overflow a queue that drains faster."""
MEGABIT = 125_000
"""Bytes a second."""


@dataclass(frozen=True)
class LinkScale:
    network: Network
    bytes_per_rate: float
    """Bytes a second of the wall clock, for a rate of one."""
    stretch: float = 1.0
    packet_bytes: int = MAX_METERED_BYTES

    def settings(self, capacities: Floats, dead: frozenset[Arc] = frozenset()) -> list[LinkSetting]:
        rates, network = (capacities * self.bytes_per_rate).tolist(), self.network
        rooms = self._rooms(capacities).tolist()
        return [
            LinkSetting(rate, traits.delay * self.stretch, room, traits.loss, math.inf, link.arc in dead)
            for link, traits, rate, room in zip(network.links, network.link_traits, rates, rooms, strict=True)
        ]

    def unlimited(self, capacities: Floats, dead: frozenset[Arc] = frozenset()) -> list[LinkSetting]:
        """The links that work have their delay, and lose nothing."""
        return [
            LinkSetting(math.inf if each.rate else 0.0, each.delay, is_dead=each.is_dead)
            for each in self.settings(capacities, dead)
        ]

    def queue_seconds(self, capacities: Floats) -> Floats:
        """Per link, how long a full queue takes to send, by the wall clock."""
        rates = capacities * self.bytes_per_rate
        return np.divide(
            self._rooms(capacities) + self.packet_bytes, rates, np.zeros(len(rates)), where=rates > 0
        )

    def _rooms(self, capacities: Floats) -> Floats:
        """A queue of K packets counts the one being sent, so it takes a packet that finds K - 1 ahead of it."""
        rooms = []
        for traits, rate in zip(self.network.link_traits, capacities * self.bytes_per_rate, strict=True):
            if traits.queue_packets:
                rooms.append((traits.queue_packets - 1) * self.packet_bytes)
            elif traits.queue_seconds:
                rooms.append(rate * traits.queue_seconds * self.stretch)
            else:
                rooms.append(
                    max(rate * USUAL_QUEUE_SECONDS * self.stretch, FEWEST_PACKETS * self.packet_bytes)
                )
        return np.array(rooms, dtype=float)


def needs_queues(network: Network, offer: Offer) -> bool:
    """Otherwise links are quotas, which give the fluid model's shares exactly."""
    stated = any(each.queue_packets or each.queue_seconds for each in network.link_traits)
    return stated or offer.strict_priority or bool(offer.connections.any())


def most_bytes_per_rate(network: Network, offer: Offer, stretch: float) -> float:
    """In the input's own time. Where packets' numbers matter, nothing is scaled up, and short queues are slowed."""
    most = MEGABIT if offer.connections.any() else math.inf
    for link, traits in zip(network.links, network.link_traits, strict=True):
        if traits.queue_packets and (busiest := min(link.capacity, float(offer.rates.sum()))):
            fastest = traits.queue_packets * MAX_METERED_BYTES / SHORTEST_QUEUE_SECONDS * stretch
            most = min(most, MEGABIT, fastest / busiest)
    return most
