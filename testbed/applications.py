"""A user's Ryu applications in control of the testbed. Our controller only watches, or installs what they hand it."""

import time
from dataclasses import dataclass
from typing import NoReturn

import networkx as nx

from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.models.validation import well_formed
from wanlab.algorithms.planning.application import Application
from wanlab.algorithms.planning.rounding import in_whole_slots
from wanlab.algorithms.planning.spare_routes import with_spare_routes
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing
from wanlab.common.errors import InputError
from wanlab.common.processor import seconds_used
from wanlab.controller.app import Controller
from wanlab.controller.apps.runner import AppRunner
from wanlab.controller.compiler import compile_routing
from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.greetings import greet
from wanlab.testbed.pilot import Notes, Pilot
from wanlab.topologies.scenarios import Scenario

APPLICATION_PORT = 6633
FIRST_SETTLING_SECONDS = 60.0
"""Spanning tree takes half of it."""
_START_SECONDS, _BUSY = 90.0, 0.7
_SHOWN_LINES = 25


@dataclass(frozen=True, eq=False)
class AppSteering:
    """No two are equal: an application remembers, so each scenario gets a new network."""

    application: Application
    problem: Problem
    has_routers = False

    def prepare(self, data_plane: DataPlane) -> None:
        data_plane.devices.add_controller(APPLICATION_PORT)

    def start(self, data_plane: DataPlane, controller: Controller) -> "AppPilot":
        return AppPilot(self.application, self.problem, data_plane, controller)


class AppPilot(Pilot):
    def __init__(
        self, application: Application, problem: Problem, data_plane: DataPlane, controller: Controller
    ):
        self._application, self._problem = application, problem
        self._data_plane, self._controller, self._plan = data_plane, controller, data_plane.plan
        self.is_strict = True
        """Whether a fault of the application ends the run."""
        self._first_settling: float | None = None
        self._unheard: list[str] = []
        self._looped_before = 0
        controller.stand_by()
        data_plane.link_agent.watch_loops()
        if application.arp == "static":
            data_plane.devices.introduce_hosts()
        services = {"problem": lambda _: (problem, self._plan), "install": self._install}
        self.runner = AppRunner(application.files, APPLICATION_PORT, len(self._plan.network.nodes), services)
        deadline = time.monotonic() + _START_SECONDS
        while not self.runner.has_all_switches.wait(0.05):
            self._check()
            if time.monotonic() > deadline:
                self._fail(
                    f"{application.files[0]}: not every switch connected within {_START_SECONDS:.0f} s"
                )
        time.sleep(0.3)  # for its first rules
        self._looked_at = time.monotonic(), seconds_used(self.runner.pid)

    def settle(self, most_seconds: float | None = None) -> None:
        """After a failure it gets twice the time that it needed at first, and a little more."""
        graph = nx.restricted_view(self._problem.network.to_networkx(), [], self._data_plane.failed)
        reached = {source: nx.descendants(graph, source) for source in graph}
        pairs = [flow.pair for flow in self._problem.demands if flow.target in reached[flow.source]]
        usual = FIRST_SETTLING_SECONDS if self._first_settling is None else 3 + 2 * self._first_settling
        seconds = most_seconds or (usual if self._application.settle is None else self._application.settle)
        began = time.monotonic()
        unheard = greet(self._data_plane.devices, pairs, seconds, self._check)
        self._first_settling = self._first_settling or (0.01 if unheard else time.monotonic() - began)
        self._looped_before = self._data_plane.link_agent.looped()
        self._unheard = [
            f"it left {len(unheard)} pair(s) of hosts unconnected for {seconds:.0f} s, such as {source!r} to {target!r}"
            for source, target in unheard[:1]
        ]

    def news(self) -> list[str]:
        """What has gone wrong since the last call."""
        found = [self.runner.faults.popleft() for _ in range(len(self.runner.faults))]
        if (link := self._data_plane.link_agent.flooded_link()) is not None:
            found.append(
                f"{self._application.files[0]}: it floods a ring: one broadcast came round again and again, between "
                f"{link[0]!r} and {link[1]!r}. Flood along a tree only, as spanning tree does, or use a network "
                "without a cycle"
            )
        return found

    def faults(self) -> list[str]:
        self._check()
        (then, used), self._looked_at = self._looked_at, (time.monotonic(), seconds_used(self.runner.pid))
        is_busy = self._looked_at[1] - used > _BUSY * max(0.5, self._looked_at[0] - then)
        return ["the application could not keep up with the packets that came to it"] * is_busy

    def notes(self) -> Notes:
        looped = self._data_plane.link_agent.looped() - self._looped_before
        lines = [self.runner.log.popleft() for _ in range(len(self.runner.log))]
        return {"log": lines, "warnings": self._unheard + ["packets went round in a loop"] * bool(looped)}

    def _check(self) -> None:
        if self.is_strict and (news := self.news()):
            self._fail(news[0])

    def _fail(self, why: str) -> NoReturn:
        time.sleep(0.2)  # its last words may be on their way
        last = [f"  {line}" for line in list(self.runner.log)[-_SHOWN_LINES:]]
        raise InputError("\n".join([why, *["Its log ends:"] * bool(last), *last]))

    def _install(self, routing: Routing) -> None:
        problem, down = self._problem, self._controller.links_down() & self._problem.network.link_index.keys()
        routing = well_formed(routing)
        routing = in_whole_slots(Forwarding(problem.network, problem.demands, routing), routing.rates).routing
        routing = with_spare_routes(routing, problem, Scenario(failed=frozenset(down)))
        self._data_plane.devices.introduce_hosts()
        self._controller.install(compile_routing(routing, self._plan, self._controller.intended))
