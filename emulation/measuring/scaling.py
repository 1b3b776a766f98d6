"""Making a network small enough to emulate, in ways that keep its answer. The machine has no say in it.

Traffic that keeps to its rate loses the same when rates and queues shrink together, as long as a queue keeps enough
packets (Pan, Prabhakar, Psounis and Wischik, SHRiNK, IEEE/ACM ToN 2005). TCP does not: what a connection carries
follows from delay and loss. So TCP runs at its true rate, in slow motion, or as a sample of its connections.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wanlab.common.arrays import Flags, Floats, ratio
from wanlab.emulation.frames import MAX_METERED_BYTES, MEGABIT
from wanlab.emulation.hosts.packing import Packing, packed, packed_within, shortest_window
from wanlab.emulation.links.scale import FEWEST_PACKETS, LinkScale, queue_packets, true_queue_seconds
from wanlab.emulation.offer import Offer
from wanlab.emulation.traffic import SAMPLED_CONNECTIONS
from wanlab.topologies.network import Network

SHORTEST_QUEUE_SECONDS = 0.006
"""By the wall clock. The emulator's own jitter would overflow a queue that drains faster."""
_ROOMY_QUEUE_SECONDS = 0.03
_MOST_STRETCH_FOR_QUEUES = 20.0
_LARGE_QUEUE, _NEAREST_KNOWN = 200, 0.1
"""A full link with such a queue loses a quarter of a point of Poisson traffic. Hashing may move a load by a tenth."""
_BUSY = 0.5
"""Of a link's capacity. A link that is expected to carry less is taken not to queue."""
_FEWEST_ON_A_LINK, _FEWEST_IN_A_FLOW = 25, 4
_HARMLESS_SURPLUS = 0.01


@dataclass(frozen=True, eq=False)
class Scaled:
    offer: Offer
    packing: Packing
    links: LinkScale

    @property
    def work(self) -> float:
        """Packets through all switches, in a second of the input's time."""
        return float(self.packing.counts @ self.offer.work) / self.packing.seconds

    def busy_queues(self) -> Floats:
        """Per link, how long its full queue takes; zero unless it is expected to have one."""
        network = self.links.network
        return self.links.queue_seconds(network.capacities) * (utilization(network, self.offer) > _BUSY)

    def least_stretch(self) -> float:
        queues = self.busy_queues()
        needed = SHORTEST_QUEUE_SECONDS / queues[queues > 0].min(initial=np.inf)
        return float(np.clip(needed, 1, _MOST_STRETCH_FOR_QUEUES))


def utilization(network: Network, offer: Offer) -> Floats:
    """Per link, as expected. Where that is not known, any link that the traffic could fill may be nearly full."""
    if offer.link_loads is None:
        return np.minimum(
            ratio(np.full(len(network.links), offer.rates.sum()), network.capacities), 1 - _NEAREST_KNOWN
        )
    return ratio(offer.link_loads, network.capacities)


def to_budget(network: Network, offer: Offer, seconds: float, min_packets: int, budget: float) -> Scaled:
    """Only probes are ever scaled up, and not where a queue is stated in packets."""
    counts_packets = offer.has_connections or any(each.queue_packets for each in network.link_traits)
    packing = packed_within(offer, seconds, min_packets, budget, MEGABIT if counts_packets else np.inf)
    if packing.bytes_per_rate < MEGABIT * (1 - 1e-9):  # then a queue of few packets may as well be slow
        is_busy, capacities = utilization(network, offer) > _BUSY, network.capacities
        held = np.maximum(queue_packets(network, capacities), 1) * MAX_METERED_BYTES
        fastest = ratio(held / SHORTEST_QUEUE_SECONDS, capacities * is_busy, np.inf).min()
        packing = packed_within(offer, seconds, min_packets, budget, min(packing.bytes_per_rate, fastest))
    return with_queues(network, offer, packing)


def with_queues(network: Network, offer: Offer, packing: Packing) -> Scaled:
    """No queue shrinks so far that it would overflow where the input's does not."""
    sizes = packet_bytes(network, offer, packing)
    roomy = _ROOMY_QUEUE_SECONDS * network.capacities * packing.bytes_per_rate / sizes
    fewest = np.maximum(_needed_packets(network, offer), roomy)
    return Scaled(
        offer, packing, LinkScale(network, packing.bytes_per_rate, 1.0, sizes, fewest, offer.has_connections)
    )


