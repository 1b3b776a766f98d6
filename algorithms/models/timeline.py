"""A timeline as a row of phases, each begun by an event."""

from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Floats
from wanlab.topologies.demands import Demands
from wanlab.topologies.network import Arc
from wanlab.topologies.scenarios import Member, Scenario, whole_and_part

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
    pair_scales: frozenset[tuple[Arc, float]] = frozenset()
    """For the flows between these ends, in the place of that."""
    lost: frozenset[Member] = frozenset()
    """The members that are down, of bundles that still work. `capacity_share` allows for them."""
    withheld: frozenset[Member] = frozenset()
    """Those that the controller is told to do without, since no port goes down for them."""

    @property
    def announced(self) -> "Phase":
        """What the controller cannot learn from the switches' ports."""
        return Phase(
            drained=self.drained,
            demand_scale=self.demand_scale,
            pair_scales=self.pair_scales,
            withheld=self.withheld,
        )

    @property
    def broken(self) -> frozenset[Arc]:
        return self.cut | self.silent

    def scales(self, demands: Demands) -> Floats:
        """Per flow, the factor on its demand."""
        own = dict(self.pair_scales)
        return np.array([own.get(flow.pair, self.demand_scale) for flow in demands])

    def told(self, problem: Problem, down: frozenset[Arc]) -> Scenario:
        """What the controller plans for, given the links that the switches report down."""
        scales = self.scales(problem.demands)
        rates = None if (scales == 1).all() else tuple((problem.demands.rates * scales).tolist())
        failed = frozenset(problem.network.link_index.keys() & (down | self.drained))
        whole, part = whole_and_part(each for each in self.withheld if each.arc not in failed)
        return Scenario(self.event, 1.0, failed | whole, rates, part)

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
        return real, replace(self, drained=frozenset(), withheld=frozenset()).told(problem, self.cut)


@dataclass(frozen=True)
class Script:
    phases: tuple[Phase, ...]
    seconds: float
    delay: float
    """A control-plane round trip: how long after the switches' report the controller acts."""
    controller: str | None = None
    """The node at which the controller sits. With none, it is next to every switch."""
