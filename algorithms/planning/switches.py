"""What the switches hold for a routing of the WAN: its ways through Clos routers, within their tables."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

from scipy import sparse

from wanlab.algorithms.arrays import Matrix, membership
from wanlab.algorithms.clos.crossing import through_routers
from wanlab.algorithms.clos.fabric import Fabric
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.planning.cutting import Cutter
from wanlab.algorithms.planning.rule_limits import FIXED_RULES, RuleName, count_rules, rules_for, rules_on
from wanlab.algorithms.planning.ways_back import ways_back
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing
from wanlab.topologies.routes import Arc
from wanlab.topologies.scenarios import Scenario


@dataclass(frozen=True, eq=False)
class Switches:
    """Scenarios are those of the real network."""

    problem: Problem
    wan: Problem
    """As schemes see it. With no fabric it is the same."""
    fabric: Fabric | None
    room: Mapping[str, int]
    acknowledged_classes: frozenset[str] = frozenset()
    """They need a way back, whose rules count too."""

    def seen(self, scenario: Scenario) -> Scenario:
        return self.fabric.seen(scenario) if self.fabric else scenario

    def lowered(self, routing: Routing, scenario: Scenario) -> Routing:
        if not self.fabric:
            return routing
        admitted = (
            {flow.pair for flow in compress(self.problem.demands, routing.rates)} if self.room else None
        )
        return through_routers(routing, self.fabric, scenario, admitted)

    def with_ways_back(self, lowered: Routing, down: frozenset[Arc]) -> Routing:
        """If the tables have no room for all, only for the flows that are admitted."""
        whole = self._with_ways_back(lowered, down, False)
        return (
            self._with_ways_back(lowered, down, True)
            if whole is not lowered and self._excess(whole)
            else whole
        )

    def fits(self, routing: Routing, scenario: Scenario) -> bool:
        return not self._excess_of(routing, scenario)

    def fitted(self, routing: Routing, scenario: Scenario) -> tuple[Routing, bool]:
        """And whether it was cut. Idle segments are installed ahead of need only while every switch has room."""
        if self.fits(routing, scenario):
            return routing, False
        if self.fits(busy := routing.without_idle(), scenario):
            return busy, False
        cutter = Cutter(routing, self.wan, self.seen(scenario), partial(self._rules_by_flow, scenario))
        room = self.room
        while excess := self._excess_of(cut := cutter.within(room), scenario):
            # A router's switches may hold a rule that no flow meets, which the cutter cannot know of.
            if all(room[node] == 0 for node in excess):
                return replace(routing, rates=0 * routing.rates, splits=[]), True
            room = {node: max(0, own - excess[node]) for node, own in room.items()}
        return cut, True

    def reserving(self, rules: Mapping[str, int]) -> "Switches":
        return replace(self, room={node: max(0, own - rules.get(node, 0)) for node, own in self.room.items()})

    def _excess_of(self, routing: Routing, scenario: Scenario) -> Counter[str]:
        if not self.room:
            return Counter()
        return self._excess(self._with_ways_back(self.lowered(routing, scenario), scenario.failed, True))

    def _excess(self, lowered: Routing) -> Counter[str]:
        rules = count_rules(lowered, self.problem.network.nodes)
        return +Counter({node: rules[node] - FIXED_RULES - own for node, own in self.room.items()})

    def _with_ways_back(self, lowered: Routing, down: frozenset[Arc], if_admitted: bool) -> Routing:
        if not self.acknowledged_classes:
            return lowered
        pairs = (
            flow.pair
            for flow, rate in zip(self.problem.demands, lowered.rates, strict=True)
            if flow.traffic_class in self.acknowledged_classes and (rate or not if_admitted)
        )
        ways = ways_back(self.problem.network, pairs, down, lowered.is_hop_by_hop)
        added = {(split.node, split.match): split for own in ways.values() for split in own}
        return replace(lowered, splits=[*lowered.splits, *added.values()])

    def _rules_by_flow(self, scenario: Scenario, routing: Routing) -> tuple[Sequence[RuleName], Matrix]:
        demands, lowered = self.problem.demands, self.lowered(routing, scenario)
        forwarding, numbers = Forwarding(self.problem.network, demands, lowered), dict[RuleName, int]()
        (splits, by_split), (segments, by_segment) = (
            forwarding.splits_by_flow(),
            forwarding.segments_by_flow(),
        )
        acknowledged = [flow.traffic_class in self.acknowledged_classes for flow in demands]
        pairs = (flow.pair for flow, own in zip(demands, acknowledged, strict=True) if own)
        back = ways_back(self.problem.network, pairs, scenario.failed, lowered.is_hop_by_hop)
        names = [
            *([rules_for(split)] for split in splits),
            *(rules_on(segment, lowered) for segment in segments),
            *(
                [name for s in back[flow.pair] for name in (rules_for(s), *rules_on(s.segments[0], lowered))]
                if own
                else []
                for flow, own in zip(demands, acknowledged, strict=True)
            ),
        ]
        columns = [[numbers.setdefault(name, len(numbers)) for name in own] for own in names]
        uses = sparse.vstack([by_split, by_segment, sparse.eye_array(len(demands))])
        return list(numbers), membership(columns, len(numbers)) @ uses
