"""A network's links at the emulator's scale. A queue shrinks with its link's rate, so that it lasts as long."""

import math
from dataclasses import dataclass, replace

import numpy as np

from wanlab.common.arrays import Floats, ratio
from wanlab.emulation.frames import FREE_BYTES, MAX_METERED_BYTES, MEGABIT
from wanlab.emulation.links.queues import LinkSetting
from wanlab.emulation.offer import Offer
from wanlab.topologies.network import Arc, Network

USUAL_QUEUE_SECONDS, FEWEST_PACKETS = 0.1, 4
"""A link that states no queue holds this long at its rate, and at least so many packets."""


@dataclass(frozen=True, eq=False)
class LinkScale:
    """Arrays are per link."""

    network: Network
    bytes_per_rate: float
    """Bytes a second of the wall clock, for a rate of one."""
    stretch: float = 1.0
    packet_bytes: Floats | float = MAX_METERED_BYTES
    """The largest that a link is sent."""
    fewest_packets: Floats | None = None
    """A queue does not shrink below these. With none, one that is stated in packets keeps them all."""
    has_true_sizes: bool = False
    """Whether packets are the input's own, so that the time that a link takes to send one is part of its delay."""
    free_bytes: int = FREE_BYTES
    """Of each frame, what a link does not meter."""

    @property
    def sample(self) -> float:
        """The share of the input's packets that there are."""
        return self.bytes_per_rate * self.stretch / MEGABIT

    def slowed(self, stretch: float) -> "LinkScale":
        """The same packets, so many times slower than life."""
        rate = self.bytes_per_rate * self.stretch / stretch if stretch else math.inf
        return replace(self, bytes_per_rate=rate, stretch=stretch)

    def settings(self, capacities: Floats, dead: frozenset[Arc] = frozenset()) -> list[LinkSetting]:
        rates, network = (capacities * self.bytes_per_rate).tolist(), self.network
        sending = ratio(
            np.full(len(rates), self.stretch * self.has_true_sizes / MEGABIT), capacities
        ).tolist()
        return [
            LinkSetting(
                rate,
                traits.delay * self.stretch,
                room,
                traits.loss,
                math.inf,
                link.arc in dead,
                a_byte,
                self.free_bytes,
            )
            for link, traits, rate, room, a_byte in zip(
                network.links,
                network.link_traits,
                rates,
                self._rooms(capacities).tolist(),
                sending,
                strict=True,
            )
        ]

    def unlimited(self, capacities: Floats, dead: frozenset[Arc] = frozenset()) -> list[LinkSetting]:
        """The links that work have their delay, and lose nothing."""
        return [
            LinkSetting(math.inf if each.rate else 0.0, each.delay, is_dead=each.is_dead)
            for each in self.settings(capacities, dead)
        ]

    def queue_seconds(self, capacities: Floats) -> Floats:
        """How long a full queue takes to send, by the wall clock."""
        return ratio(self._rooms(capacities) + self.packet_bytes, capacities * self.bytes_per_rate)

    def _rooms(self, capacities: Floats) -> Floats:
        """A queue of K packets counts the one being sent, so it takes a packet that finds K - 1 ahead of it."""
        true, size = queue_packets(self.network, capacities), self.packet_bytes
        in_packets = np.array([bool(each.queue_packets) for each in self.network.link_traits])
        fewest = (
            np.where(in_packets, true, FEWEST_PACKETS) if self.fewest_packets is None else self.fewest_packets
        )
        kept = np.minimum(true, fewest)
        by_packets = (np.maximum(true * min(self.sample, 1), kept) - 1) * size
        by_time = np.maximum(_queue_bytes(self.network, capacities) * self.sample, kept * size)
        return np.where(in_packets, by_packets, by_time)


def queue_packets(network: Network, capacities: Floats) -> Floats:
    """What each queue holds in the input, in full packets."""
    traits, held = network.link_traits, _queue_bytes(network, capacities) / MAX_METERED_BYTES
    return np.array(
        [
            each.queue_packets or (own if each.queue_seconds else max(own, FEWEST_PACKETS))
            for each, own in zip(traits, held, strict=True)
        ]
    )


def true_queue_seconds(network: Network) -> Floats:
    """How long each full queue takes to send, in the input."""
    return ratio(queue_packets(network, network.capacities) * MAX_METERED_BYTES / MEGABIT, network.capacities)


def _queue_bytes(network: Network, capacities: Floats) -> Floats:
    return capacities * MEGABIT * [each.queue_seconds or USUAL_QUEUE_SECONDS for each in network.link_traits]


def needs_queues(network: Network, offer: Offer) -> bool:
    """Otherwise links are quotas, which give the fluid model's shares exactly."""
    stated = any(each.queue_packets or each.queue_seconds for each in network.link_traits)
    return stated or offer.strict_priority or offer.has_connections or offer.must_settle
