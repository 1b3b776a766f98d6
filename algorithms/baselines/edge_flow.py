"""Maximum flow over any path (Abuzaid et al., NSDI 2021, Equation 6)."""

from typing import Any

from wanlab.algorithms.any_path.commodities import Commodities
from wanlab.algorithms.any_path.exact import exact_routing
from wanlab.algorithms.by_class import class_by_class
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import Scheme
from wanlab.topologies.scenarios import Scenario


class EdgeFlow(Scheme):
    """The largest total flow over any paths, forwarded hop by hop."""

    name = "edge-flow"
    maximizes_flow = True

    @class_by_class
    def allocate(self, scenario: Scenario) -> Routing:
        problem = self.problem
        commodities = Commodities(problem.network, problem.demands)
        routing, bound = exact_routing(
            commodities, problem.demand_in(scenario), problem.capacity_in(scenario)
        )
        self._proof = {"upper_bound": bound}
        return routing

    def details(self) -> dict[str, Any]:
        return getattr(self, "_proof", {})
