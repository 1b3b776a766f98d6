"""Who wants to send how much to whom."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wanlab.common.arrays import Flags, Floats, Ints, frozen_floats
from wanlab.common.errors import InputError, unknown
from wanlab.common.words import counted
from wanlab.topologies.addresses import HOSTS_PER_SITE
from wanlab.topologies.network import Arc

DEFAULT_CLASS = "default"
DEFAULT_BETA = 0.999
SCATTERED = (0, 0)
"""As a flow's hosts: it stands for a crowd of small flows, spread over all the addresses of both sites."""


@dataclass(frozen=True)
class TrafficClass:
    """Flows whose loss is judged at the percentile `beta` and counts `weight` times."""

    name: str = DEFAULT_CLASS
    beta: float = DEFAULT_BETA
    weight: float = 1.0


class Flow(NamedTuple):
    source: str
    target: str
    demand: float
    traffic_class: str = DEFAULT_CLASS
    weight: float = 1.0
    """What a unit of it is worth, to schemes that weigh flows."""
    hosts: tuple[int, int] = (1, 1)
    """Its addresses within the source's and the target's site. They tell the flows of one pair apart."""

    @property
    def pair(self) -> Arc:
        return (self.source, self.target)


@dataclass(frozen=True)
class Demands:
    """Flows and their classes, highest priority first. Arrays "per flow" follow the order of `flows`."""

    flows: tuple[Flow, ...]
    classes: tuple[TrafficClass, ...] = (TrafficClass(),)
    notes: tuple[str, ...] = field(default=(), compare=False)
    columns: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)
    """If they were a list in a table: for each thing that was read, its column."""

    def __post_init__(self) -> None:
        names = [traffic_class.name for traffic_class in self.classes]
        for flow in self.flows:
            if flow.traffic_class not in names:
                raise unknown("traffic class", flow.traffic_class, names)
            if flow.source == flow.target or not 0 <= flow.demand < math.inf:
                raise InputError(f"{flow} needs two different nodes and a finite demand of zero or more")

    @classmethod
    def merged(
        cls,
        flows: Iterable[Flow],
        notes: Iterable[str] = (),
        *,
        separate: bool = False,
        empty_is_fine: bool = False,
        columns: Mapping[str, str] | None = None,
    ) -> "Demands":
        """Demands from a raw list, without those that need no network.

        Repeats of a flow are summed. If they differ in weight, or with `separate`, each gets its own source address.
        """
        flows = [flow for flow in flows if flow.demand > 0]
        remote = [flow for flow in flows if flow.source != flow.target]
        kept = remote
        if len({(flow.source, flow.target, flow.traffic_class, flow.hosts) for flow in remote}) < len(remote):
            kept = _numbered_apart(remote if separate else _summed(remote))
        if not kept and not empty_is_fine:
            raise InputError("there is no demand between two different nodes")
        changes = [
            (len(flows) - len(remote), "demand", "from a node to itself left out"),
            (len(remote) - len(kept), "repeated demand", "summed"),
        ]
        classes = tuple(map(TrafficClass, dict.fromkeys(flow.traffic_class for flow in kept)))
        return cls(
            tuple(kept),
            classes,
            (
                *dict.fromkeys(notes),
                *(f"{counted(count, thing)} {how}" for count, thing, how in changes if count),
            ),
            columns or {},
        )

    def __len__(self) -> int:
        return len(self.flows)

    def __iter__(self) -> Iterator[Flow]:
        return iter(self.flows)

    @cached_property
    def rates(self) -> Floats:
        return frozen_floats(flow.demand for flow in self.flows)

    @cached_property
    def class_of(self) -> Ints:
        """Per flow, an index into `classes`."""
        index = {traffic_class.name: place for place, traffic_class in enumerate(self.classes)}
        return np.array([index[flow.traffic_class] for flow in self.flows], dtype=np.int64)

    @property
    def total(self) -> float:
        return float(self.rates.sum())

    @property
    def class_weights(self) -> Floats:
        return np.array([each.weight for each in self.classes])

    def in_class(self, traffic_class: TrafficClass) -> Flags:
        return self.class_of == self.classes.index(traffic_class)

    def with_rates(self, rates: Iterable[float]) -> "Demands":
        flows = zip(self.flows, rates, strict=True)
        return replace(self, flows=tuple(flow._replace(demand=float(rate)) for flow, rate in flows))

    def including(self, other: "Demands") -> "Demands":
        """With the flows that only `other` has added, asking nothing."""
        own = {flow._replace(demand=0.0) for flow in self.flows}
        idle = (flow._replace(demand=0.0) for flow in other)
        return replace(self, flows=(*self.flows, *(flow for flow in idle if flow not in own)))

    def rates_from(self, other: "Demands") -> Floats:
        """What `other` asks of each of these flows."""
        asked = {flow._replace(demand=0.0): flow.demand for flow in other}
        return frozen_floats(asked.get(flow._replace(demand=0.0), 0.0) for flow in self.flows)

    def scaled(self, factor: float) -> "Demands":
        return self if factor == 1 else self.with_rates(self.rates * factor)


def _summed(flows: Iterable[Flow]) -> list[Flow]:
    totals: dict[tuple[str, str, str, float, tuple[int, int]], float] = {}
    for source, target, demand, name, weight, hosts in flows:
        key = source, target, name, weight, hosts
        totals[key] = totals.get(key, 0.0) + demand
    return [Flow(key[0], key[1], total, *key[2:]) for key, total in totals.items()]


def _numbered_apart(flows: Iterable[Flow]) -> list[Flow]:
    seen: Counter[tuple[str, str, str]] = Counter()
    numbered = []
    for flow in flows:
        key = flow.source, flow.target, flow.traffic_class
        target_host, source_host = divmod(seen[key], HOSTS_PER_SITE)
        numbered.append(flow._replace(hosts=(source_host + 1, target_host + 1)) if seen[key] else flow)
        seen[key] += 1
    return numbered
