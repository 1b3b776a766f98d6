"""The whole experiment file."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from wanlab.algorithms.clos.fabric import Fabric
from wanlab.algorithms.models.fluid import Admission
from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Floats
from wanlab.common.errors import InputError, located
from wanlab.common.progress import collected_notes, note
from wanlab.emulation.offer import MAX_STRETCH, Pace
from wanlab.experiments.spec.applications import asks_the_testbed
from wanlab.experiments.spec.augment import AugmentSpec
from wanlab.experiments.spec.base import Beta, LinkName, Name, Spec
from wanlab.experiments.spec.clos import ClosSpec
from wanlab.experiments.spec.demands import ClassSpec, DemandSpec, build_demands, usual_demands
from wanlab.experiments.spec.failures import FailureSpec
from wanlab.experiments.spec.routers import RouterSpec, fabric_of, notes_on, weakened
from wanlab.experiments.spec.schemes import SchemeSpec
from wanlab.experiments.spec.table_size import TableSizeSpec
from wanlab.experiments.spec.timeline import TimelineSpec
from wanlab.experiments.spec.topology import TopologySpec
from wanlab.experiments.spec.tracking import TrackingSpec
from wanlab.experiments.spec.traffic import TrafficSpec
from wanlab.experiments.spec.tunnels import TunnelSpec
from wanlab.topologies.availability import stated_groups
from wanlab.topologies.demands import DEFAULT_BETA, Demands
from wanlab.topologies.network import Network
from wanlab.topologies.scenarios import Risk
from wanlab.topologies.scripted import ScriptedNetwork

EXPERIMENT_FORMAT = 1


class EmulationSpec(Spec):
    seconds: float = Field(default=Pace.seconds, ge=0.2, le=60)
    min_packets: int = Field(default=Pace.min_packets, ge=1, le=100_000)
    packet_rate: float | None = Field(default=None, ge=100, le=2e6)
    retries: int = Field(default=Pace.retries, ge=0, le=8)
    repeats: int = Field(default=1, ge=1, le=100)
    warm_up: float | None = Field(default=None, ge=0, le=60)
    stretch: float = Field(default=Pace.stretch, ge=1, le=MAX_STRETCH)
    seed: int = Field(default=0, ge=0, lt=2**63)
    daemons: int | None = Field(default=None, ge=1, le=32)

    def stated(self) -> list[str]:
        """The keys that mean another measurement when they are given, even with their usual values."""
        return sorted(self.model_fields_set & {"seconds", "min_packets", "stretch"})

    def pace(self) -> Pace:
        return Pace(
            self.seconds,
            self.min_packets,
            self.packet_rate,
            self.retries,
            self.warm_up,
            self.stretch,
            is_adaptive=not self.stated(),
        )


class Inputs(NamedTuple):
    problem: Problem
    tracked_rates: list[Floats]
    """If `tracking` names a file, its matrices."""
    fabric: Fabric | None = None
    rewired: tuple[tuple[str, Fabric, Problem], ...] = ()
    """The same with all emulated routers wired in another way, for comparison."""


class ExperimentSpec(Spec):
    format: int = EXPERIMENT_FORMAT
    description: str = ""
    topology: TopologySpec | None = None
    routers: dict[str, RouterSpec] = Field(default_factory=dict)
    clos: ClosSpec | None = None
    demands: DemandSpec | None = None
    classes: tuple[ClassSpec, ...] = ()
    tunnels: TunnelSpec = TunnelSpec()
    risk_groups: dict[Name, tuple[LinkName, ...]] = Field(default_factory=dict)
    failures: FailureSpec = FailureSpec(model="none")
    beta: Beta = DEFAULT_BETA
    augment: AugmentSpec | None = None
    schemes: tuple[SchemeSpec, ...]
    admission: Admission = "throttle"
    traffic: TrafficSpec = TrafficSpec()
    priority: Literal["none", "strict"] = "none"
    emulation: EmulationSpec = EmulationSpec()
    table_size: TableSizeSpec | None = None
    past_demands: tuple[DemandSpec, ...] = ()
    tracking: TrackingSpec | None = None
    timeline: TimelineSpec | None = None
    sweep: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = Field(default_factory=dict)

    @field_validator("format")
    @classmethod
    def _is_readable(cls, version: int) -> int:
        if not 1 <= version <= EXPERIMENT_FORMAT:
            raise ValueError(f"this wanlab reads formats up to {EXPERIMENT_FORMAT}, not {version}")
        return version

    @field_validator("past_demands", mode="before")
    @classmethod
    def _one_matrix_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | dict) else value

    @field_validator("schemes", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        if not value:
            raise ValueError("name at least one scheme")
        return [value] if isinstance(value, str | dict) else value

    @field_validator("classes")
    @classmethod
    def _are_distinct(cls, classes: tuple[ClassSpec, ...]) -> tuple[ClassSpec, ...]:
        if len({each.name for each in classes}) < len(classes):
            raise ValueError("two classes have the same name")
        return classes

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.clos:
            for_a_wan = (
                "classes",
                "risk_groups",
                "augment",
                "tracking",
            )
            if self.topology or self.routers:
                raise ValueError(
                    f"{'topology' if self.topology else 'routers'}: this does not go with 'clos', which is one router "
                    "alone. For a router within a network, write routers: {NODE: {radix: 4, emulate: true}}"
                )
            if given := [key for key in for_a_wan if getattr(self, key)]:
                raise ValueError(f"{given[0]}: this does not go with 'clos'")
            if self.clos.survey and (
                given := [k for k in ("sweep", "timeline", "table_size") if getattr(self, k)]
            ):
                raise ValueError(f"{given[0]}: this does not go with 'clos.survey'")
        elif self.topology is None:
            raise ValueError("topology: this is required")
        elif self.demands is None and not self.classes:
            raise ValueError("demands: this is required")
        for key in ("clos", "sweep", "tracking", "table_size"):
            if getattr(self, key) and any(each.is_a_controller for each in self.schemes):
                raise ValueError(f"{key}: this needs a model, and an 'app' has none")
        if self.timeline and self.tracking:
            raise ValueError("tracking: this does not go with 'timeline'")
        if not self.timeline and any(each.reaction != "recompute" for each in self.schemes):
            raise ValueError("schemes: a 'reaction' needs a 'timeline'")
        return self

    def build_risk_groups(self, network: Network) -> dict[str, Risk]:
        """Those of the network's file, and those of the key, which replace any of the same name."""
        with located("risk_groups"):
            own = {name: Risk.of_group(network, name, links) for name, links in self.risk_groups.items()}
        return stated_groups(network) | own

    def build_inputs(self, folder: Path) -> Inputs:
        """What was assumed of tunnels, failures and series joins the demands' notes."""
        with collected_notes() as notes:
            inputs = self._with_the_right_hosts(folder)
        problem = inputs.problem
        notes = [*problem.demands.notes, *notes, *self.failures.notes(problem.scenarios)]
        demands = replace(problem.demands, notes=tuple(dict.fromkeys(notes)))
        return inputs._replace(problem=replace(problem, demands=demands))

    def _with_the_right_hosts(self, folder: Path) -> Inputs:
        """A user's controller gets a script's own network, unless the rest of the experiment is about another."""
        topology = self.topology
        if not (topology and topology.script(folder)):
            return self._build_inputs(folder, with_hosts=False)
        if topology.hosts and self.routers:
            raise InputError("routers: this does not go with a script's own hosts")
        if topology.hosts is not None or not any(each.is_a_controller for each in self.schemes):
            return self._build_inputs(folder, bool(topology.hosts))
        failure = None
        if any(asks_the_testbed(each.app or (), folder) for each in self.schemes):
            why = "an application imports wanlab"
        elif self.routers or topology.prune_leaves or topology.largest_component:
            why = "the experiment changes its nodes"
        else:
            try:
                return self._build_inputs(folder, with_hosts=True)
            except InputError as error:
                failure, why = error, f"with them, {error}"
        note(f"the script's own hosts, names and ports are not used, but wanlab's: {why}")
        try:
            return self._build_inputs(folder, with_hosts=False)
        except InputError as error:
            raise failure or error from None

    def _build_inputs(self, folder: Path, with_hosts: bool) -> Inputs:
        with located("topology"):
            if self.topology is None:
                raise InputError("this is required")
            network = self.topology.build(folder, with_hosts)
        # Demands are drawn and scaled on the network as it is stated: no failure may change them.
        with located("routers"):
            wan = weakened(network, self.routers) if self.routers else network
            fabric = fabric_of(network, wan, self.routers)
        with located("tracking"):
            series = self.tracking.read_series(network, folder, self.demands) if self.tracking else []
        demands, own_rates = self._build_demands(network, folder, series)
        if isinstance(network, ScriptedNetwork):
            with located("demands"):
                network.require_hosts_for(flow.pair for flow in demands)
        with located("past_demands"):
            past = tuple(
                demands.rates_from(each)
                for spec in self.past_demands
                for each in spec.as_read_by(self.demands).build_series(network, folder)
            )
        with located("tunnels"):
            by_class = {each.name: each.tunnels.build(wan, folder) for each in self.classes if each.tunnels}
            plain = Problem(
                wan,
                demands,
                (),
                self.tunnels.build(wan, folder),
                by_class,
                past,
                {},
                self.priority == "strict",
            )
        on = partial(self._on, plain, folder, own_rates)
        problem, tracked = (
            on(fabric.network if fabric else wan),
            [demands.rates_from(each) for each in series],
        )
        if not fabric:
            return Inputs(problem, tracked)
        for words in notes_on(fabric, self.routers):
            note(words)
        rewired = []
        for wiring in ("baseline", "optimal"):
            others = {
                n: r.model_copy(update={"wiring": wiring}) if r.emulate else r
                for n, r in self.routers.items()
            }
            with suppress(InputError):  # a failure may name a trunk's link by its L1 switch
                if others != self.routers and not self.augment and (other := fabric_of(network, wan, others)):
                    rewired.append((wiring, other, on(other.network)))
        return Inputs(problem, tracked, fabric, tuple(rewired))

    def _on(
        self, problem: Problem, folder: Path, own_rates: Mapping[int, Floats], network: Network
    ) -> Problem:
        """With the failures and the table sizes, which may name the switches of routers."""
        assert self.topology
        groups = self.build_risk_groups(network)
        with located("failures"):
            scenarios = self.failures.as_read_by(self.topology).build(network, groups, folder, own_rates)
        with located("table_size"):
            room = self.table_size.room(network) if self.table_size else {}
        return replace(problem, network=network, scenarios=scenarios, table_room=room)

    def _build_demands(
        self, network: Network, folder: Path, series: list[Demands]
    ) -> tuple[Demands, dict[int, Floats]]:
        """Every flow of any scenario, and the rates of the listed scenarios that have their own."""
        if self.demands is None and not self.classes:
            return usual_demands(network, folder), {}
        demands = usual = build_demands(self.demands, self.classes, self.beta, network, folder)
        with located("tracking"):
            for matrix in series:
                demands = demands.including(matrix)
        own = {}
        for place, listed in enumerate(self.failures.listed or ()):
            if listed.demands:
                with located(f"failures[{place}]"):
                    own[place] = build_demands(
                        listed.demands.as_read_by(self.demands), self.classes, self.beta, network, folder
                    ).scaled(listed.scale)
                    demands = demands.including(own[place])
            elif listed.scale != 1:
                own[place] = usual.scaled(listed.scale)
        return demands, {place: demands.rates_from(matrix) for place, matrix in own.items()}
