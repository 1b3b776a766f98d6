"""A longer window of probes where a Clos router spreads them over many thin links that are full.

Hashing n packets errs by the root of n, and a full link drops the excess. A real trunk has packets enough to even out.
"""

import numpy as np

from wanlab.common.arrays import ratio
from wanlab.emulation.hosts.packing import Packing, packed_within
from wanlab.emulation.offer import Offer, Pace
from wanlab.topologies.network import Network
from wanlab.topologies.opened import OpenedNetwork

_WANTED_DEVIATION = 0.015
"""Of a full link's load. With the quota's grace, it then loses under half a point."""
_MOST_TIMES = 12.0


def window_of_probes(network: Network, offer: Offer, pace: Pace, budget: float) -> tuple[Packing, bool]:
    """And whether it was made longer. The model's loads size it, and do nothing else."""
    usual = packed_within(offer, pace.seconds, pace.min_packets, budget * pace.stretch)
    split = offer.rates * offer.is_split
    if (
        not (isinstance(network, OpenedNetwork) and pace.is_adaptive and split.any())
        or offer.link_loads is None
    ):
        return usual, False
    a_packet = float(split @ ratio(offer.rates, usual.counts) / split.sum())
    is_spread = np.array([not network.router_of.keys().isdisjoint(arc) for arc in network.link_index])
    deviation = ratio(np.sqrt(offer.link_loads * a_packet), network.capacities) * is_spread
    harmless = np.maximum(_WANTED_DEVIATION, np.abs(1 - ratio(offer.link_loads, network.capacities)) / 2)
    times = min(float((deviation / harmless).max() ** 2), _MOST_TIMES)
    if times < 2:
        return usual, False
    return packed_within(offer, times * usual.seconds, pace.min_packets, budget * pace.stretch), True
