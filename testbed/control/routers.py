"""Real routers in control of the testbed."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from ipaddress import ip_interface
from itertools import count
from typing import TYPE_CHECKING

import networkx as nx

from wanlab.algorithms.baselines.ospf import HIGHEST_COST, Timers, costs_of, undrainable
from wanlab.algorithms.large_flows.adverts import Advert
from wanlab.algorithms.planning.planner import Planner
from wanlab.controller.ospf import lsas
from wanlab.controller.reactions.failures import Reaction
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.links.interface import Ability
from wanlab.emulation.routers import frr
from wanlab.emulation.routers.router import Router, start_routers
from wanlab.emulation.traffic import Traffic
from wanlab.testbed.control.interface import Conduct, Control, Notes
from wanlab.topologies.addresses import Addressing
from wanlab.topologies.network import Arc
from wanlab.topologies.scenarios import Scenario

if TYPE_CHECKING:
    from wanlab.controller.app import Controller
    from wanlab.emulation.data_plane import DataPlane

_PATIENCE_SECONDS, _LOOK_SECONDS = 120.0, 0.05


@dataclass
class Routers(Control):
    settling_seconds = 3.0
    needs = Ability.FRAMES

    _timers: Timers

    def require_machine(self) -> None:
        frr.require_frr()

    def versions(self) -> dict[str, str]:
        return {"frr": frr.version()}

    def orders(
        self, planner: Planner, scenario: Scenario, traffic: Mapping[str, Traffic], last: object
    ) -> frozenset[Advert]:
        return planner.adverts()

    def lay_out(self, addresses: Addressing) -> None:
        self.routers = {node: Router(addresses, node) for node in addresses.network.nodes}
        network = addresses.network
        self._costs = dict(zip(network.link_index, costs_of(network).tolist(), strict=True))

    def prepare(self, data_plane: "DataPlane") -> None:
        """The routers meet while the switches start."""
        data_plane.links.open()
        start_routers(self.routers.values(), time.monotonic() + _PATIENCE_SECONDS)
        timers = self._timers
        for router in self.routers.values():
            own = {name: self._costs[arc] for arc, name in router.interfaces.items()}
            router.configure(*frr.ospf_configuration(router.address, own, timers.hello, timers.dead))

    def start(self, data_plane: "DataPlane", controller: "Controller") -> None:
        from wanlab.testbed.control.route_follower import RouteFollower  # it loads os-ken

        super().start(data_plane, controller)
        self._drained: frozenset[Arc] = frozenset()
        self._ended: set[Arc] = set()
        self._standing: dict[Advert, int] = {}
        self._numbers = count(1)
        """An LSA with a new number floods at once; a new version of an old one may have to wait."""
        self._settled_at: float | None = None
        data_plane.links.frames.watch_loops()
        self.follower = RouteFollower(self._addresses, self.routers, controller)
        self.follower.start()
        self._settle()
        timers = self._timers
        for router in self.routers.values():
            router.configure(
                "router ospf", *frr.pacing(timers.spf_delay, timers.spf_hold, timers.lsa_arrival)
            )
            router.pacer.interval = timers.lsa_interval

    def steer(self, failed: frozenset[Arc], orders: frozenset[Advert]) -> None:
        if orders != self._standing.keys():
            self.fail(frozenset())  # a router that has no neighbour floods nothing
            self._settle()
            self._flood(orders)
            self._settle()
        self.fail(failed)
        self._settle()

    def _settle(self) -> None:
        """By what the routers themselves hold. No path is computed here."""
        deadline = time.monotonic() + _PATIENCE_SECONDS + self._timers.dead
        while (why := next(self._unsettled(), None)) is not None:
            self._check()
            if time.monotonic() > deadline:
                raise EmulationError(f"the routers did not converge in {_PATIENCE_SECONDS:.0f} s: {why}")
            time.sleep(_LOOK_SECONDS)
        self._settled_at = time.monotonic()

    def begin_timeline(self, reaction: Reaction) -> None:
        """Routers that have just been busy hold back or drop the next LSA, as no router does that has run for days."""
        self.steer(frozenset(), reaction.flood_through(self._flood))
        time.sleep(max(self._timers.lsa_interval, self._timers.lsa_arrival))
        self._data_plane.links.frames.updates()
        self._settled_at = None

    def detect_silence(self, stretch: float) -> None:
        """They have their hellos."""

    def drain(self, arcs: frozenset[Arc]) -> None:
        """As an operator does: by the highest cost, and where that is not enough, by ending OSPF on the link."""
        before, self._drained = self._drained, arcs
        for arc in arcs ^ before:
            self.routers[arc[0]].configure_link(arc, f"ip ospf cost {self._cost(arc)}")
        if arcs != before:
            were_ended, self._ended = (
                self._ended,
                undrainable(self._costs, arcs, self._data_plane.links.failed),
            )
            for arc in self._ended ^ were_ended:
                self.routers[arc[0]].configure_link(arc, "no " * (arc in self._ended) + "ip ospf area 0")

    def _cost(self, arc: Arc) -> int:
        return HIGHEST_COST if arc in self._drained else self._costs[arc]

    def _flood(self, adverts: frozenset[Advert]) -> None:
        """Each goes to the router at which its link starts. What is no longer among them is withdrawn."""
        for advert in sorted(adverts - self._standing.keys(), key=str):
            self._standing[advert] = number = next(self._numbers)
            self.follower.apis[advert.arc[0]].originate(number, lsas.body_of(advert, self._addresses))
        for advert in self._standing.keys() - adverts:
            self.follower.apis[advert.arc[0]].withdraw(self._standing.pop(advert))

    def conduct(self) -> Conduct:
        return Conduct(list(self.follower.changed_at), sum(map(len, self.follower.acl.values())))

    def faults(self) -> list[str]:
        self._check()
        has_moved = self._settled_at is not None and self.follower.changed_at[-1] > self._settled_at
        self._settled_at = self._settled_at and time.monotonic()
        return ["the routes changed while no link did"] if has_moved else []

    def notes(self) -> Notes:
        """Of the updates that crossed links since the last call, those with LSAs of ours."""
        updates = [
            (at, frame, lsas.flooded_in(frame)) for at, frame in self._data_plane.links.frames.updates()
        ]
        ours = [[h for h in headers if h.is_ours and h.age < lsas.MAX_AGE] for *_, headers in updates]
        return {
            "lsas": len({(header.router, header.identity) for own in ours for header in own}),
            "capture": [(at, frame.hex()) for (at, frame, _), own in zip(updates, ours, strict=True) if own],
            "next_hops": {
                node: {target: [arc[1] for arc in arcs] for target, arcs in own.items()}
                for node, own in list(self.follower.next_hops.items())
            },
        }

    def _check(self) -> None:
        for router in self.routers.values():
            router.check()
        if self.follower.failure:
            raise self.follower.failure

    def _unsettled(self) -> Iterator[str]:
        failed, follower = self._data_plane.links.failed | self._ended, self.follower
        working = dict.fromkeys(arc for arc in self._costs if failed.isdisjoint({arc, arc[::-1]}))
        graph = nx.Graph([(one, other) for one, other in working])
        graph.add_nodes_from(self.routers)
        for part in nx.connected_components(graph):
            links = {
                node: {arc: self._cost(arc) for arc in self.routers[node].interfaces if arc in working}
                for node in part
            }
            adverts = Counter(each[:2] for each in self._standing if each.arc[0] in part)
            for node in part:
                with follower.turn:
                    agent = follower.agents[node]
                    knows_links = all(agent.links.get(each, {}) == own for each, own in links.items())
                    held = Counter(each[:2] for each in agent.adverts.values() if each.arc[0] in part)
                if not knows_links or held != adverts:
                    yield f"the database at {node!r} lags behind"
        for node, router in self.routers.items():
            is_computing = "spfTimerDueInMsecs" in router.shown("")
            wanted = {
                self._addresses.place_of(int(ip_interface(prefix).ip))[0]: {
                    hop.get("via") for hop in route["nexthops"]
                }
                for prefix, route in router.shown("route").items()
                if "/" in prefix and prefix != f"{router.address}/32"
            }
            with follower.turn:
                held_hops = {
                    target: set(map(router.interfaces.get, hops))
                    for target, hops in follower.next_hops[node].items()
                }
            if is_computing or wanted != held_hops:
                yield f"the routes at {node!r} lag behind"
