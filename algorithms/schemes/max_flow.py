"""The path form of maximum multi-commodity flow (Abuzaid et al., NSDI 2021, Equation 2)."""

from wanlab.algorithms.linear import LinearProgram
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import TunnelScheme
from wanlab.topologies.scenarios import Scenario


class MaxFlow(TunnelScheme):
    """The largest total flow over the tunnels; PF4 on the default ones."""

    name = "max-flow"

    def allocate(self, scenario: Scenario) -> Routing:
        tunnels, demand = self.tunnels, self.problem.demand_in(scenario)
        lp = LinearProgram(self.name)
        share = lp.variables(len(tunnels), upper=tunnels.alive(scenario))
        lp.constrain([(tunnels.by_flow, share)], upper=1)  # flow below volume
        lp.constrain([(tunnels.utilization(demand), share)], upper=1)  # flow below capacity
        unit = float(demand.mean()) or 1.0
        total = unit * lp.maximize((demand[tunnels.flow_of] / unit, share), method="interior")
        return tunnels.routing_from_shares(lp.values(share), demand, scenario, total)
