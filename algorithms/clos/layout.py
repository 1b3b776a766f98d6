"""The router as a network to emulate.

A trunk is a node, such as `C`, that sends and receives. Each of its links is a node of its own, `C.1`, wired to a
port of an L1 switch. Each link carries its own flows, so ingress is exactly even.
"""

from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from wanlab.algorithms.clos.router import Failure, Wired
from wanlab.common.arrays import Floats
from wanlab.topologies.demands import Flow
from wanlab.topologies.network import Arc, Link, Network
from wanlab.topologies.scenarios import Scenario


def l1_name(switch: int) -> str:
    return f"L1-{switch + 1}"


def l2_name(switch: int) -> str:
    return f"L2-{switch + 1}"


class TrunkLink(NamedTuple):
    switch: int
    trunk: int
    number: int
    """Within its trunk, from one."""
    node: str


class Layout:
    def __init__(self, wired: Wired, link_capacity: float) -> None:
        router = wired.router
        self.wired, self.link_capacity, self.names = wired, link_capacity, router.trunk_names
        self.trunk_links = [
            TrunkLink(switch, trunk, number, f"{name}.{number}")
            for trunk, name in enumerate(self.names)
            for number, switch in enumerate(
                np.repeat(np.arange(router.radix), wired.wiring[:, trunk]).tolist(), 1
            )
        ]
        self.internal_links: dict[tuple[int, int], Arc] = {
            (l1, l2): (l1_name(l1), l2_name(l2))
            for l1, l2 in product(range(router.radix), range(router.ports))
        }
        self.switches = [*map(l1_name, range(router.radix)), *map(l2_name, range(router.ports))]
        self._entrances = [
            (pair, link, target)
            for pair, (source, target) in enumerate(zip(*router.pairs, strict=True))
            for link in self.trunk_links
            if link.trunk == source
        ]

    @cached_property
    def network(self) -> Network:
        router, size = self.wired.router, self.link_capacity
        links = [Link(*arc, size) for arc in self.internal_links.values()]
        for switch, trunk, _, node in self.trunk_links:
            links += [Link(node, l1_name(switch), size), Link(self.names[trunk], node, 4 * size)]
        rows = [
            self.names,
            [link.node for link in sorted(self.trunk_links)],
            [*map(l1_name, range(router.radix))],
            [*map(l2_name, range(router.ports))],
        ]
        places = {
            node: ((place + 0.5) / len(row), float(height))
            for height, row in enumerate(rows)
            for place, node in enumerate(row)
        }
        both_ways = tuple(way for link in links for way in (link, link.reversed()))
        return Network(tuple(places), both_ways, f"Clos router of radix {router.radix}", places)

    @cached_property
    def flows(self) -> list[Flow]:
        """For each pair of trunks, one on each link of the source."""
        return [
            Flow(self.names[link.trunk], self.names[target], 0.0, hosts=(link.number, 1))
            for _, link, target in self._entrances
        ]

    def rates(self, matrix: Floats, scenario: Scenario) -> Floats:
        """Per flow: each pair's traffic, in links, spread over the source's working links."""
        pair = np.array([pair for pair, _, _ in self._entrances])
        working = np.array([self.works(link, scenario) for _, link, _ in self._entrances])
        working |= (np.bincount(pair, working) == 0)[pair]  # with none left, the traffic is still offered
        return self.link_capacity * matrix[pair] * working / np.bincount(pair, working)[pair]

    def works(self, link: TrunkLink, scenario: Scenario) -> bool:
        return scenario.spares((self.names[link.trunk], link.node, l1_name(link.switch)))

    def failure_in(self, scenario: Scenario) -> Failure:
        """A switch counts as failed once all its links are."""
        router, down = self.wired.router, set(map(frozenset, scenario.failed))
        alive = {node for pair in self.network.pairs if frozenset(pair) not in down for node in pair}
        l1 = frozenset(switch for switch in range(router.radix) if l1_name(switch) not in alive)
        l2 = frozenset(switch for switch in range(router.ports) if l2_name(switch) not in alive)
        links = (
            ends
            for ends, arc in self.internal_links.items()
            if frozenset(arc) in down and alive.issuperset(arc)
        )
        lost = (each for each in self.trunk_links if each.switch not in l1 and not self.works(each, scenario))
        return Failure(l1, l2, frozenset(links), tuple(sorted((each.switch, each.trunk) for each in lost)))

    def scenario_of(self, failure: Failure, name: str) -> Scenario:
        dead, lost = {*map(l1_name, failure.l1), *map(l2_name, failure.l2)}, list(failure.trunk_links)
        for switch, trunk, _, node in self.trunk_links:
            if (switch, trunk) in lost:
                lost.remove((switch, trunk))
                dead.add(node)
        cut = [set(self.internal_links[ends]) for ends in failure.links]
        failed = (arc for arc in self.network.link_index if dead & set(arc) or set(arc) in cut)
        return Scenario(name, 0.0, frozenset(failed))
