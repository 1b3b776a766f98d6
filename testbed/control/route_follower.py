"""Keeps each switch forwarding by what its own router has found, change by change."""

import selectors
import threading
from collections.abc import Mapping

import numpy as np

from wanlab.algorithms.routing import Match, Routing, Segment, Split
from wanlab.controller.app import Controller
from wanlab.controller.compiler import compile_routing
from wanlab.controller.ospf.agent import RouterAgent
from wanlab.controller.ospf.lsas import OPAQUE_TYPE
from wanlab.controller.pipeline import Program
from wanlab.emulation.routers.kernel_routes import KernelRoutes
from wanlab.emulation.routers.opaque_api import OpaqueApi
from wanlab.emulation.routers.router import Router
from wanlab.topologies.addresses import Addressing
from wanlab.topologies.routes import Arc


class RouteFollower(threading.Thread):
    def __init__(self, addresses: Addressing, routers: Mapping[str, Router], controller: Controller) -> None:
        super().__init__(daemon=True)
        self._addresses, self._routers, self._controller = addresses, routers, controller
        self.turn = threading.Lock()
        """Held while it acts on news. Whoever else holds it sees the switches as the routers last wanted them."""
        self.failure: Exception | None = None
        self.changed_at: list[float] = []
        """Whenever a switch has been given other next hops, on the monotonic clock."""
        arcs = {node: router.arc_at for node, router in routers.items()}
        self.agents = {node: RouterAgent(addresses, node, arcs) for node in routers}
        self.next_hops: dict[str, dict[str, list[Arc]]] = {node: {} for node in routers}
        """By router and target."""
        self.acl: dict[str, list[Split]] = {node: [] for node in routers}
        self.apis: dict[str, OpaqueApi] = {}
        self._kernels: dict[str, KernelRoutes] = {}
        self._programs: dict[str, Program] = {}
        self._news = selectors.DefaultSelector()
        for node, router in routers.items():
            with router.inside():
                self._kernels[node], self.apis[node] = KernelRoutes(), OpaqueApi(OPAQUE_TYPE)
            for source in (self._kernels[node], self.apis[node]):
                self._news.register(source, selectors.EVENT_READ, node)

    def run(self) -> None:
        try:
            nodes = set(self._routers)
            while True:
                with self.turn:
                    self._follow(nodes)
                nodes = {key.data for key, _ in self._news.select()}
        except Exception as error:
            self.failure = error

    def _follow(self, nodes: set[str]) -> None:
        changed = [node for node in nodes if self._has_changed(node)]
        for node in changed:
            routing = Routing(np.zeros(0), [*self._splits(node), *self.acl[node]])
            self._programs[node] = compile_routing(routing, self._addresses, self._programs.get(node))
        if changed:
            self._controller.install(
                Program({node: own.switches[node] for node, own in self._programs.items()})
            )
            self.changed_at.append(self._controller.steered_at)

    def _has_changed(self, node: str) -> bool:
        for change in self.apis[node].changes():
            self.agents[node].learn(*change)
        before, arc_at = (self.next_hops[node], self.acl[node]), self._routers[node].arc_at
        self.next_hops[node] = {
            self._addresses.place_of(address)[0]: sorted(arc_at[each] for each in sorted(interfaces))
            for address, interfaces in self._kernels[node].read().items()
            if interfaces
        }
        self.acl[node] = self.agents[node].acl()
        return node not in self._programs or before != (self.next_hops[node], self.acl[node])

    def _splits(self, node: str) -> list[Split]:
        return [
            Split(node, Match(target=target), tuple(map(Segment, hops)), (1.0,) * len(hops))
            for target, hops in self.next_hops[node].items()
        ]
