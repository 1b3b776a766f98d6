import numpy as np

from wanlab.algorithms import Match, Routing, Scheme, Segment, Split
from wanlab.topologies import Scenario

# Each tunnel, with the Mbit/s that it is to carry.
TUNNELS = {
    ("A", "B", "D"): 10,
    ("A", "C", "D"): 5,
}


class Diamond(Scheme):
    def allocate(self, scenario: Scenario) -> Routing:
        usable = {route: rate for route, rate in TUNNELS.items() if scenario.spares(route)}
        split = Split("A", Match("A", "D"), tuple(map(Segment, usable)), tuple(usable.values()))
        return Routing(rates=np.array([sum(usable.values())]), splits=[split])
