"""SMORE's online step (Kumar et al., NSDI 2018), which the Flexile paper calls ScenBest."""

from wanlab.algorithms.programs.path_program import PathProgram
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import TunnelScheme
from wanlab.topologies.scenarios import Scenario


class Smore(TunnelScheme):
    """In each scenario, the least peak utilisation; if that is above one, the same loss for a whole class."""

    name = "smore"

    def allocate(self, scenario: Scenario) -> Routing:
        program = PathProgram(self.name, self.problem, scenario)
        lowest = float(program.serve_evenly().min())
        program.spread()
        peak = float(program.lp.values(program.peak)[0])
        # With one class, this is the peak utilisation that the whole demand would cause.
        return program.routing(objective=peak / lowest if lowest > 0 else None)
