"""Runs one scheme: its offline step, then a validated and modelled plan for each scenario."""

import copy
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from wanlab.algorithms.any_path.bound import suits_a_program, upper_bound
from wanlab.algorithms.any_path.commodities import Commodities
from wanlab.algorithms.baselines.ecmp import Ecmp
from wanlab.algorithms.baselines.ospf import Ospf
from wanlab.algorithms.clos.fabric import Fabric
from wanlab.algorithms.clos.scheme import ClosScheme
from wanlab.algorithms.errors import InvalidRoutingError, OwnRoutingError
from wanlab.algorithms.large_flows.adverts import Advert, adverts_of
from wanlab.algorithms.large_flows.on_a_plan import Mover
from wanlab.algorithms.large_flows.scheme import LargeFlows
from wanlab.algorithms.models.fluid import Admission, Prediction, max_utilization, predict_forwarding
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.models.validation import TOLERANCE, validated_forwarding, well_formed
from wanlab.algorithms.ncflow.scheme import NcFlow
from wanlab.algorithms.planning.application import Application
from wanlab.algorithms.planning.on_top import Moves, OnTop
from wanlab.algorithms.planning.own_schemes import blaming, is_ours
from wanlab.algorithms.planning.reachability import unreachable_targets
from wanlab.algorithms.planning.rounding import in_whole_slots
from wanlab.algorithms.planning.rule_limits import FIXED_RULES, count_rules
from wanlab.algorithms.planning.switches import Switches
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import Scheme, options_of
from wanlab.common.errors import located
from wanlab.common.processor import own_clock
from wanlab.common.progress import step
from wanlab.topologies.addresses import Addressing
from wanlab.topologies.scenarios import Scenario


@dataclass(frozen=True)
class Contender:
    """A scheme under the label that results give it, with the problem it gets."""

    label: str
    scheme: Scheme
    problem: Problem
    fabric: Fabric | None = None
    """If the problem's network has Clos routers' switches in it. The scheme then sees each router as one node."""
    large_flows: LargeFlows | None = None
    """The options, if large flows are moved on top of its plans."""
    acknowledged_classes: frozenset[str] = frozenset()
    is_refused: bool = False
    """Whether the tables cannot hold what its routers would install. That cannot be cut, so it gets no rule."""

    @property
    def has_model(self) -> bool:
        return not isinstance(self.scheme, Application)

    @property
    def is_given_rates(self) -> bool:
        """Whether its sources are limited by a computation of wanlab's, since the scheme itself limits none."""
        return isinstance(self.scheme, Ecmp | LargeFlows | ClosScheme)

    @property
    def has_routers(self) -> bool:
        scheme = self.scheme
        is_routed = isinstance(scheme, Ospf) or (isinstance(scheme, LargeFlows) and scheme.flooding == "ospf")
        return is_routed and not self.is_refused

    @cached_property
    def addresses(self) -> Addressing:
        return addressing_of(self.problem, self.has_model)


def addressing_of(problem: Problem, has_model: bool) -> Addressing:
    sizes = tuple((node, room + FIXED_RULES) for node, room in problem.table_room.items())
    classes = tuple(each.name for each in problem.demands.classes)
    return Addressing(problem.network, classes, sizes, is_flat=not has_model)


@dataclass(frozen=True, eq=False)
class Plan:
    routing: Routing
    """For the real switches."""
    forwarding: Forwarding
    prediction: Prediction
    seconds: float
    """What the scheme's online step took, less any wait for a processor."""
    chosen: Routing
    """The same for the WAN as the scheme sees it."""
    uncut: Prediction | None = None
    """If it was cut to fit the tables, what the scheme's own plan would have done."""
    moves: Moves | None = None

    @cached_property
    def rounded(self) -> Forwarding:
        """As switches can hold it."""
        return in_whole_slots(self.forwarding, self.prediction.sent)


