"""A proven limit on what any routing could carry."""

from functools import lru_cache

from wanlab.algorithms.any_path.balancing import balanced_flow
from wanlab.algorithms.any_path.commodities import Commodities
from wanlab.algorithms.any_path.exact import exact_bound
from wanlab.topologies.demands import Demands
from wanlab.topologies.network import Network

_MOST_FOR_AN_LP = 25_000
"""Targets times links. Beyond, compiling the balancing loops takes less time than the program."""
_GAP = 0.01


def suits_a_program(commodities: Commodities) -> bool:
    return len(commodities.targets) * len(commodities.network.links) <= _MOST_FOR_AN_LP


@lru_cache(maxsize=1)  # the schemes of an experiment ask one after the other
def upper_bound(network: Network, demands: Demands) -> float:
    """With nothing failed. It is the optimum itself on a small network. On a large one it aims at 1% above that."""
    commodities = Commodities(network, demands)
    asked = commodities.asked(demands.rates)
    if suits_a_program(commodities):
        return exact_bound(commodities, asked, network.capacities)
    return balanced_flow(commodities, asked, network.capacities, _GAP).bound
