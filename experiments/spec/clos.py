"""The key `clos`, for an experiment on one router."""

from dataclasses import replace
from pathlib import Path
from typing import Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from wanlab.algorithms.clos.capacity import RoutingMethod, worst_case
from wanlab.algorithms.clos.compaction import Compaction
from wanlab.algorithms.clos.design import Design
from wanlab.algorithms.clos.layout import Layout
from wanlab.algorithms.clos.patterns import FailureCounts
from wanlab.algorithms.clos.router import Router
from wanlab.algorithms.clos.scheme import ClosScheme
from wanlab.algorithms.clos.wiring import WiringMethod, wire
from wanlab.algorithms.options import Count, Whole
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.pulp_bridge import HIGHS
from wanlab.common.arrays import Floats
from wanlab.common.errors import InputError, located, unknown
from wanlab.experiments.spec.base import PositiveRate, Solver, Spec, checked
from wanlab.experiments.spec.demands import DemandSpec
from wanlab.experiments.spec.failures import FailureSpec
from wanlab.experiments.spec.table_size import TableSizeSpec
from wanlab.topologies.demands import Demands, TrafficClass
from wanlab.topologies.failure_models import listed_scenarios
from wanlab.topologies.network import Network
from wanlab.topologies.scenarios import Scenario

CLOS_SCHEMES = {f"{w}-{r}": (w, r) for w in get_args(WiringMethod) for r in get_args(RoutingMethod)}


class CountsSpec(Spec):
    l1: Whole = 0
    """Failed L1 switches."""
    l2: Whole = 0
    """Failed L2 switches."""
    links: Whole = 0
    """Failed links between L1 and L2 switches."""
    trunk_links: Whole = 0
    """Failed links of the trunks."""

    def counts(self) -> FailureCounts:
        return FailureCounts(**self.model_dump())


class SurveySpec(Spec):
    """Every set of so many trunks that fills the router in multiples of `step`."""

    trunks: int = Field(default=4, ge=2, le=6)
    """The number of trunks in each set."""
    step: Count = 8
    """A trunk's number of links is a multiple of this."""
    sets: tuple[tuple[int, ...], ...] = ()
    """Survey only these sets of trunk sizes."""
    most: dict[Literal["links", "l2", "l1"], Whole] = Field(default_factory=dict)
    """How many `links`, `l2` or `l1` fail together, as in `{l1: 2}`. By default all may, but only three links under
    ECMP."""
    patterns: Count = 40
    """For each number of failed switches, table sizes are found for so many of the distinct failure patterns."""


class ClosSpec(Spec):
    radix: int
    """The ports on each switch, an even number."""
    trunks: tuple[int, ...] | None = None
    """The number of links in each trunk. Give either this or `survey`."""
    survey: SurveySpec | None = None
    """Model every set of trunks that fills the router. No packets are sent."""
    link_capacity: PositiveRate = 1.0
    """The capacity of each link."""
    worst: tuple[CountsSpec, ...] = ()
    """Each entry is a scenario: every scheme's own worst failure with these counts."""
    tables: Compaction | None = None
    """How the multipath tables are made small. The default is `exact` up to radix 16."""
    tolerance: float = Field(default=0.0, ge=0, le=0.5)
    """A port may take this much more than its share, which allows smaller tables."""
    seed: Whole = 1
    """Decides the `random` wiring."""
    solver: Solver = HIGHS
    """For the wiring and the tables: HiGHS, or any solver that PuLP finds."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.exactly_one_of("trunks", "survey")
        router = checked(lambda trunks: Router(self.radix, trunks))(self.trunks or (1, 1))
        for own in self.survey.sets if self.survey else ():
            checked(lambda trunks: Router(self.radix, trunks))(own)
        for each in self.worst:
            checked(each.counts().check)(router)
        return self

    def design(self, name: str, trunks: tuple[int, ...]) -> Design:
        if name not in CLOS_SCHEMES:
            raise unknown("scheme for a Clos router", name, CLOS_SCHEMES)
        wiring, routing = CLOS_SCHEMES[name]
        return Design(
            wire(Router(self.radix, trunks), wiring, self.seed, self.solver),
            routing,
            self.tables,
            self.tolerance,
            self.solver,
        )

    def build(
        self,
        name: str,
        demands: DemandSpec | None,
        failures: FailureSpec,
        beta: float,
        folder: Path,
        table_size: TableSizeSpec | None = None,
    ) -> tuple[ClosScheme, Problem]:
        """Without `demands`, each scenario is offered the matrix that is worst for it."""
        design = self.design(name, self.trunks or ())
        layout, router = Layout(design.wired, self.link_capacity), design.wired.router
        with located("failures"):
            scenarios = failures.build(layout.network, {}, folder, {})
        if self.worst:
            if len(scenarios) > 1 or not scenarios[0].is_intact:
                raise InputError("'clos.worst' does not go with 'failures'")
            found = (
                (worst_case(design.wired, design.routing, each.counts())[1], each.counts())
                for each in self.worst
            )
            scenarios = listed_scenarios(
                [(layout.scenario_of(failure, f"worst {counts}"), None) for failure, counts in found]
            )
        given = None
        if demands:
            with located("demands"):
                trunks = Network.two_way(
                    (one, other, 1.0) for one, other in zip(layout.names, layout.names[1:], strict=False)
                )
                asked = {
                    flow.pair: flow.demand / self.link_capacity for flow in demands.build(trunks, folder)
                }
            given = np.array(
                [
                    asked.get((layout.names[i], layout.names[j]), 0.0)
                    for i, j in zip(*router.pairs, strict=True)
                ]
            )

        def rates(scenario: Scenario) -> Floats:
            return layout.rates(
                design.bottleneck(layout.failure_in(scenario)).matrix if given is None else given, scenario
            )

        by_scenario = np.array([rates(each) for each in (Scenario(), *scenarios)])
        used = by_scenario.sum(axis=0) > 0
        flows = Demands(
            tuple(flow for flow, is_used in zip(layout.flows, used, strict=True) if is_used),
            (TrafficClass(beta=beta),),
        )
        own = tuple(
            replace(each, rates=tuple(row[used].tolist()))
            for each, row in zip(scenarios, by_scenario[1:], strict=True)
        )
        with located("table_size"):
            room = table_size.room(layout.network, layout.switches) if table_size else {}
        problem = Problem(layout.network, flows.with_rates(by_scenario[0, used]), own, table_room=room)
        return ClosScheme(design, layout), problem
