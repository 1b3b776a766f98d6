"""The keys `failures` and `risk_groups`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from wanlab.algorithms.options import Positive, Share, Whole
from wanlab.common.arrays import Floats
from wanlab.common.errors import InputError, located, unknown
from wanlab.common.words import counted
from wanlab.experiments.spec.base import Encoding, LinkName, Name, Spec, checked_by, columns_among
from wanlab.experiments.spec.demands import DemandSpec
from wanlab.experiments.spec.topology import TopologySpec
from wanlab.topologies import failure_models as models
from wanlab.topologies.availability import stated_failures
from wanlab.topologies.loading import load_scenarios
from wanlab.topologies.network import Network
from wanlab.topologies.opened import OpenedNetwork, wan_of
from wanlab.topologies.readers.headings import LINK_ROLES
from wanlab.topologies.readers.outages import parse_availability
from wanlab.topologies.scenarios import Risk, Scenario, as_opened, scenario_of

Model = Literal[
    "none",
    "single-link",
    "single-node",
    "single-group",
    "single-switch",
    "weibull",
    "independent",
    "availability",
]
Kind = Literal["links", "nodes", "groups", "switches"]
_KEYS_OF_MODEL = {
    "weibull": {"median", "shape", "seed", "cutoff", "of"},
    "independent": {"probability", "cutoff", "of"},
    "single": {"probability"},
    "availability": {"probability", "groups", "cutoff"},
    "file": {"cutoff", "encoding", "columns"},
}


class Parts(Spec):
    """Links, nodes and risk groups. A bare list is links."""

    links: tuple[LinkName, ...] = ()
    """Each as `[A, B]`, or `[A, B, 2]` for the second of several circuits."""
    nodes: tuple[str, ...] = ()
    """Nodes, each with all its links."""
    groups: tuple[str, ...] = ()
    """Risk groups, by name."""

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, value: Any) -> Any:
        return {"links": value} if isinstance(value, list) else value

    def risks(self, network: Network, groups: Mapping[str, Risk]) -> list[Risk]:
        for group in self.groups:
            if group not in groups:
                raise unknown("risk group", group, groups)
        return [
            *(Risk.of_link(network, *link) for link in self.links),
            *(Risk.of_node(network, node) for node in self.nodes),
            *(groups[group] for group in self.groups),
        ]


class ListedFailure(Parts):
    probability: Share | None = None
    """The share of the time that this scenario holds. Without one, it is as likely as the intact network."""
    name: Name | None = None
    """What the results call it. By default it is named after what has failed."""
    demands: DemandSpec | None = None
    """The scenario's own traffic matrix."""
    scale: Positive = 1.0
    """A factor on the demands in this scenario."""

    def build(self, network: Network, groups: Mapping[str, Risk], rates: Floats | None) -> Scenario:
        scenario = scenario_of(self.risks(network, groups), 0.0)
        if rates is None:
            return replace(scenario, name=self.name or scenario.name)
        traffic = "own demands" if self.demands else f"demands × {self.scale:g}"
        return replace(scenario, name=self.name or f"{scenario.name}, {traffic}", rates=tuple(rates.tolist()))


