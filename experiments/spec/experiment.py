"""The whole experiment file."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from wanlab.algorithms.fluid import Admission
from wanlab.emulation.traffic import Pace
from wanlab.experiments.spec.base import Beta, Name, Spec
from wanlab.experiments.spec.demands import ClassSpec, DemandSpec
from wanlab.experiments.spec.failures import FailureSpec
from wanlab.experiments.spec.schemes import SchemeSpec
from wanlab.experiments.spec.topology import TopologySpec
from wanlab.experiments.spec.tunnels import TunnelSpec
from wanlab.topologies.demands import DEFAULT_BETA
from wanlab.topologies.network import Arc

EXPERIMENT_FORMAT = 1


class EmulationSpec(Spec):
    seconds: float = Field(default=Pace.seconds, ge=0.2, le=60)
    min_packets: int = Field(default=Pace.min_packets, ge=1, le=100_000)
    packet_rate: float | None = Field(default=None, ge=100, le=2e6)
    retries: int = Field(default=Pace.retries, ge=0, le=4)
    repeats: int = Field(default=1, ge=1, le=100)

    def pace(self) -> Pace:
        return Pace(self.seconds, self.min_packets, self.packet_rate, self.retries)


class ExperimentSpec(Spec):
    format: int = EXPERIMENT_FORMAT
    description: str = ""
    topology: TopologySpec
    demands: DemandSpec | None = None
    classes: tuple[ClassSpec, ...] = ()
    tunnels: TunnelSpec = TunnelSpec()
    risk_groups: dict[Name, tuple[Arc, ...]] = Field(default_factory=dict)
    failures: FailureSpec = FailureSpec(model="none")
    beta: Beta = DEFAULT_BETA
    schemes: tuple[SchemeSpec, ...]
    admission: Admission = "throttle"
    emulation: EmulationSpec = EmulationSpec()

    @field_validator("format")
    @classmethod
    def _is_readable(cls, version: int) -> int:
        if not 1 <= version <= EXPERIMENT_FORMAT:
            raise ValueError(f"this wanlab reads formats up to {EXPERIMENT_FORMAT}, not {version}")
        return version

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
    def _has_demands(self) -> Self:
        if self.demands is None and not self.classes:
            raise ValueError("demands: this is required")
        return self
