"""The whole experiment file."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from wanlab.algorithms.models.fluid import Admission
from wanlab.common.errors import located
from wanlab.emulation.offer import MAX_STRETCH, Pace
from wanlab.experiments.spec.augment import AugmentSpec
from wanlab.experiments.spec.base import Beta, LinkName, Name, Spec
from wanlab.experiments.spec.clos import ClosSpec
from wanlab.experiments.spec.demands import ClassSpec, DemandSpec
from wanlab.experiments.spec.failures import FailureSpec
from wanlab.experiments.spec.routers import RouterSpec
from wanlab.experiments.spec.schemes import SchemeSpec
from wanlab.experiments.spec.table_size import TableSizeSpec
from wanlab.experiments.spec.timeline import TimelineSpec
from wanlab.experiments.spec.topology import TopologySpec
from wanlab.experiments.spec.tracking import TrackingSpec
from wanlab.experiments.spec.traffic import TrafficSpec
from wanlab.experiments.spec.tunnels import TunnelSpec
from wanlab.topologies.availability import stated_groups
from wanlab.topologies.demands import DEFAULT_BETA
from wanlab.topologies.network import Network
from wanlab.topologies.scenarios import Risk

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
    sweep: dict[str, Annotated[tuple[Any, ...] | dict[str, dict[str, Any]], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    """A key with its values; or any name with its cases, each of which sets several keys together."""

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

    @field_validator("sweep", mode="before")
    @classmethod
    def _lists_or_cases(cls, sweep: Any) -> Any:
        for key, own in sweep.items() if isinstance(sweep, dict) else ():
            are_cases = isinstance(own, dict) and all(isinstance(each, dict) for each in own.values())
            if not (own and (are_cases or isinstance(own, list | tuple))):
                raise ValueError(
                    f"{key}: give a list of values, or cases such as {{small: {{KEY: VALUE, …}}}}"
                )
            if are_cases and key in ("scheme", "point"):
                raise ValueError(f"{key}: sweep.csv has a column of this name already; choose another")
        return sweep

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
