"""A WAN with Clos routers, twice: as its schemes see it, and as the switches and cables that it is."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from wanlab.algorithms.clos.wan_router import Condition, WanRouter
from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Floats, ratio
from wanlab.common.errors import InputError
from wanlab.common.progress import track
from wanlab.topologies.network import Link, Network
from wanlab.topologies.opened import OpenedNetwork
from wanlab.topologies.routes import Arc, cable_of, number_of, via
from wanlab.topologies.scenarios import Member, Scenario


class Fabric:
    def __init__(self, wan: Network, routers: Sequence[WanRouter]) -> None:
        self.wan, self.routers = wan, {each.name: each for each in routers}
        self.trunk_of = {arc: place for each in routers for place, arc in enumerate(each.trunks)}
        """For each WAN link that leaves a router, its place among that router's trunks."""
        self._cables = dict(self._trunk_cables())
        self.speeds: dict[str, float] = {}
        """By router, of its internal links: that of the fastest link of a trunk."""
        self.network = self._opened()
        self._intact = self.shares(Scenario())

    def conditions(self, scenario: Scenario) -> dict[str, Condition]:
        """By router."""
        working = self.network.link_index.keys() - scenario.failed
        are_up = {node for arc in working for node in arc}

        def after(router: WanRouter) -> Condition:
            links = [[self.works(each, scenario) for each in self._cables[arc]] for arc in router.trunks]
            return router.after(
                router.failure(are_up.__contains__, lambda arc: self.works(arc, scenario), links)
            )

        return {name: after(router) for name, router in self.routers.items()}

    def works(self, arc: Arc, scenario: Scenario) -> bool:
        """A router uses no cable that has failed in either direction."""
        both = cable_of(arc)
        return both.isdisjoint(scenario.failed) and not self.network.link_index.keys().isdisjoint(both)

    def shares(self, scenario: Scenario) -> Floats:
        """Per link of the WAN, what the weaker router at its ends leaves of it."""
        conditions = self.conditions(scenario)
        return np.array(
            [
                min(
                    (
                        conditions[way[0]].shares[self.trunk_of[way]]
                        for way in cable_of(arc)
                        if way in self.trunk_of
                    ),
                    default=1.0,
                )
                for arc in self.wan.link_index
            ]
        )

    def seen(self, scenario: Scenario) -> Scenario:
        """As a scheme is told of it: links that are down, and links that have lost a share of their capacity."""
        shares = ratio(self.shares(scenario), self._intact, 1.0).round(9).tolist()
        kept = {arc: share for arc, share in zip(self.wan.link_index, shares, strict=True) if share < 1}
        own = frozenset(arc for arc in scenario.failed if arc in self.wan.link_index)
        return replace(
            scenario,
            failed=own | {arc for arc, share in kept.items() if not share},
            members=scenario.members | {Member(arc, 1, 1 - share, 2) for arc, share in kept.items() if share},
        )

    def seen_problem(self, problem: Problem) -> Problem:
        """A router has the room of the fullest of its switches."""
        room: dict[str, int] = {}
        for node, own in problem.table_room.items():
            router = self.network.router_of.get(node, node)
            room[router] = min(own, room.get(router, own))
        scenarios = problem.scenarios
        return replace(
            problem,
            network=self.wan.with_capacities(self.wan.capacities * self._intact),
            scenarios=tuple(
                map(self.seen, track(scenarios, "Judging the routers") if len(scenarios) > 200 else scenarios)
            ),
            table_room=room,
        )

    def seen_with(self, capacities: Floats) -> "Fabric":
        """With trunks so fast that a scheme sees these capacities."""
        stated = np.where(self._intact > 0, ratio(capacities, self._intact), self.wan.capacities)
        return Fabric(self.wan.with_capacities(stated), list(self.routers.values()))

    def _trunk_cables(self) -> Iterator[tuple[Arc, tuple[Arc, ...]]]:
        """For both directions of each trunk, whether or not its links have them, or are there."""
        laid = Counter[frozenset[str]]()
        for pair in self.wan.pairs:
            ends = [self._switches_of(way) for way in (pair, pair[::-1])]
            if count := max(map(len, ends)):
                cables = []
                for nodes in zip(
                    *(own or [node] * count for own, node in zip(ends, pair, strict=True)), strict=True
                ):
                    laid[frozenset(nodes)] += 1
                    cables.append(via(nodes, [laid[frozenset(nodes)]]))
                yield pair, tuple(cables)
                yield pair[::-1], tuple(each[::-1] for each in cables)

    def _switches_of(self, arc: Arc) -> list[str]:
        """Where the links of a trunk begin, if at a router."""
        router = self.routers.get(arc[0])
        return [router.l1[each] for each in router.ports_of(self.trunk_of[arc])] if router else []

    def _is_left(self, arc: Arc) -> list[bool]:
        """For each link of a trunk, whether the standing failures at its ends have left it."""
        ends = [
            self.routers[way[0]].working_ports(self.trunk_of[way])
            for way in cable_of(arc)
            if way in self.trunk_of
        ]
        return list(map(all, zip(*ends, strict=True)))

    def _opened(self) -> OpenedNetwork:
        wan, links, trunks = self.wan, list[Link](), dict[Arc, tuple[Arc, ...]]()
        for link in wan.links:
            if cables := self._cables.get(link.arc):
                trunks[link.arc], left = cables, compress(cables, self._is_left(link.arc))
                links += [_link(arc, link.capacity / len(cables), link.weight) for arc in left]
            else:
                links.append(link)
        router_of = {switch: each.name for each in self.routers.values() for switch in (*each.l1, *each.l2)}
        for clash in router_of.keys() & set(wan.nodes):
            raise InputError(f"{clash!r} is a node of the network, and so cannot name a router's switch")
        inside = list[Link]()
        for name, router in self.routers.items():
            own = [link for link in links if link.source in router.l1 or link.target in router.l1]
            self.speeds[name] = max([router.speed, *(link.capacity for link in own)])
            inside += _inside(router, own, self.speeds[name])
        return OpenedNetwork(
            **{
                key: getattr(wan, key)
                for key in ("name", "notes", "matrix_unit", "dropped", "ids", "warnings")
            },
            nodes=(*wan.nodes, *router_of),
            links=(*links, *inside),
            positions=wan.positions,
            matrix_nodes=wan.matrix_order,
            traits={part: own for arc, own in wan.traits.items() for part in trunks.get(arc, (arc,))},
            circuits={arc: own for arc, own in wan.circuits.items() if arc not in trunks},
            wan=wan,
            router_of=router_of,
            trunks=trunks,
        )


def _inside(router: WanRouter, own: Sequence[Link], speed: float) -> Iterator[Link]:
    """`own` are its trunks' links. A site's links hold all of those, and so never fill."""
    sizes: Mapping[Arc, float] = {
        **dict.fromkeys(router.internal_arcs(), speed),
        **{
            (router.name, switch): sum(link.capacity for link in own) / 2 + speed
            for switch in router.l1
            if any(switch in link.arc for link in own)
        },
    }
    return (Link(*way, size) for arc, size in sizes.items() for way in (arc, arc[::-1]))


def _link(arc: Arc, capacity: float, weight: float) -> Link:
    return Link(*arc, capacity, weight).numbered(number_of(arc))
