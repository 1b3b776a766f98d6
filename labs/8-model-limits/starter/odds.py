def expected_loss(connections: int, demand: float, share: float, capacities: list[float]) -> float:
    """The share of the demand that is lost in the mean, when it is made of so many equal connections.

    Each takes the first of two paths with the chance `share`. A path drops what is beyond its capacity.
    """
    carried = min(demand * share, capacities[0]) + min(demand * (1 - share), capacities[1])
    return 1 - carried / demand
