import numpy as np

from wanlab.algorithms import Routing, TunnelScheme
from wanlab.topologies import Scenario


class Mine(TunnelScheme):
    """Short tunnels are filled first, because they use the least capacity for what they carry."""

    def allocate(self, scenario: Scenario) -> Routing:
        tunnels, network = self.tunnels, self.problem.network
        spare = self.problem.capacity_in(scenario)  # per link; zero where it has failed
        wanted = self.problem.demand_in(scenario).copy()  # per flow
        rates = np.zeros(len(tunnels))
        for tunnel in np.argsort(tunnels.hops, kind="stable"):
            flow, links = tunnels.flow_of[tunnel], network.links_along(tunnels.routes[tunnel])
            rates[tunnel] = min(wanted[flow], spare[links].min())
            spare[links] -= rates[tunnel]
            wanted[flow] -= rates[tunnel]
        return tunnels.routing(rates, scenario)
