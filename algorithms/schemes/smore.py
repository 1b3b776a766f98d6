"""SMORE's online step (Kumar et al., NSDI 2018), which the Flexile paper calls ScenBest."""

import numpy as np

from wanlab.algorithms.linear import grouping
from wanlab.algorithms.path_program import PathProgram
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import TunnelScheme
from wanlab.topologies.scenarios import Scenario


class Smore(TunnelScheme):
    """In each scenario, the least peak utilisation; if that is above one, the same loss for a whole class."""

    name = "smore"

    def allocate(self, scenario: Scenario) -> Routing:
        demands = self.problem.demands
        program = PathProgram(self.name, self.problem, scenario)
        lp, connected = program.lp, program.connected
        level = lp.variables(len(demands.classes), upper=1)
        # Each connected flow gets its class's share. The others lose everything, and bind no one.
        of_class = grouping(demands.class_of, len(demands.classes), connected).T
        lp.constrain([(program.tunnels.by_flow, program.share), (-of_class, level)], 0, 0)
        lp.maximize((np.array([each.weight for each in demands.classes]), level))
        lowest = float(lp.values(level).min())
        program.spread()
        peak = float(lp.values(program.peak)[0])
        # With one class, this is the peak utilisation that the whole demand would cause.
        return program.routing(objective=peak / lowest if lowest > 0 else None)
