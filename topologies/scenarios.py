"""Failure scenarios: disjoint states of the network, each with its probability."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from wanlab.common.arrays import Flags
from wanlab.common.errors import InputError
from wanlab.topologies.network import Arc, Network, Route

NO_FAILURE = "none"
PROBABILITY_SLACK = 1e-9
"""Sums of probabilities are compared with this much room for rounding."""


@dataclass(frozen=True)
class Scenario:
    """`failed` holds every direction that is down. A failed node takes all its links with it."""

    name: str = NO_FAILURE
    probability: float = 1.0
    failed: frozenset[Arc] = frozenset()
    rates: tuple[float, ...] | None = field(default=None, repr=False)
    """Each flow's demand, if this scenario has a traffic matrix of its own."""

    @property
    def state(self) -> object:
        """Equal for scenarios that differ only in name and probability."""
        return self.failed, self.rates

    def alive(self, network: Network) -> Flags:
        """Per link, whether it works."""
        alive = np.ones(len(network.links), dtype=bool)
        alive[[network.link_index[arc] for arc in self.failed]] = False
        return alive

    def spares(self, route: Route) -> bool:
        return self.failed.isdisjoint(pairwise(route))


@dataclass(frozen=True)
class Risk:
    """What fails as one: a link, a node or a shared-risk group."""

    name: str
    arcs: frozenset[Arc]

    @classmethod
    def of_link(cls, network: Network, one: str, other: str) -> "Risk":
        return cls(f"{one}-{other}", network.arcs_between(one, other))

    @classmethod
    def of_node(cls, network: Network, node: str) -> "Risk":
        network.require_node(node)
        return cls(f"node {node}", frozenset(arc for arc in network.link_index if node in arc))

    @classmethod
    def of_group(cls, network: Network, name: str, links: Iterable[Arc]) -> "Risk":
        return cls(name, frozenset(arc for link in links for arc in network.arcs_between(*link)))


def scenario_of(risks: Sequence[Risk], probability: float) -> Scenario:
    """The scenario in which just these risks have struck."""
    name = " + ".join(risk.name for risk in risks) or NO_FAILURE
    return Scenario(name, probability, frozenset(arc for risk in risks for arc in risk.arcs))


def checked_scenarios(scenarios: Iterable[Scenario]) -> tuple[Scenario, ...]:
    """Give scenarios unique names, and refuse probabilities that sum to more than one."""
    named: dict[str, Scenario] = {}
    for scenario in scenarios:
        name, copy = scenario.name, 1
        while name in named:
            copy += 1
            name = f"{scenario.name} ({copy})"
        named[name] = replace(scenario, name=name)
    if not named:
        raise InputError("there is no scenario")
    total = sum(scenario.probability for scenario in named.values())
    if total > 1 + 1e-6:  # files round their probabilities
        raise InputError(f"the scenarios' probabilities sum to {total:.8g}, which is above one")
    return tuple(named.values())