def to_true_rates(network: Network, offer: Offer, seconds: float, min_packets: int, budget: float) -> Scaled:
    """Every TCP connection has the rate that it has in the input. All are run, unless a sample of them will do."""
    sample = _least_sample(network, offer, budget)
    while (sampled := _sampled(offer, sample)).rates.sum() > (1 + _HARMLESS_SURPLUS) * offer.rates.sum():
        sample = min(1.0, 2 * sample)
    seconds = max(seconds, shortest_window(offer, min_packets, budget))
    packing = packed(sampled, seconds, sample * MEGABIT, min_packets)
    links = LinkScale(
        network, packing.bytes_per_rate, 1.0, MAX_METERED_BYTES, _all(network, FEWEST_PACKETS), True
    )
    return Scaled(sampled, packing, links)


def lengthened_queues(links: LinkScale, has_overflowed: Flags) -> Iterator[str]:
    """Of the queues that were full, the one whose delay is furthest from the input's."""
    network = links.network
    true = true_queue_seconds(network)
    here = links.queue_seconds(network.capacities) / links.stretch * has_overflowed
    if (excess := here - 2 * true).max(initial=0) > SHORTEST_QUEUE_SECONDS and links.sample < 1:
        link = network.links[place := int(excess.argmax())]
        yield (
            f"the queue from {link.source!r} to {link.target!r} lasts {1000 * true[place]:.3g} ms in the input and "
            f"{1000 * here[place]:,.0f} ms here, where fewer packets are sent. Its steady loss is the same, but delays "
            "measured through it are too long. A higher emulation.stretch shortens them"
        )


def _needed_packets(network: Network, offer: Offer) -> Floats:
    """Per link. The chance of an overflow falls as exp(-2 K |1 - load|), for a queue of K packets or bursts."""
    if not offer.has_connections and offer.link_loads is None:
        return _all(network, FEWEST_PACKETS)
    gap = np.abs(1 - utilization(network, offer))
    if offer.is_split.any():
        gap = np.minimum(gap, np.maximum(gap / 4, _NEAREST_KNOWN))
    train = max(each.burst if each.arrivals == "bursts" else 1 for each in offer.kinds)
    return train * np.minimum(FEWEST_PACKETS + ratio(_all(network, 2.5), gap, np.inf), _LARGE_QUEUE)


def packet_bytes(network: Network, offer: Offer, packing: Packing) -> Floats:
    """Per link, the largest packet of the flows that it could carry. Small flows have small packets."""
    order = np.argsort(offer.rates)
    order = order[packing.counts[order] > 0]
    largest = np.maximum.accumulate(np.ceil(packing.volume[order] / packing.counts[order]))
    most = np.maximum(network.capacities, 0 if offer.link_loads is None else offer.link_loads)
    return largest[np.minimum(np.searchsorted(offer.rates[order], most), len(order) - 1)]


def _least_sample(network: Network, offer: Offer, budget: float) -> float:
    """A busy link keeps enough connections for their hashing to even out, and enough of its queue."""
    rates = [each.connection_rate for each in offer.kinds if each.is_reliable]
    if None in rates:
        return 1.0
    used, capacities = utilization(network, offer), network.capacities
    for_connections = ratio(_all(network, _FEWEST_ON_A_LINK * max(filter(None, rates))), used * capacities)
    for_queues = ratio(_needed_packets(network, offer), queue_packets(network, capacities))
    needed = np.maximum(for_connections, for_queues)[used > _BUSY].max(initial=0)
    affordable = budget * MAX_METERED_BYTES / MEGABIT / float(offer.rates @ offer.work)
    connections = replace(offer, sample=1.0).connections[offer.is_reliable].sum()
    return float(min(1.0, max(needed, min(affordable, SAMPLED_CONNECTIONS / connections))))


def _sampled(offer: Offer, sample: float) -> Offer:
    """A flow that is left few connections is rounded up to whole ones, so that each keeps its rate."""
    whole = np.maximum(replace(offer, sample=1.0).connections, 1)
    is_small = offer.is_reliable & (whole * sample < _FEWEST_IN_A_FLOW) & (sample < 1)
    rates = np.where(is_small, np.ceil(whole * sample) * offer.rates / whole / sample, offer.rates)
    return replace(offer, rates=rates, sample=sample)


def _all(network: Network, value: float) -> Floats:
    return np.full(len(network.links), float(value))
