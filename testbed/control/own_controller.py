"""Our own controller steers: it installs each scenario's plan."""

from collections.abc import Mapping
from dataclasses import dataclass

from wanlab.algorithms.planning.planner import Planner
from wanlab.algorithms.planning.spare_routes import with_spare_routes
from wanlab.controller.compiler import compile_routing
from wanlab.controller.errors import ControllerError
from wanlab.controller.pipeline import Program
from wanlab.controller.reactions.failures import Reaction
from wanlab.emulation.traffic import Traffic
from wanlab.testbed.control.interface import Control
from wanlab.testbed.offers import installed_routing
from wanlab.topologies.network import Arc
from wanlab.topologies.scenarios import Scenario


@dataclass
class OwnController(Control):
    reacts_by_itself = False

    has_spare_routes: bool = False
    """Whether pairs of hosts with no demand reach each other too."""

    def orders(
        self, planner: Planner, scenario: Scenario, traffic: Mapping[str, Traffic], last: Program | None
    ) -> Program:
        """As little as can be changes from the last."""
        routing = installed_routing(planner, planner.plan(scenario), scenario, traffic)
        if self.has_spare_routes:
            routing = with_spare_routes(routing, planner.problem, scenario)
        return compile_routing(routing, planner.addresses, last)

    def fail(self, failed: frozenset[Arc]) -> None:
        self._controller.wait_for_links(self._data_plane.links.fail(failed))

    def steer(self, failed: frozenset[Arc], orders: Program) -> None:
        self.fail(failed)
        self._controller.install(orders)
        reported = self._controller.rule_counts()
        for node, count in orders.rule_counts().items():
            if reported[node] != count:
                raise ControllerError(f"switch {node!r} holds {reported[node]} rules, not {count}")

    def begin_timeline(self, reaction: Reaction) -> None:
        self.steer(frozenset(), reaction.compile(reaction.intact, self._controller.intended))