class FailureSpec(Spec):
    model: Model | None = None
    """How the scenarios are made. Give one of `model`, `file` and `listed`."""
    file: str | None = None
    """Flexile's scenarios, TEAVAR's `topology.txt`, or a table of links with their availability."""
    encoding: Encoding | None = None
    """The file's encoding, if the guess is wrong."""
    columns: Annotated[dict[str, int | str | None] | None, columns_among(LINK_ROLES)] = None
    """Which column of a table holds what, by heading or by number from 1."""
    groups: dict[str, Annotated[str, checked_by(parse_availability)]] | None = None
    """For `availability`: the availability of risk groups, as in `{duct: 99.99%}`."""
    listed: tuple[ListedFailure, ...] | None = None
    """The scenarios, one by one. The network is intact for the rest of the time."""
    of: tuple[Kind, ...] = ("links", "groups")
    """For `weibull` and `independent`: what can fail."""
    probability: Share | None = None
    """The share of the time that each thing is down. Under `availability`, it is for those that have no figure."""
    median: float = Field(default=0.001, gt=0, le=0.5)
    """For `weibull`: the median of the probabilities that are drawn."""
    shape: Positive = 0.8
    """For `weibull`: the shape of the distribution."""
    seed: Whole = 1
    """For `weibull`: decides the draw."""
    cutoff: float = Field(default=models.DEFAULT_CUTOFF, ge=0, lt=1)
    """Scenarios that are less likely than this are left out. The time that they would cover counts as total loss."""

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, value: Any) -> Any:
        if isinstance(value, str):
            return {"model" if value in get_args(Model) else "file": value}
        return {"model": "none"} if value is None else {"listed": value} if isinstance(value, list) else value

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.exactly_one_of("model", "file", "listed")
        kind = self.model or ("file" if self.file else "list")
        used = _KEYS_OF_MODEL.get(kind.partition("-")[0], set())
        self.refuse(set().union(*_KEYS_OF_MODEL.values()) - used, f"does not go with {kind!r}")
        if self.model == "independent" and self.probability is None:
            raise ValueError("the model 'independent' needs a probability")
        return self

    def as_read_by(self, topology: TopologySpec) -> Self:
        """The topology's own file need not be described twice."""
        if not (self.file and topology.file and Path(self.file) == Path(topology.file)):
            return self
        columns = {**(topology.table_columns or {}), **(self.columns or {})} or None
        return self.model_copy(update={"columns": columns, "encoding": self.encoding or topology.encoding})

    def notes(self, scenarios: Sequence[Scenario]) -> list[str]:
        """If failures were given no probability, what they got."""
        is_single = (self.model or "").startswith("single-") and self.probability is None
        unstated = (
            len(scenarios) - 1
            if is_single
            else sum(
                each.probability is None and bool(each.links or each.nodes or each.groups)
                for each in self.listed or ()
            )
        )
        intact = sum(each.probability for each in scenarios if each.is_intact)
        return [
            f"no 'probability' is given for {counted(unstated, 'failure')}. Such a failure is taken to be as likely as "
            f"the intact network, which holds only {intact:.0%} of the time. PercLoss is then a worst case, "
            "and no percentile of time"
        ] * bool(unstated)

    def build(
        self, network: Network, groups: Mapping[str, Risk], folder: Path, rates: Mapping[int, Floats]
    ) -> tuple[Scenario, ...]:
        """`rates` has the demands of the listed scenarios that have their own, by place in the list."""
        if self.file is not None:
            if not (folder / self.file).exists() and not Path(self.file).suffix:
                raise unknown("failure model or file", self.file, get_args(Model))
            read = load_scenarios(
                folder / self.file, wan_of(network), self.cutoff, encoding=self.encoding, columns=self.columns
            )
            return tuple(_in_network(each, network) for each in read)
        if self.listed is not None:
            scenarios = []
            for number, listed in enumerate(self.listed, start=1):
                with located(f"entry {number}"):
                    scenarios.append(
                        (listed.build(network, groups, rates.get(number - 1)), listed.probability)
                    )
            return models.listed_scenarios(scenarios)
        if self.model in (None, "none"):
            return (Scenario(),)
        if self.model == "availability":
            of_groups = {name: parse_availability(text) for name, text in (self.groups or {}).items()}
            circuits = models.circuits_by_name(network)
            return stated_failures(network, circuits, groups, self.cutoff, of_groups, self.probability)
        by_kind = {
            "links": models.link_risks(network),
            "nodes": models.node_risks(network),
            "groups": [*groups.values()],
            "switches": models.switch_risks(network),
        }
        single = self.model.startswith("single-")
        kinds = (
            [kind for kind in by_kind if kind.startswith(self.model.removeprefix("single-"))]
            if single
            else self.of
        )
        risks = list(dict.fromkeys(risk for kind in kinds for risk in by_kind[kind]))
        if not risks:
            advice = "set 'emulate: true' for a router" if "switches" in kinds else "define 'risk_groups'"
            raise InputError(f"nothing can fail; {advice}")
        if single:
            return models.single_failures(risks, self.probability)
        if self.probability is not None:
            return models.independent_failures(risks, [self.probability] * len(risks), self.cutoff)
        drawn = models.weibull_probabilities(len(risks), self.median, self.shape, self.seed)
        return models.independent_failures(risks, drawn, self.cutoff)


def _in_network(scenario: Scenario, network: Network) -> Scenario:
    """Of a file, which knows a router as one node."""
    if not isinstance(network, OpenedNetwork):
        return scenario
    failed, members = as_opened(network, scenario.failed, scenario.members)
    return replace(scenario, failed=failed, members=members)
