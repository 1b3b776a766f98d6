"""A scheme's routing, carried through the switches of the WAN's Clos routers.

A switch hashes a labelled frame on layer 2 alone. So a segment is cut wherever its traffic must be spread: where a
trunk begins, and at each switch of a router. There the label is popped, and the tag says what is left to do.
"""

import zlib
from collections import defaultdict
from collections.abc import Container, Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from wanlab.algorithms.clos.fabric import Fabric
from wanlab.algorithms.models.validation import MAX_TAG
from wanlab.algorithms.routing import Match, Routing, Segment, Split
from wanlab.topologies.routes import Arc, Route, arcs_along
from wanlab.topologies.scenarios import Scenario

_Ways: TypeAlias = list[tuple[float, Segment]]
"""Each with its share."""


class _Errand(NamedTuple):
    """What a tag stands for."""

    stage: Literal["on", "in", "down", "out"]
    """At a plain node; or in a router: at the L1 switch of entry, at an L2 switch, or at the L1 switch of exit."""
    rest: Segment
    """Of the scheme's segment."""
    came_by: Arc | None = None


def through_routers(
    routing: Routing, fabric: Fabric, scenario: Scenario, pairs: Container[Arc] | None
) -> Routing:
    """With the tables that the routers have in this scenario. Sites get splits only towards these `pairs`, if given."""
    crossing = _Crossing(routing, fabric, scenario)
    return Routing(routing.rates, crossing.splits(pairs), routing.objective, has_even_stacks=True)


