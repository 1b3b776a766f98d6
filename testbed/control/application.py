"""A user's Ryu applications in control of the testbed. Our controller only watches, or installs what they hand it."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn

import networkx as nx

from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.models.validation import well_formed
from wanlab.algorithms.planning.application import Application
from wanlab.algorithms.planning.rounding import in_whole_slots
from wanlab.algorithms.planning.spare_routes import with_spare_routes
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing
from wanlab.common.errors import InputError
from wanlab.common.processor import is_at_work, seconds_wanted
from wanlab.controller.apps.runner import AppRunner
from wanlab.controller.compiler import compile_routing
from wanlab.controller.explain import says
from wanlab.emulation.hosts.reachability import wait_until_reachable
from wanlab.emulation.links.interface import Ability
from wanlab.emulation.system import linux
from wanlab.testbed.control.interface import Control, Notes
from wanlab.topologies.network import Arc
from wanlab.topologies.scenarios import Scenario

if TYPE_CHECKING:
    from wanlab.controller.app import Controller
    from wanlab.emulation.data_plane import DataPlane

APPLICATION_PORT = 6633
FIRST_SETTLING_SECONDS = 60.0
"""Spanning tree takes half of it."""
_START_SECONDS, _BUSY = 90.0, 0.7
_FIRST_RULES_SECONDS, _LAST_WORDS_SECONDS = 0.3, 0.2
_SHELL_SETTLING_SECONDS = 3.0
_SHOWN_LINES = 25


@dataclass(eq=False)
class UsersApplication(Control):
    """No two are equal: an application remembers, so each scenario gets a new network."""

    needs = Ability.FRAMES
    settling_seconds = 2.0
    packet_rate = 10_000.0  # an application may take every packet through its own hands

    _application: Application
    _problem: Problem
    is_watched: bool = False
    """Whether someone at a prompt is told of its faults, and waits for it as long as they like."""

    def prepare(self, data_plane: "DataPlane") -> None:
        data_plane.devices.add_controller(APPLICATION_PORT)

    def start(self, data_plane: "DataPlane", controller: "Controller") -> None:
        super().start(data_plane, controller)
        application, problem = self._application, self._problem
        self._is_strict = True
        """Whether a fault of the application ends the run."""
        self._first_settling: float | None = None
        self._unheard: list[str] = []
        self._looped_before = 0
        controller.stand_by()
        data_plane.links.frames.watch_loops()
        if application.arp == "static":
            data_plane.devices.introduce_hosts()
        services = {"problem": lambda _: (problem, self._addresses), "install": self._install}
        self.runner = AppRunner(
            application.files, APPLICATION_PORT, len(self._addresses.network.nodes), services
        )
        deadline = time.monotonic() + _START_SECONDS
        while not self.runner.has_all_switches.wait(0.05):
            self._check()
            if time.monotonic() > deadline:
                self._fail(
                    f"{application.files[0]}: not every switch connected within {_START_SECONDS:.0f} s"
                )
        time.sleep(_FIRST_RULES_SECONDS)
        self._is_strict = not self.is_watched
        self._looked_at = time.monotonic(), seconds_wanted(self.runner.pid)

    def steer(self, failed: frozenset[Arc], orders: None) -> None:
        """It knows the intact network first, as it would in life."""
        if self.is_watched:
            self.fail(failed)
            return
        for each in dict.fromkeys([frozenset[Arc](), failed]):
            self.fail(each)
            self._settle()

    def expect_traffic(self) -> None:
        self._settle(_SHELL_SETTLING_SECONDS)

    def rules(self, node: str, wanted: str) -> list[str]:
        return [each for each in self._data_plane.devices.dumped_rules(node) if says(each, wanted)]

    def follow_log(self, on_line: Callable[[str], None]) -> list[str]:
        earlier, self.runner.on_line = list(self.runner.log), on_line
        return earlier

    def _settle(self, most_seconds: float | None = None) -> None:
        """After a failure it gets twice the time that it needed at first, and a little more."""
        graph = nx.restricted_view(self._problem.network.to_networkx(), [], self._data_plane.links.failed)
        reached = {source: nx.descendants(graph, source) for source in graph}
        pairs = [flow.pair for flow in self._problem.demands if flow.target in reached[flow.source]]
        usual = FIRST_SETTLING_SECONDS if self._first_settling is None else 3 + 2 * self._first_settling
        seconds = most_seconds or (usual if self._application.settle is None else self._application.settle)
        began = time.monotonic()
        unheard = wait_until_reachable(self._data_plane.devices, pairs, seconds, self._check)
        self._first_settling = self._first_settling or (0.01 if unheard else time.monotonic() - began)
        self._looped_before = self._data_plane.links.frames.looped()
        self._unheard = [
            f"it left {len(unheard)} pair(s) of hosts unconnected for {seconds:.0f} s, such as {source!r} to {target!r}"
            for source, target in unheard[:1]
        ]

    def news(self) -> list[str]:
        """What has gone wrong since the last call."""
        found = [self.runner.faults.popleft() for _ in range(len(self.runner.faults))]
        if (link := self._data_plane.links.frames.flooded_link()) is not None:
            found.append(
                f"{self._application.files[0]}: it floods a ring: one broadcast came round again and again, between "
                f"{link[0]!r} and {link[1]!r}. Flood along a tree only, as spanning tree does, or use a network "
                "without a cycle"
            )
        return found

    def faults(self) -> list[str]:
        self._check()
        (then, used), self._looked_at = self._looked_at, (time.monotonic(), seconds_wanted(self.runner.pid))
        is_busy = self._looked_at[1] - used > _BUSY * max(0.5, self._looked_at[0] - then)
        return ["the application could not keep up with the packets that came to it"] if is_busy else []

    def may_hold_packets(self) -> bool:
        return is_at_work(self.runner.pid) or linux.has_unread_tcp(APPLICATION_PORT)

    def notes(self) -> Notes:
        looped = self._data_plane.links.frames.looped() - self._looped_before
        lines = [self.runner.log.popleft() for _ in range(len(self.runner.log))]
        return {
            "log": lines,
            "warnings": [*self._unheard, "packets went round in a loop"] if looped else self._unheard,
        }

    def _check(self) -> None:
        if self._is_strict and (news := self.news()):
            self._fail(news[0])

    def _fail(self, why: str) -> NoReturn:
        time.sleep(_LAST_WORDS_SECONDS)
        last = [f"  {line}" for line in list(self.runner.log)[-_SHOWN_LINES:]]
        raise InputError("\n".join([why, "Its log ends:", *last]) if last else why)

    def _install(self, routing: Routing) -> None:
        problem, down = self._problem, self._controller.links_down() & self._problem.network.link_index.keys()
        routing = well_formed(routing)
        routing = in_whole_slots(Forwarding(problem.network, problem.demands, routing), routing.rates).routing
        routing = with_spare_routes(routing, problem, Scenario(failed=frozenset(down)))
        self._data_plane.devices.introduce_hosts()
        self._controller.install(compile_routing(routing, self._addresses, self._controller.intended))
