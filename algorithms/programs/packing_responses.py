"""How the flows divide themselves at given prices. It is one compiled pass, since the paths far exceed the caches."""

import numpy as np
from numpy.typing import NDArray

from wanlab.algorithms.compiling import compiled
from wanlab.common.arrays import Floats, Ints

_NEGLIGIBLE = -40.0
"""The exponent of a share that is lost in rounding."""


@compiled
def respond(
    first_path: Ints,
    first_entry: NDArray[np.uint64],
    rows: NDArray[np.unsignedinteger],
    usage: NDArray[np.float32],
    gain: Floats,
    demand: Floats,
    temperature: float,
    prices: Floats,
) -> tuple[float, Floats, Floats]:
    """The smoothed dual's value, each path's rate, and each row's load."""
    value, rates, load = prices.sum(), np.empty(len(gain)), np.zeros(len(prices))
    for flow in range(len(demand)):
        first, end, best = first_path[flow], first_path[flow + 1], 0.0
        for path in range(first, end):
            cost = 0.0
            for entry in range(first_entry[path], first_entry[path + 1]):
                cost += usage[entry] * prices[rows[entry]]
            rates[path] = (gain[path] - cost) / temperature
            best = max(best, rates[path])
        total = np.exp(max(-best, _NEGLIGIBLE))
        for path in range(first, end):
            rates[path] = np.exp(rates[path] - best) if rates[path] - best > _NEGLIGIBLE else 0.0
            total += rates[path]
        value += temperature * demand[flow] * (best + np.log(total))
        for path in range(first, end):
            rates[path] = rate = rates[path] * demand[flow] / total
            if rate > 0:
                for entry in range(first_entry[path], first_entry[path + 1]):
                    load[rows[entry]] += usage[entry] * rate
    return value, rates, load
