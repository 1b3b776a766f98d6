"""A problem's scenarios as offline steps need them: merged where they are alike, and as matrices."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from wanlab.algorithms.models.percentile import chance_of, flow_loss
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.by_limits import balancer_for
from wanlab.algorithms.programs.least_peak import Balancer
from wanlab.common.arrays import Flags, Floats
from wanlab.topologies.scenarios import PROBABILITY_SLACK, Scenario

PROBABILITY_SCALE = 1e5
"""Rows of probabilities are multiplied by this, or the solver's tolerance would swallow rare scenarios."""


class States:
    """Scenarios with the same failures and demands are one state: online, they cannot be told apart.

    Matrices have a row per state and a column per flow or link.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        merged: dict[object, Scenario] = {}
        for scenario in problem.scenarios:
            earlier = merged.get(scenario.state, replace(scenario, probability=0.0))
            merged[scenario.state] = replace(earlier, probability=earlier.probability + scenario.probability)
        self.scenarios = list(merged.values())
        self._index = {state: index for index, state in enumerate(merged)}
        self.probabilities: Floats = np.array([each.probability for each in self.scenarios])
        self.uncovered = max(0.0, 1 - float(self.probabilities.sum()))
        # Thousands of states by thousands of flows take gigabytes, so equal rows are kept once.
        own = self.scenarios if any(each.rates for each in self.scenarios) else self.scenarios[:1]
        rates, shape = np.array([problem.demand_in(each) for each in own]), (len(self), len(problem.demands))
        self.demand: Floats = np.broadcast_to(rates, shape)
        self.idle: Flags = np.broadcast_to(rates == 0, shape)
        self.no_floors: Floats = np.broadcast_to(0.0, shape)
        network = problem.network
        self.link_shares: Floats = np.array([each.shares(network) for each in self.scenarios])
        """Of each link's capacity, what works."""
        self.link_shares *= network.capacities > 0
        self.connected: Flags = (
            np.array([problem.tunnels.connected(each) for each in self.scenarios]) & ~self.idle
        )
        """Whether the flow asks for something, and has a tunnel for it."""
        self.betas: Floats = np.array([each.beta for each in problem.demands.classes])[
            problem.demands.class_of
        ]
        self.spare: Floats = self.chance_of(self.connected | self.idle) - self.betas + PROBABILITY_SLACK / 2
        """Per flow, the probability that it can afford to lose in. Below zero, its target is out of reach."""

    def __len__(self) -> int:
        return len(self.scenarios)

    def index_of(self, scenario: Scenario) -> int | None:
        return self._index.get(scenario.state)

    def live_tunnels(self, state: int) -> Flags:
        return self.problem.tunnels.alive(self.scenarios[state])

    def chance_of(self, flags: Flags) -> Floats:
        return chance_of(flags, self.probabilities)

    @cached_property
    def balancer(self) -> Balancer | None:
        return balancer_for(self.problem, heeds_loss=True)

    @cached_property
    def random_loss(self) -> Floats:
        """What a connected flow loses on its best tunnel, however much room there is."""
        if not self.problem.network.losses.any():
            return self.no_floors
        return (
            1 - np.array([self.problem.tunnels.best_survival(each) for each in self.scenarios])
        ) * self.connected

    @cached_property
    def least_losses(self) -> Floats:
        """Per class, the PercLoss that random loss alone gives the flows whose target is within reach."""
        demands = self.problem.demands
        least = np.zeros(len(demands.classes))
        for index, each in enumerate(demands.classes) if self.problem.network.losses.any() else ():
            own = demands.in_class(each) & (self.spare >= 0)
            losses = np.where(self.connected | self.idle, self.random_loss, 1)[:, own]
            least[index] = flow_loss(losses, self.probabilities, each.beta).max(initial=0)
        return least