class _Crossing:
    def __init__(self, routing: Routing, fabric: Fabric, scenario: Scenario) -> None:
        self._routing, self._fabric, self._scenario = routing, fabric, scenario
        self._conditions, self._router_of = fabric.conditions(scenario), fabric.network.router_of
        self._at_routers: defaultdict[tuple[str, int | None], list[Split]] = defaultdict(list)
        self._targets: defaultdict[tuple[Arc, int | None], set[str | None]] = defaultdict(set)
        """Of the traffic whose segment ends with this link and tag; None stands for any."""
        self._taken: set[int | None] = set()
        for split in routing.splits:
            self._taken.add(split.match.tag)
            if split.node in fabric.routers:
                self._at_routers[split.node, split.match.tag].append(split)
            for route, tag in split.segments:
                self._taken.add(tag)
                self._targets[_first_arc(route[-2:]), tag].add(split.match.target)
        self._tags: dict[_Errand, int] = {}
        self._errands: dict[tuple[str, _Errand], None] = {}
        self._waiting: list[tuple[str, _Errand]] = []
        self._links: dict[Arc, list[Arc]] = {}

    def splits(self, pairs: Container[Arc] | None) -> list[Split]:
        def is_needed_at_a_site(node: str, match: Match) -> bool:
            is_used = pairs is None or match.target is None or match.source or (node, match.target) in pairs
            return bool(is_used and match.tag is None and match.source in (None, node))

        found = [
            _divided(split, split.node, split.match, [self._leave(each) for each in split.segments])
            for split in self._routing.splits
            if split.node not in self._fabric.routers or is_needed_at_a_site(split.node, split.match)
        ]
        for node, errand in self._waiting:  # grows as errands are found
            match = Match(tag=self._tags[errand])
            if errand.stage == "in" and len(errand.rest.route) == 1:
                found += self._decisions(node, errand)
            elif ways := self._ways(node, errand):
                found.append(_divided(Split(node, match, (), (1.0,)), node, match, [ways]))
        return found

    def _ways(self, node: str, errand: _Errand) -> _Ways:
        stage, rest, came_by = errand
        if stage == "on":
            return self._leave(rest)
        if stage == "out" or came_by is None:
            return _shared([(1.0, each) for each in self._exits(node, rest)])
        return self._cross(node, came_by, rest) if stage == "in" else self._descend(node, came_by, rest)

    def _decisions(self, switch: str, errand: _Errand) -> Iterator[Split]:
        """The scheme's segment ends at the router, so the switch that it entered does what the router would."""
        assert errand.came_by
        router, tag = self._router_of[switch], self._tags[errand]
        targets = self._targets[errand.came_by, errand.rest.tag]
        if not targets.isdisjoint((None, router)):
            yield Split(switch, Match(target=router, tag=tag), (Segment((switch, router)),), (1.0,))
        for split in self._at_routers[router, errand.rest.tag]:
            if split.match.source != router and (
                None in targets or split.match.target in (None, *targets - {router})
            ):
                ways = [self._cross(switch, errand.came_by, each) for each in split.segments]
                yield _divided(split, switch, split.match._replace(tag=tag), ways)

    def _leave(self, segment: Segment) -> _Ways:
        """From a plain node, or from a router's site."""
        route, trunks = segment.route, self._fabric.network.trunks
        plain = next((hop for hop, arc in enumerate(arcs_along(route)) if arc in trunks), len(route) - 1)
        if plain:
            return [(1.0, self._onward(route[: plain + 1], segment._replace(route=route[plain:])))]
        links = self._working(_first_arc(route))
        if route[0] not in self._fabric.routers:
            return _shared([(1.0, self._over(link, segment)) for link in links])
        counts = {link[0]: sum(other[0] == link[0] for other in links) for link in links}
        out = _Errand("out", segment)
        return _shared([(count, self._to((route[0], switch), out)) for switch, count in counts.items()])

    def _cross(self, switch: str, came_by: Arc, rest: Segment) -> _Ways:
        """Early forwarding, and the upflow."""
        router, exits = self._fabric.routers[rest.route[0]], self._exits(switch, rest)
        tables, pair = self._conditions[router.name].tables, self._pair(came_by, rest)
        if tables is None or pair is None:  # it turns back, or has nowhere to go
            return _shared([(1.0, each) for each in exits])
        own, down = router.l1.index(switch), _Errand("down", rest, came_by)
        rising = [
            (float(tables.up[pair, own, l2]), self._to((switch, router.l2[l2]), down))
            for l2 in np.flatnonzero(tables.up[pair, own])
        ]
        return _shared([*((float(tables.out[pair, own]), each) for each in exits), *rising])

    def _descend(self, switch: str, came_by: Arc, rest: Segment) -> _Ways:
        router = self._fabric.routers[rest.route[0]]
        tables, out = self._conditions[router.name].tables, _Errand("out", rest)
        assert tables
        weights = tables.down[self._pair(came_by, rest), :, router.l2.index(switch)]
        return _shared(
            [(float(weights[l1]), self._to((switch, router.l1[l1]), out)) for l1 in np.flatnonzero(weights)]
        )

    def _pair(self, came_by: Arc, rest: Segment) -> int | None:
        trunk_of = self._fabric.trunk_of
        return self._conditions[came_by[1]].pair_of.get(
            (trunk_of[came_by[::-1]], trunk_of[_first_arc(rest.route)])
        )

    def _exits(self, switch: str, rest: Segment) -> list[Segment]:
        return [self._over(link, rest) for link in self._working(_first_arc(rest.route)) if link[0] == switch]

    def _working(self, trunk: Arc) -> list[Arc]:
        """With none left, all its links: what is still sent there is lost on them."""
        if trunk not in self._links:
            network = self._fabric.network
            links = [each for each in network.trunks[trunk] if each in network.link_index]
            self._links[trunk] = [each for each in links if self._fabric.works(each, self._scenario)] or links
        return self._links[trunk]

    def _over(self, link: Arc, segment: Segment) -> Segment:
        """One link of the trunk that the segment begins with."""
        rest = segment._replace(route=segment.route[1:])
        if link[1] in self._router_of:
            return self._to(link, _Errand("in", rest, _first_arc(segment.route)))
        return self._onward(link, rest)

    def _onward(self, route: Route, rest: Segment) -> Segment:
        return Segment(route, rest.tag) if len(rest.route) == 1 else self._to(route, _Errand("on", rest))

    def _to(self, route: Route, errand: _Errand) -> Segment:
        if errand not in self._tags:
            # An errand keeps its tag from one plan to the next, since packets under way still carry it.
            tag = zlib.crc32(repr(errand).encode()) % MAX_TAG
            while tag in self._taken:
                tag = (tag + 1) % MAX_TAG
            self._taken.add(tag)
            self._tags[errand] = tag
        if (own := (route[-1], errand)) not in self._errands:
            self._errands[own] = None
            self._waiting.append(own)
        return Segment(route, self._tags[errand])


def _first_arc(route: Route) -> Arc:
    return next(arcs_along(route))


def _shared(weighted: _Ways) -> _Ways:
    total = sum(weight for weight, _ in weighted)
    return [(weight / total, segment) for weight, segment in weighted if weight]


def _divided(split: Split, node: str, match: Match, ways: list[_Ways]) -> Split:
    """Each of the split's weights, divided over its ways."""
    parts = [
        (weight * share, way) for weight, own in zip(split.weights, ways, strict=True) for share, way in own
    ]
    if len(parts) > len(ways):  # the slots that even shares leave over must not all go to one link
        turn = zlib.crc32(repr((node, match)).encode()) % len(parts)
        parts = parts[turn:] + parts[:turn]
    return Split(node, match, tuple(way for _, way in parts), tuple(w for w, _ in parts), split.priority)
