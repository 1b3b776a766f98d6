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


@lru_cache(maxsize=1)  # the schemes of an experiment ask one after the other
def upper_bound(network: Network, demands: Demands) -> float:
    """With nothing failed. It is the optimum itself on a small network, and within 1% of it on a large one."""
    commodities = Commodities(network, demands)
    asked = commodities.asked(demands.rates)
    if len(commodities.targets) * len(network.links) <= _MOST_FOR_AN_LP:
        return exact_bound(commodities, asked, network.capacities)
    return balanced_flow(commodities, asked, network.capacities, _GAP).bound
