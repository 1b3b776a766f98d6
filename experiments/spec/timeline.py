"""The key `timeline`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from wanlab.algorithms.large_flows.detection import DetectorSettings, Key
from wanlab.algorithms.models.timeline import Phase, Script
from wanlab.algorithms.options import Positive
from wanlab.common.errors import InputError, located
from wanlab.experiments.spec.base import Spec
from wanlab.experiments.spec.failures import Parts
from wanlab.topologies.addresses import SITE_BITS
from wanlab.topologies.demands import Demands
from wanlab.topologies.network import Arc, Network
from wanlab.topologies.scenarios import Member, Risk, scenario_of, whole_and_part

_ACTIONS = ("fail", "restore", "flap", "silence", "degrade", "drain", "demands")


class EventSpec(Spec):
    at: Positive
    """The second at which it happens. Give one action beside it."""
    fail: Parts | None = None
    """Pull the cables."""
    restore: Parts | None = None
    """Undo whatever earlier events did to these."""
    flap: Parts | None = None
    """Fail and restore them again and again."""
    silence: Parts | None = None
    """They drop every packet, but their ports stay up."""
    degrade: Parts | None = None
    """They lose capacity, and the controller is not told."""
    drain: Parts | None = None
    """Move the traffic off them, as before planned work."""
    demands: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None
    """From now on, the demands are the experiment's times this factor."""
    flows: Annotated[tuple[tuple[str, str], ...], Field(min_length=1)] | None = None
    """For `demands`: the only pairs, each as `[source, target]`, that the factor is for. It may then be 0."""
    to: float = Field(default=0.5, gt=0, lt=1)
    """For `degrade`: the share of the capacity that is left."""
    times: int = Field(default=3, ge=1, le=1000)
    """For `flap`: the number of failures."""
    period: float = Field(default=1.0, ge=0.1)
    """For `flap`: the seconds from one failure to the next."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.exactly_one_of(*_ACTIONS)
        if self.degrade is None:
            self.refuse({"to"}, "is for 'degrade'")
        if self.demands is None:
            self.refuse({"flows"}, "is for 'demands'")
        elif not (self.demands or self.flows):
            raise ValueError("demands: a factor of 0 is for the 'flows' that end")
        if self.flap is None:
            self.refuse({"times", "period"}, "is for 'flap'")
        return self

    def steps(self) -> Iterator[tuple[float, str, Any]]:
        if self.flap is None:
            yield next(
                (self.at, action, getattr(self, action))
                for action in _ACTIONS
                if getattr(self, action) is not None
            )
        for half in range(2 * self.times if self.flap else 0):
            yield self.at + half * self.period / 2, ("fail", "restore")[half % 2], self.flap


class DetectorSpec(Spec):
    key: Key = DetectorSettings.key
    """The header fields by which packets count as one flow."""
    prefix_length: int = Field(default=DetectorSettings.prefix_length, ge=0, le=SITE_BITS)
    """For `source-prefix`: the bits of the source address beyond those of its site."""
    interval: float = Field(default=DetectorSettings.interval, ge=0.2)
    """The seconds between two reports of the largest flows."""
    window: float = Field(default=DetectorSettings.window, ge=0.2)
    """The seconds of traffic that a report counts."""
    counters: int = Field(default=DetectorSettings.counters, ge=10, le=1_000_000)
    """The most flows that are counted at once."""

    def settings(self) -> DetectorSettings:
        return DetectorSettings(**self.model_dump())


class TimelineSpec(Spec):
    seconds: float = Field(ge=0.5, le=300)
    """How long the traffic flows."""
    events: tuple[EventSpec, ...] = ()
    """What happens meanwhile."""
    delay: float = Field(default=0.0, ge=0, le=10)
    """The seconds of a round trip between a switch and the controller."""
    controller: str | None = None
    """The node at which the controller sits. Its messages then also take the delay of the quickest path."""
    detector: DetectorSpec = DetectorSpec()
    """How large flows are found in the traffic."""

    def build(self, network: Network, demands: Demands, groups: Mapping[str, Risk]) -> Script:
        steps = [(step, number, event) for number, event in enumerate(self.events) for step in event.steps()]
        phases, circuits = [Phase()], _Circuits()
        for (at, action, what), number, event in sorted(steps, key=lambda each: each[0][0]):
            with located(f"events[{number}]"):
                if at >= self.seconds or at == phases[-1].at:
                    raise InputError(f"{at:g} s must be before the end, and not the moment of another event")
                now = replace(phases[-1], at=at)
                if action == "demands":
                    phases.append(_with_demands(now, what, event.flows, demands))
                    continue
                risks = what.risks(network, groups)
                if not (members := frozenset(m for risk in risks for m in risk.all_members(network))):
                    raise InputError(f"{action!r} names no link, node or group")
                circuits.apply(action, members, event.to)
                phases.append(
                    replace(circuits.in_phase(now), event=f"{action} {scenario_of(risks, 0.0).name}")
                )
        with located("controller"):
            seat = None if self.controller is None else network.require_node(self.controller)
        return Script(tuple(phases), self.seconds, self.delay, seat)


def _with_demands(phase: Phase, factor: float, pairs: Sequence[Arc] | None, demands: Demands) -> Phase:
    if not pairs:
        return replace(phase, event=f"demands × {factor:g}", demand_scale=factor, pair_scales=frozenset())
    for source, target in sorted(set(pairs) - {flow.pair for flow in demands}):
        raise InputError(f"flows: there is no demand from {source!r} to {target!r}")
    names = ", ".join(f"{source} to {target}" for source, target in pairs)
    scales = dict(phase.pair_scales) | dict.fromkeys(pairs, factor)
    event = f"demands × {factor:g} from {names}" if factor else f"end of the flow from {names}"
    return replace(phase, event=event, pair_scales=frozenset(scales.items()))


class _Circuits:
    """What the events so far have done to each."""

    def __init__(self) -> None:
        self._struck = {action: set[Member]() for action in ("fail", "silence", "drain")}
        self._degraded: dict[Member, float] = {}

    def apply(self, action: str, members: frozenset[Member], share: float) -> None:
        if action == "degrade":
            self._degraded |= dict.fromkeys(members, share)
        elif action == "restore":
            self._struck = {key: own - members for key, own in self._struck.items()}
            self._degraded = {each: kept for each, kept in self._degraded.items() if each not in members}
        else:
            self._struck[action] |= members

    def in_phase(self, phase: Phase) -> Phase:
        (cut, lost), (silent, hushed), (drained, emptied) = map(whole_and_part, self._struck.values())
        if hushed:
            one, other = min(hushed).arc
            raise InputError(
                f"a bundle is one cable on the wire, so the members between {one!r} and {other!r} can only be silent "
                "together; set 'parallel: separate' in the topology"
            )
        shares: dict[Arc, float] = {}
        for each, kept in sorted((self._degraded | dict.fromkeys(lost, 0.0)).items()):
            shares[each.arc] = round(shares.get(each.arc, 1.0) - each.share * (1 - kept), 12)
        # Until the switches report a bundle's last member, the controller must not count on the others again.
        withheld = lost | emptied | {each for each in phase.withheld if each.arc in cut}
        return replace(
            phase,
            cut=cut,
            silent=silent,
            drained=drained,
            capacity_share=shares,
            lost=lost,
            withheld=withheld,
        )
