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
    """The shortest time for which traffic is measured in a scenario."""
    min_packets: int = Field(default=Pace.min_packets, ge=1, le=100_000)
    """The fewest packets that a flow sends. With 100, one packet is at most 1% of its loss."""
    packet_rate: float | None = Field(default=None, ge=100, le=2e6)
    """The packets a second that the machine may be given, summed over all switches. By default it is measured. It
    changes how long a run takes, and not which packets are sent."""
    retries: int = Field(default=Pace.retries, ge=0, le=8)
    """How often a measurement that the machine disturbed is repeated, each time more slowly."""
    repeats: int = Field(default=1, ge=1, le=100)
    """How often each scenario is measured, with other random draws. More repeats narrow the intervals."""
    warm_up: float | None = Field(default=None, ge=0, le=60)
    """The fewest seconds for which traffic flows before it is measured. By default it follows from the delays and
    queues."""
    stretch: float = Field(default=Pace.stretch, ge=1, le=MAX_STRETCH)
    """Send so many times the packets. Where links have delays or queues, the network also runs in slow motion by at
    least this factor."""
    seed: int = Field(default=0, ge=0, lt=2**63)
    """Decides the packets' ports and arrival times, and which of them random loss takes."""
    daemons: int | None = Field(default=None, ge=1, le=32)
    """How many Open vSwitch processes share the forwarding. By default it follows from the cores. It changes only how
    long a run takes."""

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
    """The version of the file format."""
    description: str = ""
    """A sentence for the top of the report."""
    topology: TopologySpec | None = None
    """The network. Required, unless `clos` is given. Short forms: a file, `zoo/NAME`, `sndlib/NAME`, or the list of
    `links`."""
    routers: dict[str, RouterSpec] = Field(default_factory=dict)
    """Nodes that are Clos routers, by the node's name."""
    clos: ClosSpec | None = None
    """One Clos router alone, in the place of `topology`."""
    demands: DemandSpec | None = None
    """The traffic that is asked for. Required, unless `clos` is given or every class has its own. Short forms: a file,
    a model's name, or the list of `flows`."""
    classes: tuple[ClassSpec, ...] = ()
    """Traffic classes, from the highest priority to the lowest."""
    tunnels: TunnelSpec = TunnelSpec()
    """The paths that a scheme may use. Short forms: a method, or a file."""
    risk_groups: dict[Name, tuple[LinkName, ...]] = Field(default_factory=dict)
    """Links that fail together, by a name of your choice, as in `{duct: [[A, B], [A, C]]}`."""
    failures: FailureSpec = FailureSpec(model="none")
    """What fails, and how often. Short forms: a model's name, a file, or the list that `listed` takes."""
    beta: Beta = DEFAULT_BETA
    """The share of the time for which PercLoss holds: 0.999 is the 99.9th percentile."""
    augment: AugmentSpec | None = None
    """Before the schemes run, add the cheapest capacity that keeps PercLoss within a target."""
    schemes: tuple[SchemeSpec, ...]
    """The routing methods to compare. Short forms of an entry: a name, or a Python file."""
    admission: Admission = "throttle"
    """With `throttle`, sources send only what the scheme admits. With `open`, they send their whole demand, and full
    links drop packets."""
    traffic: TrafficSpec = TrafficSpec()
    """What the hosts send. Short form: the `kind`."""
    priority: Literal["none", "strict"] = "none"
    """With `strict`, links serve the classes in order, each from a queue of its own."""
    emulation: EmulationSpec = EmulationSpec()
    """How long, and how often, each scenario is measured."""
    table_size: TableSizeSpec | None = None
    """The most rules that a switch holds. Short form: one number for all switches."""
    past_demands: tuple[DemandSpec, ...] = ()
    """Earlier traffic matrices, from which `ncflow` with `clustering: search` chooses its clusters."""
    tracking: TrackingSpec | None = None
    """Give the schemes a series of traffic matrices, one after the other."""
    timeline: TimelineSpec | None = None
    """Events that happen while the traffic flows."""
    sweep: dict[str, Annotated[tuple[Any, ...] | dict[str, dict[str, Any]], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    """Keys with lists of values, as in `{demands.scale: [1, 2]}`. Every combination is run. Any other name may list
    cases, each of which sets several keys together."""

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
