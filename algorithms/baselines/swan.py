"""SWAN (Hong et al., SIGCOMM 2013): class by class, each on the capacity that those before it left."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wanlab.algorithms.programs.path_program import PathProgram
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import TunnelScheme
from wanlab.common.arrays import Flags, Floats
from wanlab.topologies.scenarios import Scenario

_MAX_DOUBLINGS = 20


@dataclass(eq=False)
class _Swan(TunnelScheme):
    higher_classes: Literal["shortest", "longest"] = "shortest"
    """The tunnels that a class prefers when lower classes come after it. The paper leaves that open."""

    def allocate(self, scenario: Scenario) -> Routing:
        program, demands = PathProgram(self.name, self.problem, scenario), self.problem.demands
        lp = program.lp
        lp.bound_rows(program.demand_rows, upper=0)
        for each in demands.classes:
            flows = demands.in_class(each) & program.connected & (program.demand > 0)
            if not flows.any():
                continue
            is_long = self.higher_classes == "longest" and each is not demands.classes[-1]
            if is_long or not program.serves_in_full(flows):
                self._serve(program, flows)
                served = program.served()[flows]
                lp.bound_rows(program.demand_rows[flows], served, served)
                (program.lengthen if is_long else program.shorten)()
            # The class's routes are now fixed, not just its rates.
            routed = program.share[flows[self.tunnels.flow_of]]
            shares = lp.values(routed)
            lp.bound(routed, shares, shares)
        program.shorten()
        return program.routing(float(program.served() @ program.demand))

    @abstractmethod
    def _serve(self, program: PathProgram, flows: Flags) -> None: ...

    def _most_flow(
        self, program: PathProgram, flows: Flags, least: Floats | float, most: Floats | float
    ) -> None:
        program.lp.bound_rows(program.demand_rows[flows], least, most)
        worth = program.demand * flows / program.demand[flows].mean()
        program.refine(worth[self.tunnels.flow_of], program.share)


class SwanThroughput(_Swan):
    """The largest total flow for each class in turn."""

    name = "swan-throughput"
    maximizes_flow = True

    def _serve(self, program: PathProgram, flows: Flags) -> None:
        self._most_flow(program, flows, 0.0, 1.0)


class SwanMaxMin(_Swan):
    """Approximate max-min fairness on rates for each class in turn, by doubling a cap."""

    name = "swan-maxmin"

    def _serve(self, program: PathProgram, flows: Flags) -> None:
        demand = program.demand[flows]
        # A first cap that every flow can reach, so that none is starved in the first round.
        capacities = self.problem.network.capacities
        cap = max(
            min(demand.min(), capacities[capacities > 0].min() / len(demand)),
            demand.max() / 2**_MAX_DOUBLINGS,
        )
        served, rising = np.zeros(len(demand)), np.ones(len(demand), dtype=bool)
        while rising.any():
            most = np.where(rising, np.minimum(cap / demand, 1), served)
            self._most_flow(program, flows, served, most)
            served = program.served()[flows]
            rising &= (served >= most * (1 - 1e-6)) & (most < 1)
            cap *= 2
