"""A user's controller in control of the testbed. Ours only watches, or installs what an application hands it."""

import sys
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NoReturn

import networkx as nx

from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.models.validation import well_formed
from wanlab.algorithms.planning.application import Application
from wanlab.algorithms.planning.rounding import in_whole_slots
from wanlab.algorithms.planning.spare_routes import with_spare_routes
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing
from wanlab.common.errors import InputError
from wanlab.common.words import counted
from wanlab.controller.compiler import compile_routing
from wanlab.controller.explain import says
from wanlab.emulation.hosts.neighbours import FEWEST_HOSTS, exempt_neighbours
from wanlab.emulation.hosts.reachability import wait_until_reachable
from wanlab.emulation.links.interface import Ability
from wanlab.emulation.offer import Offer
from wanlab.testbed.control import storms
from wanlab.testbed.control.interface import Control, Notes
from wanlab.testbed.control.user_commands import add_commands
from wanlab.testbed.control.user_controller import UserController, port_for_switches
from wanlab.topologies.addresses import Addressing
from wanlab.topologies.network import Arc
from wanlab.topologies.readers.unused import listed
from wanlab.topologies.scenarios import Scenario

if TYPE_CHECKING:
    from wanlab.controller.app import Controller
    from wanlab.emulation.data_plane import DataPlane

FIRST_SETTLING_SECONDS = 60.0
"""Spanning tree takes half of it."""
_START_SECONDS, _CONNECTING_SECONDS, _STORM_SECONDS = 90.0, 10.0, 15.0
_FIRST_RULES_SECONDS, _LAST_WORDS_SECONDS = 0.3, 0.2
_SHELL_SETTLING_SECONDS = 3.0
_SHOWN_LINES = 25
_TOO_BUSY = (
    "the application could not keep up with the packets that came to it; if it makes a rule for each connection, "
    "choose traffic: udp or tcp"
)
NO_QUEUES = "QoS queues have no effect here: all packets share one queue. A meter can limit a flow's rate"


