"""Who wants to send how much to whom."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wanlab.topologies.errors import InputError, unknown
from wanlab.topologies.network import Arc, Flags, Floats, Ints, frozen_floats

DEFAULT_CLASS = "default"
DEFAULT_BETA = 0.999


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

    @property
    def pair(self) -> Arc:
        return (self.source, self.target)


@dataclass(frozen=True)
class Demands:
    """Flows and their classes, highest priority first. Arrays "per flow" follow the order of `flows`."""

    flows: tuple[Flow, ...]
    classes: tuple[TrafficClass, ...] = (TrafficClass(),)
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        names = [traffic_class.name for traffic_class in self.classes]
        for flow in self.flows:
            if flow.traffic_class not in names:
                raise unknown("traffic class", flow.traffic_class, names)
            if flow.source == flow.target or not 0 <= flow.demand < math.inf:
                raise InputError(f"{flow} needs two different nodes and a finite demand of zero or more")

    @classmethod
    def merged(cls, flows: Iterable[Flow], notes: Iterable[str] = ()) -> "Demands":
        """Demands from a raw list: repeats are summed, and what needs no network is left out."""
        totals: dict[tuple[str, str, str], float] = {}
        local = repeated = 0
        for source, target, demand, name in flows:
            if demand > 0 and source == target:
                local += 1
            elif demand > 0:
                repeated += (source, target, name) in totals
                totals[source, target, name] = totals.get((source, target, name), 0.0) + demand
        if not totals:
            raise InputError("there is no demand between two different nodes")
        counted = [
            (local, "demand(s) from a node to itself left out"),
            (repeated, "repeated demand(s) summed"),
        ]
        return cls(
            tuple(Flow(source, target, demand, name) for (source, target, name), demand in totals.items()),
            tuple(TrafficClass(name) for name in dict.fromkeys(key[2] for key in totals)),
            (*notes, *(f"{count} {what}" for count, what in counted if count)),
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
