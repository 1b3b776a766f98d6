import numpy as np

from wanlab.algorithms import Match, Routing, Scheme, Segment, Split
from wanlab.topologies import Scenario

TUNNELS = [("A", "B", "D"), ("A", "C", "D")]


class Diamond(Scheme):
    def allocate(self, scenario: Scenario) -> Routing:
        capacity, network = self.problem.capacity_in(scenario), self.problem.network
        room = {route: capacity[network.links_along(route)].min() for route in TUNNELS}
        usable = {route: rate for route, rate in room.items() if rate}
        split = Split("A", Match("A", "D"), tuple(map(Segment, usable)), tuple(usable.values()))
        admitted = min(sum(usable.values()), self.problem.demand_in(scenario)[0])
        return Routing(rates=np.array([admitted]), splits=[split])
