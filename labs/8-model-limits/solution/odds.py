from math import comb


def expected_loss(connections: int, demand: float, share: float, capacities: list[float]) -> float:
    """The share of the demand that is lost in the mean, when it is made of so many equal connections.

    Each takes the first of two paths with the chance `share`. A path drops what is beyond its capacity.
    """
    carried = 0.0
    for first in range(connections + 1):
        chance = comb(connections, first) * share**first * (1 - share) ** (connections - first)
        load = demand * first / connections
        carried += chance * (min(load, capacities[0]) + min(demand - load, capacities[1]))
    return 1 - carried / demand
