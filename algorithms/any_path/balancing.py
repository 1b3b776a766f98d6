"""Nearly the most flow, without an LP: link prices and flows answer each other until the prices prove it.

It is the method of multipliers. Within a round, a link's price rises with its load; after the round, the price
that it has reached becomes its price when exactly full.
"""

from functools import cache

import numpy as np

from wanlab.algorithms.any_path.commodities import AnyPathFlow, Commodities
from wanlab.algorithms.paths.graph import link_ends
from wanlab.common.arrays import Floats, ratio
from wanlab.common.progress import track
from wanlab.topologies.demands import Demands, Flow
from wanlab.topologies.network import Network

MAX_ROUNDS = 400
_STEEPNESS = 1.2
"""How much a link's price rises, as a share of a unit's worth, when its load rises by its capacity."""
_ROUNDS_A_PROOF = 4
_MEMORY = 0.6
"""Prices swing about the best ones, so a running mean of them proves more."""


def balanced_flow(commodities: Commodities, asked: Floats, capacity: Floats, gap: float) -> AnyPathFlow:
    """Within `gap` of its bound, unless `MAX_ROUNDS` did not suffice. The result always fits the links."""
    compile_loops()
    return _balanced_flow(commodities, asked, capacity, gap)


def _balanced_flow(commodities: Commodities, asked: Floats, capacity: Floats, gap: float) -> AnyPathFlow:
    from wanlab.algorithms.any_path import bushes

    capacity = capacity.copy()  # a read-only array is another type, and would be compiled for again
    graph, targets = bushes.Graph(*_listed(commodities.network, capacity)), commodities.targets
    sent, on_link = np.zeros(asked.shape), np.zeros((len(targets), len(capacity)))
    load, prices, steady = np.zeros((3, len(capacity)))
    slope, random = ratio(np.full(len(capacity), _STEEPNESS), capacity), np.random.default_rng(1)
    bound = float(asked.sum())
    for round_ in track(range(1, MAX_ROUNDS + 1), "Pricing the links"):
        links = bushes.Links(load, capacity - ratio(prices, slope), slope)
        bushes.balance(graph, links, targets, random.permutation(len(targets)), asked, sent, on_link)
        prices = (prices + slope * (load - capacity)).clip(0)
        steady = _MEMORY * steady + (1 - _MEMORY) * prices
        if round_ % _ROUNDS_A_PROOF == 0:
            bound = min(bound, commodities.bound(steady, asked, capacity))
        if sent.sum() - (load - capacity).clip(0).sum() >= (1 - gap) * bound:
            break
    bushes.thin(graph, links, ratio(capacity, load, 1.0).clip(0, 1), targets, sent, on_link)
    # Full links are now priced above a unit's worth, and all others are free.
    links = bushes.Links(load, capacity * (1 - 1e-6), slope * 1e7)
    bushes.fill(graph, links, capacity, targets, asked, sent, on_link)
    return AnyPathFlow(sent, on_link, bound)


@cache
def compile_loops() -> None:
    """Numba compiles on the first call, which belongs in an offline step."""
    from wanlab.algorithms.compiling import compile_by

    network, demands = Network.two_way([("a", "b", 1.0)]), Demands((Flow("a", "b", 2.0),))
    commodities = Commodities(network, demands)
    compile_by(lambda: _balanced_flow(commodities, commodities.asked(demands.rates), network.capacities, 0.5))


def _listed(network: Network, capacity: Floats) -> list[np.ndarray]:
    ends, working = [np.ascontiguousarray(each) for each in link_ends(network)], np.flatnonzero(capacity > 0)
    lists = list(ends)
    for end in ends:
        links = working[np.argsort(end[working], kind="stable")]
        lists += [np.searchsorted(end[links], np.arange(len(network.nodes) + 1)), links]
    return lists
