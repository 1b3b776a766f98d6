"""The closed loop on top of any scheme. The scheme's own reaction goes on beneath it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from wanlab.algorithms.large_flows.adverts import FlowKey
from wanlab.algorithms.large_flows.detection import DetectorSettings
from wanlab.algorithms.large_flows.on_a_plan import PlanServer
from wanlab.algorithms.large_flows.server import Decision, LargeFlow
from wanlab.algorithms.planning.on_top import OnTop
from wanlab.algorithms.routing import Routing, Split
from wanlab.common.arrays import Floats
from wanlab.controller.reactions.failures import Reaction, Recompute
from wanlab.controller.reactions.large_flows import DetectionLoop
from wanlab.topologies.scenarios import Scenario


class PlanLoop(DetectionLoop):
    def __init__(self, beneath: Reaction, on_top: OnTop, settings: DetectorSettings) -> None:
        """The planner `beneath` moves no flows itself."""
        super().__init__(beneath.planner, on_top.mover.options.threshold, settings)
        self._beneath, self._on_top, self._switches = beneath, on_top, beneath.planner.switches
        self.bypasses, self.warnings = beneath.bypasses, beneath.warnings
        self._last: tuple[Scenario, PlanServer] | None = None
        self._replanned_at = -settings.window
        self.intact = self.routing(Scenario())

    def _by_true_sizes(self) -> Decision:
        self._flows = (server := self._server(self._told)).true_flows(self.settings.source_bits)
        return self._worth_taking(server.background(self._flows))

    def updates(self, told: Scenario) -> Iterator[Routing]:
        """A new plan does not wait for the next report: the flows are placed again by their last sizes."""
        if told.state != self._told.state:
            self._told, self._replanned_at, self._awaited = told, self._now(), {}
            self._adopt(self._worth_taking(self._server(told).background(self._flows)), self._now())
        yield from super().updates(told)

    def _server(self, told: Scenario) -> PlanServer:
        if self._last is None or self._last[0].state != told.state:
            plan, heeded = self._beneath.chosen(told), self._beneath.heeded(told)
            self._last = told, self._on_top.server(plan, self._switches, told, heeded)
        return self._last[1]

    def _entries(self, told: Scenario) -> Iterator[tuple[int, Split]]:
        return self._server(told).acl(self.decision)

    def _with(self, entries: Sequence[Split], told: Scenario) -> Routing:
        """Where the old entries and the new do not fit together, the old go first."""
        server, heeded = self._server(told), self._beneath.heeded(told)
        if not self._switches.fits(routing := server.routing(entries), heeded):
            wanted = [split for _, split in self._entries(told)]
            routing = server.routing([each for each in entries if each in wanted])
        if entries and self._on_top.admits_what_fits:
            rates = self._on_top.admitting(routing, self._switches.seen(heeded)).rates
            # Only `recompute` ever tells a source to slow down.
            routing = replace(
                routing, rates=rates if isinstance(self._beneath, Recompute) else rates.clip(routing.rates)
            )
        return self._switches.lowered(routing, heeded)

    def _decided(self, flows: Sequence[LargeFlow], background: Floats) -> Decision:
        return self._server(self._told).decide(flows, background)

    def _worth_taking(self, background: Floats) -> Decision:
        """The standing decision is no choice if one of its routes has failed, or it no longer fits."""
        server, kept, seen = self._server(self._told), self._still_large(), self._switches.seen(self._told)
        if all(map(seen.spares, kept.routes.values())) and server.has_room_for(kept):
            return super()._worth_taking(background)
        return self._decided(self._flows, background)

    def _background(self, flows: Sequence[LargeFlow], measured: Floats) -> Floats:
        """What was measured partly under an earlier plan says little of this one."""
        is_stale = self._now() - self._replanned_at < self.settings.window
        return self._server(self._told).background(flows) if is_stale else measured

    def _shares(self, decision: Decision, key: FlowKey) -> Floats:
        return self._server(self._told).shares(decision, key)

    def _peak(self, load: Floats) -> float:
        return self._server(self._told).peak(load)
