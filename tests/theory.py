"""What queueing theory and the literature say. Nothing here comes from wanlab."""

import math

import numpy as np


def md1k_loss(load, places):
    """M/D/1/K, from the chain embedded at departures (Gross and Harris, Fundamentals of Queueing Theory, M/G/1/K)."""
    arrivals = [math.exp(-load) * load**count / math.factorial(count) for count in range(places)]
    chain = np.zeros((places, places))
    for left in range(places):
        first = max(left - 1, 0)
        chain[left, first:-1] = arrivals[: places - 1 - first]
        chain[left, -1] = 1 - chain[left].sum()
    balance = np.vstack([(chain.T - np.eye(places))[:-1], np.ones(places)])
    empty = np.linalg.solve(balance, np.eye(places)[-1])[0]
    return 1 - 1 / (empty + load)


def mathis_megabits(round_trip, loss, segment_bytes=1400):
    """Mathis, Semke, Mahdavi and Ott, Computer Communication Review 1997."""
    return 8 * segment_bytes / round_trip * math.sqrt(1.5 / loss) / 1e6
