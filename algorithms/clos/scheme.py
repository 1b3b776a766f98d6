"""A router's tables as a routing on its layout."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wanlab.algorithms.clos.design import Design
from wanlab.algorithms.clos.layout import Layout, l1_name, l2_name
from wanlab.algorithms.clos.router import Failure
from wanlab.algorithms.clos.wiring import upflow
from wanlab.algorithms.models.fluid import fair_rates
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Match, Routing, Segment, Split, Within
from wanlab.algorithms.scheme import Scheme
from wanlab.topologies.scenarios import Scenario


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
        splits = [*self._edge_splits(scenario), *self._switch_splits(failure, scenario)]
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

    def _edge_splits(self, scenario: Scenario) -> Iterator[Split]:
        """What a trunk would send over a link that has failed, it spreads over the others."""
        names, links = self.layout.names, self.layout.trunk_links
        working = [link for link in links if self.layout.works(link, scenario)]
        for switch, trunk, number, node in links:
            others = [link.node for link in working if link.trunk == trunk]
            ways = tuple(
                Segment((names[trunk], each)) for each in ([node] if node in others else others or [node])
            )
            yield _only_way(node, Match(), l1_name(switch))
            yield _only_way(node, Match(target=names[trunk]), names[trunk])
            for target in names.replace(names[trunk], ""):
                match = Match(names[trunk], target, within=Within.exactly((number, 1)))
                yield Split(names[trunk], match, ways, (1.0,) * len(ways))

    def _switch_splits(self, failure: Failure, scenario: Scenario) -> Iterator[Split]:
        tables, layout, router = self.design.tables(failure), self.layout, self.design.wired.router
        exits = [link for link in layout.trunk_links if layout.works(link, scenario)]
        for pair, (i, j) in enumerate(zip(*router.pairs, strict=True)):
            weights: dict[str, dict[str, int]] = {}
            for a, b in np.argwhere(tables.up[pair]):
                weights.setdefault(l1_name(a), {})[l2_name(b)] = tables.up[pair, a, b]
            for a, b in np.argwhere(tables.down[pair]):
                weights.setdefault(l2_name(b), {})[l1_name(a)] = tables.down[pair, a, b]
            for switch, trunk, _, node in exits:
                if trunk == j:
                    weights.setdefault(l1_name(switch), {})[node] = tables.out[pair, switch]
            for node, ways in weights.items():
                segments = tuple(Segment((node, onward)) for onward in ways)
                yield Split(
                    node, Match(layout.names[i], layout.names[j]), segments, tuple(map(float, ways.values()))
                )


def _only_way(node: str, match: Match, onward: str) -> Split:
    return Split(node, match, (Segment((node, onward)),), (1.0,))
