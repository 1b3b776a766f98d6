"""Maximum flow over any path (Abuzaid et al., NSDI 2021, Equation 6)."""

from typing import Any

from wanlab.algorithms.any_path.commodities import Commodities
from wanlab.algorithms.any_path.exact import exact_flow
from wanlab.algorithms.any_path.splits import hop_splits
from wanlab.algorithms.models.fluid import fair_rates
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import Scheme
from wanlab.topologies.scenarios import Scenario


class EdgeFlow(Scheme):
    """The largest total flow over any paths, forwarded hop by hop."""

    name = "edge-flow"
    maximizes_flow = True

    def allocate(self, scenario: Scenario) -> Routing:
        network, demands = self.problem.network, self.problem.demands
        demand, capacity = self.problem.demand_in(scenario), self.problem.capacity_in(scenario)
        commodities = Commodities(network, demands)
        found = exact_flow(commodities, commodities.asked(demand), capacity)
        rates = commodities.rates(found.sent, demand)
        splits = hop_splits(commodities, found.on_link, capacity)
        self._proof = {"upper_bound": max(found.bound, float(rates.sum()))}
        fitting = fair_rates(Forwarding(network, demands, Routing(rates, splits)), rates, capacity)
        return Routing(fitting, splits, float(found.sent.sum()))

    def details(self) -> dict[str, Any]:
        return getattr(self, "_proof", {})
