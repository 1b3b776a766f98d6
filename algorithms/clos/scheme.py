"""The router as a network to emulate, and its tables as a routing.

A trunk is a node, such as `C`, that sends and receives. Each of its links is a node of its own, `C.1`, wired to a
port of an L1 switch. Each link carries its own flows, so ingress is exactly even.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from wanlab.algorithms.clos.design import Design
from wanlab.algorithms.clos.router import Failure, Wired
from wanlab.algorithms.clos.wiring import upflow
from wanlab.algorithms.fluid import fair_rates
from wanlab.algorithms.forwarding import Forwarding
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Match, Routing, Segment, Split, Within
from wanlab.algorithms.scheme import Scheme
from wanlab.topologies.demands import Flow
from wanlab.topologies.network import Floats, Link, Network
from wanlab.topologies.scenarios import Scenario


def l1_name(switch: int) -> str:
    return f"L1-{switch + 1}"


def l2_name(switch: int) -> str:
    return f"L2-{switch + 1}"


class Layout:
    def __init__(self, wired: Wired, link_capacity: float) -> None:
        self.wired, self.link_capacity, self.names = wired, link_capacity, wired.router.trunk_names
        self.ports = [
            (f"{name}.{number + 1}", switch, trunk, number + 1)
            for trunk, name in enumerate(self.names)
            for number, switch in enumerate(
                np.repeat(np.arange(wired.router.radix), wired.wiring[:, trunk]).tolist()
            )
        ]
        """Each trunk link's node, L1 switch, trunk, and number in the trunk."""

    @cached_property
    def network(self) -> Network:
        router, size = self.wired.router, self.link_capacity
        links = [Link(l1_name(a), l2_name(b), size) for a in range(router.radix) for b in range(router.ports)]
        for node, switch, trunk, _ in self.ports:
            links += [Link(node, l1_name(switch), size), Link(self.names[trunk], node, 4 * size)]
        by_switch = sorted(self.ports, key=lambda port: port[1:])
        rows = [
            self.names,
            [port[0] for port in by_switch],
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
            Flow(self.names[i], self.names[j], 0.0, hosts=(port[3], 1)) for _, i, j, port in self._entrances()
        ]

    def rates(self, matrix: Floats, scenario: Scenario) -> Floats:
        """Per flow: each pair's traffic, in links, spread over the source's working links."""
        pair = np.array([pair for pair, *_ in self._entrances()])
        working = np.array([self.works(port, scenario) for *_, port in self._entrances()])
        working |= (np.bincount(pair, working) == 0)[pair]  # with none left, the traffic is still offered
        return self.link_capacity * matrix[pair] * working / np.bincount(pair, working)[pair]

    def works(self, port: tuple[str, int, int, int], scenario: Scenario) -> bool:
        return scenario.spares((self.names[port[2]], port[0], l1_name(port[1])))

    def failure_in(self, scenario: Scenario) -> Failure:
        router = self.wired.router
        down = {frozenset(arc) for arc in scenario.failed}
        dead = (
            {
                node
                for node in self.network.nodes
                if all(frozenset(arc) in down for arc in self.network.link_index if node in arc)
            }
            if down
            else set()
        )
        l1 = frozenset(a for a in range(router.radix) if l1_name(a) in dead)
        l2 = frozenset(b for b in range(router.ports) if l2_name(b) in dead)
        links = (
            (a, b) for a in range(router.radix) for b in range(router.ports) if a not in l1 and b not in l2
        )
        ports = sorted(
            (port[1], port[2]) for port in self.ports if port[1] not in l1 and not self.works(port, scenario)
        )
        return Failure(
            l1, l2, frozenset((a, b) for a, b in links if {l1_name(a), l2_name(b)} in down), tuple(ports)
        )

    def scenario_of(self, failure: Failure, name: str) -> Scenario:
        dead, lost = {*map(l1_name, failure.l1), *map(l2_name, failure.l2)}, list(failure.trunk_links)
        for node, switch, trunk, _ in self.ports:
            if (switch, trunk) in lost:
                lost.remove((switch, trunk))
                dead.add(node)
        cut = [{l1_name(a), l2_name(b)} for a, b in failure.links]
        return Scenario(
            name, 0.0, frozenset(arc for arc in self.network.link_index if dead & set(arc) or set(arc) in cut)
        )

    def _entrances(self) -> Iterator[tuple[int, int, int, tuple[str, int, int, int]]]:
        pairs = enumerate(zip(*self.wired.router.pairs, strict=True))
        return ((pair, i, j, port) for pair, (i, j) in pairs for port in self.ports if port[2] == i)


class ClosScheme(Scheme):
    """Early forwarding and a multipath group for each pair of trunks, on every switch."""

    name = "clos"

    def __init__(self, design: Design, layout: Layout) -> None:
        self.design, self.layout = design, layout

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        for scenario in problem.scenarios:
            self.design.tables(self.layout.failure_in(scenario))

    def allocate(self, scenario: Scenario) -> Routing:
        problem, failure = self.problem, self.layout.failure_in(scenario)
        splits = [*self._edge_splits(), *self._switch_splits(failure, scenario)]
        demand = problem.demand_in(scenario)
        forwarding = Forwarding(problem.network, problem.demands, Routing(demand, splits))
        return Routing(
            fair_rates(forwarding, demand, problem.capacity_in(scenario)),
            splits,
            self.design.capacity(failure),
        )

    def details(self) -> dict[str, Any]:
        wired = self.design.wired
        failures = {each.name: self.layout.failure_in(each) for each in self.problem.scenarios}
        return {
            "wiring": wired.wiring.tolist(),
            "upflow": upflow(wired),
            "effective_capacity": min(map(self.design.capacity, failures.values())),
            "max_table_entries": max(
                self.design.tables(f).most_entries(wired.after(f)) for f in failures.values()
            ),
        }

    def _edge_splits(self) -> Iterator[Split]:
        names = self.layout.names
        for node, switch, trunk, number in self.layout.ports:
            yield _only_way(node, Match(), l1_name(switch))
            yield _only_way(node, Match(target=names[trunk]), names[trunk])
            for target in names.replace(names[trunk], ""):
                yield _only_way(
                    names[trunk], Match(names[trunk], target, within=Within.exactly((number, 1))), node
                )

    def _switch_splits(self, failure: Failure, scenario: Scenario) -> Iterator[Split]:
        tables, layout, router = self.design.tables(failure), self.layout, self.design.wired.router
        exits = [port for port in layout.ports if layout.works(port, scenario)]
        for pair, (i, j) in enumerate(zip(*router.pairs, strict=True)):
            weights: dict[str, dict[str, int]] = {}
            for a, b in np.argwhere(tables.up[pair]):
                weights.setdefault(l1_name(a), {})[l2_name(b)] = tables.up[pair, a, b]
            for a, b in np.argwhere(tables.down[pair]):
                weights.setdefault(l2_name(b), {})[l1_name(a)] = tables.down[pair, a, b]
            for node, switch, trunk, _ in exits:
                if trunk == j:
                    weights.setdefault(l1_name(switch), {})[node] = tables.out[pair, switch]
            for node, ways in weights.items():
                segments = tuple(Segment((node, onward)) for onward in ways)
                yield Split(
                    node, Match(layout.names[i], layout.names[j]), segments, tuple(map(float, ways.values()))
                )


def _only_way(node: str, match: Match, onward: str) -> Split:
    return Split(node, match, (Segment((node, onward)),), (1.0,))
