"""A timeline as a row of phases, each begun by an event."""

from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Floats
from wanlab.topologies.network import Arc
from wanlab.topologies.scenarios import Scenario

ReactionName: TypeAlias = Literal["none", "local", "rescale", "recompute"]


@dataclass(frozen=True)
class Phase:
    at: float = 0.0
    event: str = "start"
    cut: frozenset[Arc] = frozenset()
    silent: frozenset[Arc] = frozenset()
    """Up, but dropping everything."""
    drained: frozenset[Arc] = frozenset()
    """Working, but the operator has asked the controller to move traffic off them."""
    capacity_share: dict[Arc, float] = field(default_factory=dict)
    demand_scale: float = 1.0

    @property
    def broken(self) -> frozenset[Arc]:
        return self.cut | self.silent

    def told(self, problem: Problem, down: frozenset[Arc]) -> Scenario:
        """What the controller plans for, given the links that the switches report down."""
        rates = (
            None if self.demand_scale == 1 else tuple((problem.demands.rates * self.demand_scale).tolist())
        )
        return Scenario(
            self.event, 1.0, frozenset(problem.network.link_index.keys() & (down | self.drained)), rates
        )

    def capacities(self, problem: Problem) -> Floats:
        """Of the links' shapers. A cut link keeps its own, for when it returns."""
        shares = [
            0.0 if link.arc in self.silent else self.capacity_share.get(link.arc, 1.0)
            for link in problem.network.links
        ]
        return problem.network.capacities * np.array(shares)

    def truth(self, problem: Problem) -> tuple[Problem, Scenario]:
        """The network as it really is."""
        real = replace(problem, network=problem.network.with_capacities(self.capacities(problem)))
        return real, replace(self, drained=frozenset()).told(problem, self.cut)


@dataclass(frozen=True)
class Script:
    phases: tuple[Phase, ...]
    seconds: float
    delay: float
    """A control-plane round trip: how long after the switches' report the controller acts."""
    controller: str | None = None
    """The node at which the controller sits. With none, it is next to every switch."""
