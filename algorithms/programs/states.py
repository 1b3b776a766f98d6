"""A problem's scenarios as offline steps need them: merged where they are alike, and as matrices."""

from dataclasses import replace

import numpy as np

from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Flags, Floats
from wanlab.topologies.scenarios import PROBABILITY_SLACK, Scenario

PROBABILITY_SCALE = 1e5
"""Rows of probabilities are multiplied by this, or the solver's tolerance would swallow rare scenarios."""


class States:
    """Scenarios with the same failures and demands are one state: online, they cannot be told apart.

    Matrices have a row per state and a column per flow, link or tunnel.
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
        self.demand: Floats = np.array([problem.demand_in(each) for each in self.scenarios])
        self.idle: Flags = self.demand == 0
        network = problem.network
        self.link_shares: Floats = np.array([each.shares(network) for each in self.scenarios])
        """Of each link's capacity, what works."""
        self.link_shares *= network.capacities > 0
        self.live_tunnels: Flags = np.array([problem.tunnels.alive(each) for each in self.scenarios])
        self.connected: Flags = (problem.tunnels.by_flow @ self.live_tunnels.T > 0).T & ~self.idle
        """Whether the flow asks for something, and has a tunnel for it."""
        self.betas: Floats = np.array([each.beta for each in problem.demands.classes])[
            problem.demands.class_of
        ]
        self.spare: Floats = (
            self.probabilities @ (self.connected | self.idle) - self.betas + PROBABILITY_SLACK / 2
        )
        """Per flow, the probability that it can afford to lose in. Below zero, its target is out of reach."""

    def __len__(self) -> int:
        return len(self.scenarios)

    def index_of(self, scenario: Scenario) -> int | None:
        return self._index.get(scenario.state)
