"""The key `timeline`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

from pydantic import Field, model_validator

from wanlab.algorithms.large_flows.detection import DetectorSettings, Key
from wanlab.algorithms.models.timeline import Phase, Script
from wanlab.algorithms.options import Positive
from wanlab.common.errors import InputError, located
from wanlab.experiments.spec.base import Spec
from wanlab.experiments.spec.failures import Parts
from wanlab.topologies.addresses import SITE_BITS
from wanlab.topologies.network import Network
from wanlab.topologies.scenarios import Risk, scenario_of

_ACTIONS = ("fail", "restore", "flap", "silence", "degrade", "drain", "demands")


class EventSpec(Spec):
    at: Positive
    fail: Parts | None = None
    restore: Parts | None = None
    flap: Parts | None = None
    silence: Parts | None = None
    degrade: Parts | None = None
    drain: Parts | None = None
    demands: Positive | None = None
    """A factor on the experiment's demands."""
    to: float = Field(default=0.5, gt=0, lt=1)
    times: int = Field(default=3, ge=1, le=1000)
    period: float = Field(default=1.0, ge=0.1)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.exactly_one_of(*_ACTIONS)
        if self.degrade is None:
            self.refuse({"to"}, "is for 'degrade'")
        if self.flap is None:
            self.refuse({"times", "period"}, "is for 'flap'")
        return self

    def steps(self) -> Iterator[tuple[float, str, Any]]:
        if self.flap is None:
            yield next(
                (self.at, action, getattr(self, action)) for action in _ACTIONS if getattr(self, action)
            )
        for half in range(2 * self.times if self.flap else 0):
            yield self.at + half * self.period / 2, ("fail", "restore")[half % 2], self.flap


class DetectorSpec(Spec):
    key: Key = DetectorSettings.key
    prefix_length: int = Field(default=DetectorSettings.prefix_length, ge=0, le=SITE_BITS)
    interval: float = Field(default=DetectorSettings.interval, ge=0.2)
    window: float = Field(default=DetectorSettings.window, ge=0.2)
    counters: int = Field(default=DetectorSettings.counters, ge=10, le=1_000_000)

    def settings(self) -> DetectorSettings:
        return DetectorSettings(**self.model_dump())


class TimelineSpec(Spec):
    seconds: float = Field(ge=0.5, le=300)
    events: tuple[EventSpec, ...] = ()
    delay: float = Field(default=0.0, ge=0, le=10)
    controller: str | None = None
    detector: DetectorSpec = DetectorSpec()

    def build(self, network: Network, groups: Mapping[str, Risk]) -> Script:
        steps = [(step, number, event) for number, event in enumerate(self.events) for step in event.steps()]
        phases = [Phase()]
        for (at, action, what), number, event in sorted(steps, key=lambda each: each[0][0]):
            with located(f"events[{number}]"):
                if at >= self.seconds or at == phases[-1].at:
                    raise InputError(f"{at:g} s must be before the end, and not the moment of another event")
                now = replace(phases[-1], at=at)
                if action == "demands":
                    phases.append(replace(now, event=f"demands × {what:g}", demand_scale=what))
                    continue
                struck = scenario_of(what.risks(network, groups), 0.0)
                if not struck.failed:
                    raise InputError(f"{action!r} names no link, node or group")
                phases.append(
                    replace(_after(now, action, struck.failed, event.to), event=f"{action} {struck.name}")
                )
        with located("controller"):
            seat = None if self.controller is None else network.require_node(self.controller)
        return Script(tuple(phases), self.seconds, self.delay, seat)


def _after(phase: Phase, action: str, arcs: frozenset[tuple[str, str]], share: float) -> Phase:
    if action == "restore":
        shares = {arc: kept for arc, kept in phase.capacity_share.items() if arc not in arcs}
        return replace(
            phase,
            cut=phase.cut - arcs,
            silent=phase.silent - arcs,
            drained=phase.drained - arcs,
            capacity_share=shares,
        )
    if action == "degrade":
        return replace(phase, capacity_share=phase.capacity_share | dict.fromkeys(arcs, share))
    if action == "fail":
        return replace(phase, cut=phase.cut | arcs)
    return (
        replace(phase, silent=phase.silent | arcs)
        if action == "silence"
        else replace(phase, drained=phase.drained | arcs)
    )
