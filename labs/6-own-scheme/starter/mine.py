import numpy as np

from wanlab.algorithms import Routing, TunnelScheme
from wanlab.topologies import Scenario


class Mine(TunnelScheme):
    """Each flow in turn takes what is left on its first tunnel."""

    def allocate(self, scenario: Scenario) -> Routing:
        tunnels, network = self.tunnels, self.problem.network
        spare = self.problem.capacity_in(scenario)  # per link; zero where it has failed
        wanted = self.problem.demand_in(scenario).copy()  # per flow
        rates = np.zeros(len(tunnels))
        for flow in range(len(wanted)):
            for tunnel in tunnels.of_flow(flow)[:1]:
                links = network.links_along(tunnels.routes[tunnel])
                rates[tunnel] = min(wanted[flow], spare[links].min())
                spare[links] -= rates[tunnel]
                wanted[flow] -= rates[tunnel]
        return tunnels.routing(rates, scenario)