class Planner:
    def __init__(self, contender: Contender, admission: Admission) -> None:
        self.label, self.problem = contender.label, contender.problem
        self.scheme = copy.copy(contender.scheme)
        self.addresses, self.has_model = contender.addresses, contender.has_model
        self.has_routers = contender.has_routers
        self.admission: Admission = admission if self.has_model else "open"
        self._last: tuple[Scenario, Plan] | None = None
        self._valid: Forwarding | None = None
        began = time.perf_counter()
        with step(f"{self.label}: preparing"), located(self.label):
            self.wan = contender.fabric.seen_problem(self.problem) if contender.fabric else self.problem
            room = (
                dict.fromkeys(self.wan.network.nodes, 0) if contender.is_refused else self.problem.table_room
            )
            self.switches = Switches(
                self.problem, self.wan, contender.fabric, room, contender.acknowledged_classes
            )
            with blaming(self.scheme):
                self.scheme.prepare(self.wan)
            self.on_top: OnTop | None = None
            if options := contender.large_flows:
                self.on_top = OnTop(Mover(options, self.wan), self.admission, isinstance(self.scheme, Ecmp))
        self.prepare_seconds = time.perf_counter() - began

    def with_layers(self, switches: Switches, on_top: OnTop | None) -> "Planner":
        """It shares the prepared scheme."""
        other = copy.copy(self)
        other.switches, other.on_top, other._last = switches, on_top, None
        return other

    def plan(self, scenario: Scenario) -> Plan:
        if self._last and self._last[0].state == scenario.state:
            return self._last[1]
        seen, place = self.switches.seen(scenario), f"scheme {self.label!r}, scenario {scenario.name!r}"
        began = own_clock()
        with _as_a_fault(place, is_ours(self.scheme)):
            with blaming(self.scheme):
                own = self.scheme.allocate(seen)
            seconds = max(0.0, own_clock() - began)
            forwarding = validated_forwarding(self.wan, seen, own := well_formed(own), self._valid)
            self._valid = (
                forwarding if is_ours(self.scheme) else None
            )  # a user's may change its splits in place
        with _as_a_fault(place, is_own=True):
            chosen, was_cut = self.switches.fitted(own, scenario)
            uncut = predict_forwarding(self.wan, seen, forwarding, self.admission) if was_cut else None
            chosen, moves = (
                self.on_top.moved(chosen, self.switches, scenario) if self.on_top else (chosen, None)
            )
            if chosen is not own:
                forwarding = validated_forwarding(self.wan, seen, chosen)
            if (routing := self.switches.lowered(chosen, scenario)) is not chosen:
                forwarding = Forwarding(self.problem.network, self.problem.demands, routing)
        prediction = predict_forwarding(self.problem, scenario, forwarding, self.admission)
        prediction = prediction if self.has_model else prediction.unknown()
        self._last = scenario, Plan(routing, forwarding, prediction, seconds, chosen, uncut, moves)
        return self._last[1]

    def adverts(self) -> frozenset[Advert]:
        """What routers are handed to flood."""
        scheme = self.scheme
        return adverts_of(scheme.decision, scheme.server) if isinstance(scheme, LargeFlows) else frozenset()

    def rounded(self, routing: Routing) -> Routing:
        """As switches can hold it, for sources that send what it admits."""
        return in_whole_slots(
            Forwarding(self.problem.network, self.problem.demands, routing), routing.rates
        ).routing

    def describe(self) -> dict[str, Any]:
        """The scheme's part of the summary that holds when nothing has failed."""
        if not self.has_model:
            unknown = (
                "objective",
                "total_flow",
                "max_utilization",
                "prepare_seconds",
                "rules_total",
                "rules_max",
            )
            return {
                "scheme": self.scheme.name,
                "options": options_of(self.scheme),
                "warnings": [],
            } | dict.fromkeys(unknown)
        with step(f"{self.label}: planning the intact network"):
            plan = self.plan(Scenario())
            by_switch = self._rule_counts(plan)
        rules, carried = by_switch.values(), float(plan.prediction.delivered.sum())
        details = self.scheme.details()
        if self.scheme.maximizes_flow and not ("upper_bound" in details and self._keeps_its_own_bound()):
            details = details | {"upper_bound": self._upper_bound(carried)}
        if plan.moves:
            details = details | plan.moves.findings()
        return {
            "scheme": self.scheme.name,
            "options": options_of(self.scheme),
            "objective": plan.routing.objective,
            "total_flow": carried,
            "max_utilization": max_utilization(plan.prediction.offered, self.problem.network.capacities),
            "prepare_seconds": self.prepare_seconds,
            "rules_total": sum(rules),
            "rules_max": max(rules),
            **({"rules_by_switch": list(rules)} if self.problem.table_room else {}),
            "warnings": [
                f"{self.label}: {each}"
                for each in (*unreachable_targets(self.wan, self.scheme.connected), *self.scheme.warnings())
            ],
            **details,
        }

    def _rule_counts(self, plan: Plan) -> dict[str, int]:
        """Where tables are limited, all that counts against them. A lone router's trunks are no switches."""
        room, nodes = self.problem.table_room, self.problem.network.nodes
        counts = count_rules(
            self.switches.with_ways_back(plan.routing, frozenset()) if room else plan.routing, nodes
        )
        outside = (
            set(nodes) - set(self.scheme.layout.switches)
            if room and isinstance(self.scheme, ClosScheme)
            else ()
        )
        return {node: 0 if node in outside else counts[node] for node in nodes}

    def _keeps_its_own_bound(self) -> bool:
        """Not if that is of one class, or where the exact one is cheap and the scheme's is only near it."""
        is_near = isinstance(self.scheme, NcFlow) and suits_a_program(
            Commodities(self.wan.network, self.wan.demands)
        )
        return len(self.wan.turns) == 1 and not is_near

    def _upper_bound(self, carried: float) -> float:
        demands = self.problem.demands
        if carried >= demands.total * (1 - 1e-9):
            return max(demands.total, carried)
        with step("Proving how much any routing could carry"):
            bound = upper_bound(self.wan.network, demands)
        # A plan may overfill a link within the validator's tolerance.
        return carried if bound < carried <= bound * (1 + TOLERANCE) else bound


@contextmanager
def _as_a_fault(place: str, is_own: bool) -> Iterator[None]:
    try:
        yield
    except InvalidRoutingError as error:
        if is_own:
            raise OwnRoutingError(f"{place}: {error}. This is a fault of wanlab, not of the input") from None
        raise InvalidRoutingError(f"{place}: {error}") from None
