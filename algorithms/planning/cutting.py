"""Any scheme's routing, cut to fit the switches' tables (Cohen et al., INFOCOM 2014).

A flow's paths are the segments of the split that it has to itself at its source. Splits that flows share, as
pathlets and hop-by-hop routes have, keep their weights: a path then stands for all that follows from it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import Matrix, sums
from wanlab.algorithms.bounded_tables.shared_rules import SharingPaths
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.planning.rule_limits import RuleName
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing, Split
from wanlab.common.arrays import Floats, Ints
from wanlab.topologies.scenarios import Scenario

RulesOf: TypeAlias = Callable[[Routing], tuple[Sequence[RuleName], Matrix]]
"""Rules, and rules by flows: which each flow needs."""
_PATHS_A_FLOW = 8
"""Idle segments are tried too, up to so many in all. They may lead round a switch that is full."""


class Cutter:
    def __init__(self, routing: Routing, problem: Problem, scenario: Scenario, rules_of: RulesOf) -> None:
        self._routing, self._problem, self._capacity = routing, problem, problem.capacity_in(scenario)
        self._own = self._own_splits()
        taken = set(map(id, self._own.values()))
        self._shared = replace(
            routing, splits=[s for s in routing.splits if id(s) not in taken]
        ).without_idle()
        self._places = {flow: _candidates(split, scenario) for flow, split in self._own.items()}
        self._rule_numbers: dict[RuleName, int] = {}
        turns = [self._paths(turn, rules_of) for turn in range(max([1, *map(len, self._places.values())]))]
        flow_of = np.concatenate([flows for flows, _, _ in turns])
        order = np.argsort(flow_of, kind="stable")  # a flow's paths stand together
        self._flow_of = flow_of[order]
        self._turn_of = np.repeat(np.arange(len(turns)), [len(flows) for flows, _, _ in turns])[order]
        self._links = sparse.hstack([links for _, links, _ in turns], format="csc")[:, order]
        for _, _, rules in turns:
            rules.resize(len(self._rule_numbers), rules.shape[1])
        self._rules = sparse.hstack([rules for _, _, rules in turns], format="csc")[:, order]

    def within(self, room: Mapping[str, int]) -> Routing:
        """No flow gets more than the scheme gave it."""
        demands, index = self._problem.demands, {node: place for place, node in enumerate(room)}
        of_class = {each.name: each.weight for each in demands.classes}
        rates = np.zeros(len(self._flow_of))
        if len(rates):
            rates = SharingPaths(
                self._links,
                self._flow_of,
                np.array([flow.weight * of_class[flow.traffic_class] for flow in demands])[self._flow_of],
                self._routing.rates,
                self._capacity,
                self._rules,
                np.array([index.get(name[0], len(index)) for name in self._rule_numbers]),
                np.array([*room.values(), np.inf]),
            ).best_within_tables(self._planned())
        return self._carrying(rates)

    def _forwarding(self, splits: Sequence[Split]) -> Forwarding:
        return Forwarding(self._problem.network, self._problem.demands, replace(self._routing, splits=splits))

    def _own_splits(self) -> dict[int, Split]:
        """By flow."""
        splits, by_flow = self._forwarding(self._routing.splits).splits_by_flow()
        flows, rows = self._problem.demands.flows, sparse.csr_array(by_flow)
        alone = (
            (splits[row], int(rows.indices[rows.indptr[row]]))
            for row in np.flatnonzero(np.diff(rows.indptr) == 1)
        )
        return {flow: s for s, flow in alone if s.node == flows[flow].source and s.match.tag is None}

    def _paths(self, turn: int, rules_of: RulesOf) -> tuple[Ints, Matrix, sparse.csc_array]:
        """Every flow's path of this number: the flows that have one, and by those, the links and the rules."""
        chosen = {
            flow: self._own[flow].segments[own[turn]] for flow, own in self._places.items() if turn < len(own)
        }
        only = (self._own[flow]._replace(segments=(way,), weights=(1.0,)) for flow, way in chosen.items())
        forwarding = self._forwarding([*self._shared.splits, *only])
        has_one = np.array(
            [flow in chosen or not (turn or flow in self._own) for flow in range(len(self._routing.rates))]
        )
        arrives = forwarding.arriving((self._capacity > 0).astype(float)) > 1 - 1e-9
        flows = np.flatnonzero(has_one & arrives & (self._routing.rates > 0))
        names, by_flow = rules_of(forwarding.routing)
        numbers = np.array(
            [self._rule_numbers.setdefault(n, len(self._rule_numbers)) for n in names], dtype=np.int64
        )
        needs = sparse.coo_array(sparse.csc_array(by_flow)[:, flows])
        rules = sparse.csc_array(
            (needs.data, (numbers[needs.row], needs.col)), (len(self._rule_numbers), len(flows))
        )
        return flows, sparse.csc_array(forwarding.links_by_flow())[:, flows], rules

    def _planned(self) -> Floats:
        def share(flow: int, turn: int) -> float:
            weights = self._own[flow].weights if flow in self._own else None
            return weights[self._places[flow][turn]] / (sum(weights) or 1) if weights else 1.0

        shares = list(map(share, self._flow_of.tolist(), self._turn_of.tolist()))
        return self._routing.rates[self._flow_of] * shares

    def _carrying(self, rates: Floats) -> Routing:
        """The routing that has just the paths with a rate."""
        kept: dict[int, dict[int, float]] = {}
        for path in np.flatnonzero(rates).tolist():
            if (flow := int(self._flow_of[path])) in self._own:
                kept.setdefault(flow, {})[self._places[flow][self._turn_of[path]]] = float(rates[path])
        own = (
            self._own[flow]._replace(
                segments=tuple(self._own[flow].segments[place] for place in weights),
                weights=tuple(weights.values()),
            )
            for flow, weights in kept.items()
        )
        admitted = np.minimum(sums(self._flow_of, rates, len(self._routing.rates)), self._routing.rates)
        splits, by_flow = self._forwarding([*self._shared.splits, *own]).splits_by_flow()
        needed = [splits[place] for place in np.flatnonzero(by_flow @ admitted > 0)]
        return replace(self._routing, rates=admitted, splits=needed)


def _candidates(split: Split, scenario: Scenario) -> list[int]:
    """Places among its segments."""
    live = [place for place, segment in enumerate(split.segments) if scenario.spares(segment.route)]
    busy, idle = ([place for place in live if bool(split.weights[place]) is own] for own in (True, False))
    return busy + idle[: max(0, _PATHS_A_FLOW - len(busy))]