@dataclass(eq=False)
class UsersApplication(Control):
    """No two are equal: an application remembers, so each scenario gets a new network."""

    needs = Ability.FRAMES
    settling_seconds = 2.0
    packet_rate = 10_000.0  # an application may take every packet through its own hands

    _application: Application
    _problem: Problem
    is_watched: bool = False

    def lay_out(self, addresses: Addressing) -> None:
        add_commands()

    def prepare(self, data_plane: "DataPlane") -> None:
        if port := port_for_switches(self._application):
            data_plane.devices.add_controller(port)

    def start(self, data_plane: "DataPlane", controller: "Controller") -> None:
        # Imported late: Mininet does not load on every system, and experiments must.
        from wanlab.testbed.control.script_keeper import ScriptKeeper
        from wanlab.testbed.control.true_rates import TrueRates

        super().start(data_plane, controller)
        self._is_strict = True
        """Whether a fault of the controller's ends the run."""
        self._first_settling: float | None = None
        self._unheard: list[str] = []
        self._warnings: dict[str, bool] = {}
        """Whether each has been told."""
        self._looped_before = 0
        self._theirs: UserController | None = None
        self._names = self._addresses.switch_of_datapath
        controller.stand_by()
        data_plane.links.frames.watch_loops()
        if port_for_switches(self._application):
            self._start_theirs()
        self._rates = TrueRates(data_plane, self._theirs and self._theirs.relay)
        self._script = (
            ScriptKeeper(data_plane, self._wait_for, self._warn) if self._addresses.scripted else None
        )
        if self._application.arp == "static":
            data_plane.devices.introduce_hosts()
        elif len(data_plane.devices.hosts) >= FEWEST_HOSTS:
            exempt_neighbours(map(data_plane.devices.on_host, data_plane.devices.hosts))
        if not self._script:
            self._wait_for(set(self._names))
        elif not self.is_watched:
            self._script.run_alone(self._application.script_seconds)
        self._check()
        self._is_strict = not self.is_watched
        self.faults()

    def stop(self) -> None:
        if self._theirs:
            self._theirs.runner.stop()

    def steer(self, failed: frozenset[Arc], orders: None) -> None:
        """It knows the intact network first, as it would in life."""
        if self.is_watched:
            self.fail(failed)
            return
        for each in dict.fromkeys([frozenset[Arc](), failed]):
            self.fail(each)
            self._settle()

    def suit(self, offer: Offer, is_steady: bool) -> Offer:
        return self._rates.suit(offer, is_steady)

    def scale_to(self, scale: float | None) -> None:
        self._rates.scale_to(scale)

    def doubts(self) -> list[str]:
        return self._rates.doubts()

    def faults(self) -> list[str]:
        self._check()
        is_busy = self._theirs and self._theirs.was_busy()
        return [_TOO_BUSY] if is_busy else []

    def may_hold_packets(self) -> bool:
        return bool(self._theirs and self._theirs.may_hold_packets())

    def rule_counts(self) -> dict[str, int]:
        if not self._script:
            return super().rule_counts()
        return {
            node: len(self._data_plane.devices.dumped_rules(node, ["flows"])) for node in self._names.values()
        }

    def notes(self) -> Notes:
        looped = self._data_plane.links.frames.looped() - self._looped_before
        log = self._theirs.runner.log if self._theirs else None
        lines = [
            *(self._script.said() if self._script else ()),
            *(log.popleft() for _ in range(len(log or ())) if log),
        ]
        warnings = [*self._unheard, *["packets went round in a loop"] * bool(looped), *self._new_warnings()]
        return {"log": lines, "warnings": warnings}

    def prompts(self, say: Callable[[str], None]) -> Iterator[Any]:
        seconds = None if sys.stdin.isatty() else self._application.script_seconds
        yield from self._script.prompts(seconds, say) if self._script else [None]

    def expect_traffic(self) -> None:
        self._data_plane.daemons.enlarge_buffers()  # a user may have added ports
        self._settle(_SHELL_SETTLING_SECONDS)

    def rules(self, node: str, wanted: str) -> list[str]:
        if node not in self._addresses.switches:
            raise InputError(f"{node!r} is a host, and only a switch has rules")
        return [each for each in self._data_plane.devices.dumped_rules(node) if says(each, wanted)]

    def follow_log(self, on_line: Callable[[str], None]) -> list[str] | None:
        if not self._theirs:
            return None
        earlier, self._theirs.runner.on_line = list(self._theirs.runner.log), on_line
        return earlier

    def news(self) -> list[str]:
        errors = self._theirs.faults() if self._theirs else []
        if link := self._data_plane.links.frames.flooded_link():
            self._warnings[f"{self._name}: {storms.floods_a_ring(link)}"] = False
        return [
            *(f"error: {each}" for each in errors),
            *(f"warning: {each}" for each in self._new_warnings()),
        ]

    @property
    def _name(self) -> str:
        return (
            self._theirs.runner.name
            if self._theirs
            else str(getattr(self._addresses.scripted, "script", "it"))
        )

    def _start_theirs(self) -> None:
        services: dict[str, Callable[[Any], Any]] = {"problem": self._describe, "install": self._install}
        self._theirs = theirs = UserController(self._application, services, self._sent_by)
        if self._addresses.scripted:
            theirs.relay.on_port = lambda switch, *port: self._controller.overhear(
                self._names.get(switch, ""), *port
            )
        deadline = time.monotonic() + _START_SECONDS
        while not theirs.port():
            self._check()
            if time.monotonic() > deadline:
                ports = " or ".join(map(str, theirs.ports))
                self._fail(
                    f"{self._name}: nothing listened at port {ports} within {_START_SECONDS:.0f} s. It may be stuck, "
                    "or the machine too busy. If it is a command that listens elsewhere, give its 'port'"
                )
            time.sleep(0.02)

    def _wait_for(self, switches: set[int]) -> None:
        """Until they are connected, and have their first rules. A script may have sent some elsewhere."""
        theirs = self._theirs
        if not theirs or (self._script and theirs.relay.connected.keys() >= switches):
            return
        seconds = _CONNECTING_SECONDS + len(switches) / 5 if self._script else _START_SECONDS
        deadline = time.monotonic() + seconds
        while missing := switches - theirs.relay.connected.keys():
            if theirs.runner.faults or theirs.relay.has_no_version:
                return
            if time.monotonic() > deadline:
                names = listed([self._names.get(each, str(each)) for each in sorted(missing)])
                (self._warn if self._script else self._fail)(
                    f"{self._name}: {names} did not connect within {seconds:.0f} s"
                )
                return
            time.sleep(0.02)
        time.sleep(_FIRST_RULES_SECONDS)

    def _settle(self, most_seconds: float | None = None) -> None:
        """After a failure it gets twice the time that it needed at first, and a little more."""
        network = self._problem.network
        graph = network.graph_by(network.lengths_without(self._data_plane.links.failed))
        end = self._data_plane.devices.host_of
        reached = {source: nx.descendants(graph, source) for source in graph}
        wanted = dict.fromkeys(flow.pair for flow in self._problem.demands)
        pairs = [(source, target) for source, target in wanted if end(target) in reached[end(source)]]
        usual = FIRST_SETTLING_SECONDS if self._first_settling is None else 3 + 2 * self._first_settling
        seconds = most_seconds or (usual if self._application.settle is None else self._application.settle)
        if self._script or self.is_watched:
            self._rates.look_for_other_traffic()
        began = time.monotonic()
        unheard = wait_until_reachable(self._data_plane.devices, pairs, seconds, self._check)
        self._first_settling = self._first_settling or (0.01 if unheard else time.monotonic() - began)
        deadline = time.monotonic() + _START_SECONDS / 3
        while self._is_strict and not storms.has_calmed(self._data_plane) and time.monotonic() < deadline:
            self._check()  # a storm through the controller takes a while to show
        self._check()
        self._rates.try_connections([each for each in pairs if each not in unheard])
        self._looped_before = self._data_plane.links.frames.looped()
        self._unheard = [
            f"it left {counted(len(unheard), 'pair')} of hosts unconnected for {seconds:.0f} s, "
            f"such as {source!r} to {target!r}"
            for source, target in unheard[:1]
        ]

    def _warn(self, words: str) -> None:
        self._warnings.setdefault(words, False)

    def _new_warnings(self) -> list[str]:
        theirs = self._theirs
        if theirs and theirs.relay.with_queues:
            self._warn(f"{self._name} sends packets to a queue, but {NO_QUEUES}")
        elif not self.is_watched and self._data_plane.devices.has_queues():
            self._warn(NO_QUEUES)
        for each in self._rates.remarks:
            self._warn(each)
        new = [words for words, is_told in self._warnings.items() if not is_told]
        self._warnings = dict.fromkeys(self._warnings, True)
        raised = theirs.exceptions() if theirs else ()
        return [
            *(f"{words} (raised {counted(count, 'time')}, and it went on)" for words, count in raised),
            *new,
        ]

    def _check(self) -> None:
        if not self._is_strict:
            return
        for fault in self._theirs.faults() if self._theirs else ():
            self._fail(fault)
        if not self.is_watched and (link := self._data_plane.links.frames.flooded_link()):
            settle = self._application.settle
            if storms.outlasts(self._data_plane, _STORM_SECONDS if settle is None else settle):
                self._fail(f"{self._name}: {storms.floods_a_ring(link)}")
            self._warn(f"it flooded a ring for a while: {storms.in_words(link)}. That storm passed")
            self._check()

    def _fail(self, why: str) -> NoReturn:
        time.sleep(_LAST_WORDS_SECONDS)
        last = [f"  {line}" for line in list(self._theirs.runner.log if self._theirs else ())[-_SHOWN_LINES:]]
        raise InputError("\n".join([why, "Its log ends:", *last]) if last else why)

    def _sent_by(self, switch: int) -> Mapping[int, tuple[int, int]]:
        node = self._names.get(switch)
        return {
            wire.port: own
            for wire, own in self._data_plane.links.frames.sent().items()
            if wire.arc[0] == node
        }

    def _describe(self, _: None) -> tuple[Problem, Addressing]:
        if self._addresses.scripted:
            raise InputError(
                "Wan knows only the hosts and ports that wanlab gives a network: set topology.hosts to false"
            )
        return self._problem, self._addresses

    def _install(self, routing: Routing) -> None:
        problem, down = self._problem, self._controller.links_down() & self._problem.network.link_index.keys()
        routing = well_formed(routing)
        routing = in_whole_slots(Forwarding(problem.network, problem.demands, routing), routing.rates).routing
        routing = with_spare_routes(routing, problem, Scenario(failed=frozenset(down)))
        self._data_plane.devices.introduce_hosts()
        self._controller.install(compile_routing(routing, self._addresses, self._controller.intended))
