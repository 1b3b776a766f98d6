"""The interface of a traffic-engineering scheme."""

import dataclasses
from abc import ABC, abstractmethod
from typing import Any, ClassVar

from wanlab.algorithms.paths.graph import connected_flows
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing
from wanlab.common.arrays import Flags
from wanlab.topologies.scenarios import Scenario


class Scheme(ABC):
    """An offline step, once per problem, and an online step, once per scenario.

    A scheme with options is a dataclass; its fields are what an experiment file may set.
    """

    name: ClassVar[str]
    maximizes_flow: ClassVar[bool] = False
    """If so, the summary sets its total flow beside a bound on what any routing could carry."""
    problem: Problem

    def prepare(self, problem: Problem) -> None:
        """The offline step. An override calls this first."""
        self.problem = problem

    @abstractmethod
    def allocate(self, scenario: Scenario) -> Routing:
        """The online step. The answer should not depend on which scenarios came before."""

    def connected(self, scenario: Scenario) -> Flags:
        """Per flow, whether this scheme has any path for it."""
        return connected_flows(self.problem.network, self.problem.demands, scenario)

    def warnings(self) -> list[str]:
        """What the user should know about the offline step, such as a time limit that was hit."""
        return []

    def details(self) -> dict[str, Any]:
        """Further findings for the summary, as JSON values."""
        return {}


class TunnelScheme(Scheme):
    """A scheme that divides each flow over the problem's tunnels."""

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        self.tunnels = problem.tunnels

    def connected(self, scenario: Scenario) -> Flags:
        return self.tunnels.connected(scenario)


def options_of(scheme: Scheme) -> dict[str, Any]:
    if not dataclasses.is_dataclass(scheme):
        return {}
    return {field.name: getattr(scheme, field.name) for field in dataclasses.fields(scheme) if field.init}
