"""Failure scenarios: disjoint states of the network, each with its probability."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from wanlab.common.arrays import Flags, Floats
from wanlab.common.errors import InputError
from wanlab.topologies.network import Network
from wanlab.topologies.opened import OpenedNetwork
from wanlab.topologies.routes import Arc, Route, arcs_along, number_of

NamedLink: TypeAlias = tuple[str, str, int | None]
"""Two nodes, and the number of one circuit between them if not all are meant."""
NO_FAILURE = "none"
PROBABILITY_SLACK = 1e-9
"""Sums of probabilities are compared with this much room for rounding."""


class Member(NamedTuple):
    """One direction of one circuit. A link that is no bundle is its own only member."""

    arc: Arc
    number: int
    """Among the circuits between its two nodes, from 1."""
    share: float
    of: int
    """Its part of the link's capacity, and how many members the link has."""


def members_of(network: Network, arcs: Iterable[Arc]) -> frozenset[Member]:
    return frozenset(
        Member(arc, number_of(arc) + place, circuit.share, len(own))
        for arc in arcs
        for own in [network.circuits_of(arc)]
        for place, circuit in enumerate(own)
    )


def whole_and_part(members: Iterable[Member]) -> tuple[frozenset[Arc], frozenset[Member]]:
    """The links of which these are all the members, and the members that leave others in their bundle."""
    own = frozenset(members)
    counts = Counter(each.arc for each in own)
    part = frozenset(each for each in own if counts[each.arc] < each.of)
    return frozenset(each.arc for each in own - part), part


def as_opened(
    network: OpenedNetwork, arcs: frozenset[Arc], members: frozenset[Member]
) -> tuple[frozenset[Arc], frozenset[Member]]:
    """A failure of the WAN, as that of its real links. The members of a bundle take a trunk's links in turn."""
    in_trunks = {each for each in members if each.arc in network.trunks}
    parts = [
        *(part for arc in arcs for part in network.parts_of(arc)),
        *(p for each in in_trunks for p in network.parts_of(each.arc)[each.number - 1 :: each.of]),
    ]
    return frozenset(network.link_index.keys() & parts), members - in_trunks


@dataclass(frozen=True)
class Scenario:
    """`failed` holds every direction that is down. A failed node takes all its links with it."""

    name: str = NO_FAILURE
    probability: float = 1.0
    failed: frozenset[Arc] = frozenset()
    rates: tuple[float, ...] | None = field(default=None, repr=False)
    """Each flow's demand, if this scenario has a traffic matrix of its own."""
    members: frozenset[Member] = field(default=frozenset(), repr=False)
    """Those that are down, of bundles that still work."""

    @cached_property
    def kept(self) -> Mapping[Arc, float]:
        """For each of those bundles, the share of its capacity that is left."""
        left: dict[Arc, float] = {}
        for each in sorted(self.members):
            left[each.arc] = left.get(each.arc, 1.0) - each.share
        return {arc: share if share > 1e-12 else 0.0 for arc, share in left.items()}

    @property
    def is_intact(self) -> bool:
        return not (self.failed or self.members)

    @property
    def state(self) -> object:
        """Equal for scenarios that differ only in name and probability."""
        return self.failed, self.rates, frozenset(self.kept.items())

    def alive(self, network: Network) -> Flags:
        """Per link, whether it works."""
        return self.shares(network) > 0

    def shares(self, network: Network) -> Floats:
        """Per link, the share of its capacity that works."""
        shares = np.ones(len(network.links))
        shares[[network.link_index[arc] for arc in self.kept]] = list(self.kept.values())
        shares[[network.link_index[arc] for arc in self.failed]] = 0.0
        return shares

    def spares(self, route: Route) -> bool:
        return self.failed.isdisjoint(arcs_along(route))


@dataclass(frozen=True)
class Risk:
    """What fails as one: a link, a member of a bundle, a node or a shared-risk group."""

    name: str
    arcs: frozenset[Arc]
    members: frozenset[Member] = frozenset()
    """Of bundles that it does not take whole."""

    @classmethod
    def of_link(cls, network: Network, one: str, other: str, number: int | None = None) -> "Risk":
        """All that joins two nodes, or only the circuit with this number. They are counted from 1, as listed."""
        if isinstance(network, OpenedNetwork) and {one, other} <= network.wan.node_index.keys():
            whole = cls.of_link(network.wan, one, other, number)
            return cls(whole.name, *as_opened(network, whole.arcs, whole.members))
        arcs = network.arcs_between(one, other)
        if number is None:
            return cls(f"{one}-{other}", arcs)
        members = members_of(network, arcs)
        if not 1 <= number <= (count := max(each.number for each in members)):
            raise InputError(
                f"there is no link {number} between {one!r} and {other!r}: they have {count}, counted from 1"
            )
        name = f"{one}-{other}" + f" #{number}" * (count > 1)
        return cls(name, *whole_and_part(each for each in members if each.number == number))

    @classmethod
    def of_node(cls, network: Network, node: str) -> "Risk":
        return cls(f"node {node}", network.arcs_at(node))

    @classmethod
    def of_group(cls, network: Network, name: str, links: Iterable[Arc | NamedLink]) -> "Risk":
        together = scenario_of([cls.of_link(network, *link) for link in links], 0.0)
        return cls(name, together.failed, together.members)

    def all_members(self, network: Network) -> frozenset[Member]:
        return self.members | members_of(network, self.arcs)


def scenario_of(risks: Sequence[Risk], probability: float) -> Scenario:
    """The scenario in which just these risks have struck."""
    name = " + ".join(risk.name for risk in risks) or NO_FAILURE
    failed = frozenset(arc for risk in risks for arc in risk.arcs)
    if not any(risk.members for risk in risks):
        return Scenario(name, probability, failed)
    whole, part = whole_and_part(each for risk in risks for each in risk.members if each.arc not in failed)
    return Scenario(name, probability, failed | whole, members=part)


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
