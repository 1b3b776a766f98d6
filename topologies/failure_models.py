"""Sets of scenarios made from the things that can fail."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from wanlab.common.errors import InputError
from wanlab.topologies.network import Circuit, Network
from wanlab.topologies.opened import OpenedNetwork
from wanlab.topologies.routes import number_of
from wanlab.topologies.scenarios import (
    PROBABILITY_SLACK,
    NamedLink,
    Risk,
    Scenario,
    checked_scenarios,
    scenario_of,
)

DEFAULT_CUTOFF = 1e-6
MAX_SCENARIOS = 100_000


def link_risks(network: Network) -> list[Risk]:
    """One for each circuit: a link, or a member of a bundle."""
    return [Risk.of_link(network, *link) for link in circuits_by_name(network)]


def circuits_by_name(network: Network) -> dict[NamedLink, Circuit]:
    """Where its two directions differ, a circuit is as often down as the worse, and in the groups of both."""
    if isinstance(network, OpenedNetwork):
        return circuits_by_name(network.wan) | {(*pair, 1): Circuit() for pair in network.internal_pairs()}
    found: dict[NamedLink, Circuit] = {}
    for pair in network.pairs:
        ways = [
            arc for arc in (pair, pair[::-1]) if arc in network.link_index and network.hosts.isdisjoint(arc)
        ]
        for place, both in enumerate(zip_longest(*map(network.circuits_of, ways))):
            own = [each for each in both if each is not None]
            outage = max((each.outage for each in own if each.outage is not None), default=None)
            groups = dict.fromkeys(group for each in own for group in each.groups)
            found[*pair, number_of(pair) + place] = Circuit(own[0].share, outage, tuple(groups))
    return found


def node_risks(network: Network) -> list[Risk]:
    gone = (
        set(network.router_of).difference(*network.link_index)
        if isinstance(network, OpenedNetwork)
        else set()
    )
    return [
        Risk.of_node(network, node)
        for node in network.nodes
        if node not in network.hosts and node not in gone
    ]


def switch_risks(network: Network) -> list[Risk]:
    """Of the switches inside routers, but for those that have failed for good."""
    switches = network.router_of if isinstance(network, OpenedNetwork) else ()
    return [risk for each in switches if (risk := Risk.of_node(network, each)).arcs]


def listed_scenarios(listed: Sequence[tuple[Scenario, float | None]]) -> tuple[Scenario, ...]:
    """Scenarios with the probabilities beside them.

    The intact network is added unless it is listed. It shares the probability that is
    left over, evenly, with the scenarios that state none.
    """
    left = 1 - sum(stated or 0.0 for _, stated in listed)
    if left > PROBABILITY_SLACK and all(scenario.rates or not scenario.is_intact for scenario, _ in listed):
        listed = [(Scenario(), None), *listed]
    share = max(left, 0.0) / max(1, sum(stated is None for _, stated in listed))
    return checked_scenarios(
        replace(scenario, probability=share if stated is None else stated) for scenario, stated in listed
    )


def single_failures(risks: Sequence[Risk], probability: float | None = None) -> tuple[Scenario, ...]:
    """The intact network and each risk alone; all equally likely, unless each failure has `probability`."""
    return listed_scenarios([(scenario_of([risk], 0.0), probability) for risk in risks])


def weibull_probabilities(
    count: int, median: float = 0.001, shape: float = 0.8, seed: int = 1
) -> list[float]:
    """Failure probabilities as Teavar and Flexile draw them, capped at one half."""
    scale = median / math.log(2) ** (1 / shape)
    return np.minimum(scale * np.random.default_rng(seed).weibull(shape, count), 0.5).tolist()


def independent_failures(
    risks: Sequence[Risk], probabilities: Sequence[float], cutoff: float = DEFAULT_CUTOFF
) -> tuple[Scenario, ...]:
    """Every combination of independent risks at least as probable as `cutoff`, likeliest first."""
    if not all(0 <= probability <= 0.5 for probability in probabilities):
        raise InputError("an independent failure needs a probability from 0 to 0.5")
    # With odds falling and at most one, a combination under the cut-off has no likelier extension.
    ranked = sorted(zip((p / (1 - p) for p in probabilities), risks, strict=True), key=lambda pair: -pair[0])
    intact = math.prod(1 - probability for probability in probabilities)
    if intact < cutoff:
        raise InputError(
            f"no scenario is as probable as the cutoff {cutoff:g}; lower it, or the probabilities of failure"
        )
    found: list[tuple[float, tuple[int, ...]]] = [(intact, ())]
    for probability, struck in found:
        for index in range(struck[-1] + 1 if struck else 0, len(ranked)):
            if probability * ranked[index][0] < cutoff:
                break
            found.append((probability * ranked[index][0], (*struck, index)))
        if len(found) > MAX_SCENARIOS:
            raise InputError(f"more than {MAX_SCENARIOS:,} scenarios pass the cutoff {cutoff:g}; raise it")
    found.sort(key=lambda entry: -entry[0])
    return checked_scenarios(scenario_of([ranked[i][1] for i in struck], p) for p, struck in found)
