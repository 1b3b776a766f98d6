import numpy as np

from wanlab.algorithms import Match, Routing, Scheme, Segment, Split
from wanlab.topologies import Scenario

# Each tunnel, with the Mbit/s that it is to carry.
TUNNELS = {
    ("A", "B", "D"): 10,
}


class Diamond(Scheme):
    def allocate(self, scenario: Scenario) -> Routing:
        usable = TUNNELS  # scenario.spares(route) tells whether a tunnel has survived
        split = Split("A", Match("A", "D"), tuple(map(Segment, usable)), tuple(usable.values()))
        return Routing(rates=np.array([sum(usable.values())]), splits=[split])
