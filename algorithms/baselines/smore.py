"""SMORE's online step (Kumar et al., NSDI 2018), which the Flexile paper calls ScenBest."""

from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.by_limits import LimitedSharing, balancer_for
from wanlab.algorithms.programs.path_program import PathProgram
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import TunnelScheme
from wanlab.topologies.scenarios import Scenario


class Smore(TunnelScheme):
    """In each scenario, the least peak utilisation; if that is above one, the same loss for a whole class."""

    name = "smore"

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        self._balancer = balancer_for(problem)

    def allocate(self, scenario: Scenario) -> Routing:
        program = (
            LimitedSharing(self._balancer, self.problem, scenario)
            if self._balancer
            else PathProgram(self.name, self.problem, scenario)
        )
        lowest = float(program.serve_evenly().min())
        peak = program.spread()
        # With one class, this is the peak utilisation that the whole demand would cause.
        return program.routing(objective=peak / lowest if lowest > 0 else None)
