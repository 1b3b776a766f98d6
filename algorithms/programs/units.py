"""The unit in which a program counts rates."""

import numpy as np

from wanlab.common.arrays import Floats


def unit_for(demand: Floats, capacity: Floats) -> float:
    """The unit to write rates in: the mean demand, unless the solver's tolerance would then hide the least rate."""
    rates = np.concatenate([demand[demand > 0], capacity[capacity > 0]])
    if not demand.any():
        return 1.0
    return float(min(demand.mean(), max(1e4 * rates.min(), 1e-7 * min(demand.max(), capacity.sum()))))
