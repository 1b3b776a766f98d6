"""Demands gathered by target, and the bound that link prices put on what can be carried of them."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from wanlab.algorithms.arrays import sums
from wanlab.algorithms.paths.graph import flow_ends, length_matrix
from wanlab.common.arrays import Floats, ratio
from wanlab.topologies.demands import Demands
from wanlab.topologies.network import Network

_RAISES = (1.0, 1.0002, 1.003, 1.02)
"""Where demand is far beyond capacity, prices that are a little too low prove next to nothing."""


class AnyPathFlow(NamedTuple):
    sent: Floats
    """Targets by nodes."""
    on_link: Floats
    """Targets by links."""
    bound: float
    """No routing carries more."""


class Commodities:
    def __init__(self, network: Network, demands: Demands) -> None:
        self.network, self.demands = network, demands
        sources, ends = flow_ends(network, demands)
        self.targets, commodity = np.unique(ends, return_inverse=True)
        self._cell = commodity * len(network.nodes) + sources

    def asked(self, demand: Floats) -> Floats:
        """Targets by nodes, from a demand per flow."""
        nodes = len(self.network.nodes)
        return sums(self._cell, demand, len(self.targets) * nodes).reshape(-1, nodes)

    def rates(self, sent: Floats, demand: Floats) -> Floats:
        """Per flow. The flows of one pair get the same share."""
        return demand * ratio(sent.ravel(), self.asked(demand).ravel()).clip(0, 1)[self._cell]

    def bound(self, prices: Floats, asked: Floats, capacity: Floats) -> float:
        """True for any prices of zero or more, wherever they came from.

        Let every unit carried pay the prices along its path. The links then take in at most their capacities
        times their prices, and a unit is left with at most 1 less the price of its cheapest path.
        """
        lengths = np.where(capacity > 0, prices, np.inf)
        cheapest = dijkstra(length_matrix(self.network, lengths).T, indices=self.targets, limit=1.0)
        takings = float(capacity @ prices)
        return min(
            raised * takings + float((asked * (1 - raised * cheapest).clip(0)).sum()) for raised in _RAISES
        )
