"""What the live page shows, and all that it may do."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from wanlab.common.arrays import Floats
from wanlab.common.json_values import plain
from wanlab.emulation.frames import MEGABIT
from wanlab.experiments.shell.state import ShellState
from wanlab.reports.reading.parallel_links import failed_members
from wanlab.topologies.routes import number_of
from wanlab.topologies.scenarios import members_of

_FRESH_SECONDS, _STALE_SECONDS = 0.3, 3.0


class LiveView:
    def __init__(self, state: ShellState) -> None:
        self._state, self._network = state, state.network
        self._rates: Floats = np.zeros((2, len(self._network.links)))
        """What the links carry, and what they are offered."""
        self._counted_at, self._counted = -np.inf, self._rates
        self.actions: dict[str, Callable[..., Any]] = {
            "fail": lambda one, other, number="": state.fail(state.link_called(one, other, number)),
            "restore": lambda one, other, number="": state.restore(state.link_called(one, other, number)),
            "scheme": state.use,
            "start-demands": state.start_demands,
            "stop-demands": state.stop_demands,
            "rules": state.rules,
            "trace": self._trace,
        }
        """Their arguments are all text."""

    def snapshot(self) -> dict[str, Any]:
        state = self._state
        if not state.is_measuring and time.monotonic() > self._counted_at + _FRESH_SECONDS:
            self._count()
        down = state.testbed.controller.links_down() | state.scenario.failed
        bundles = members_of(self._network, self._network.circuits.keys() & self._network.link_index.keys())
        working = {each.arc: each.number for each in sorted(bundles - state.down, reverse=True)}
        return {
            "scheme": state.planner.label,
            "words": state.in_words(),
            "scale": state.scale,
            "demands_flow": state.demands_flow,
            "is_measuring": state.is_measuring,
            "failed": [arc in down for arc in self._network.link_index],
            "capacities": state.testbed.data_plane.network.capacities.tolist(),
            "members": self._network.member_counts.tolist(),
            "members_failed": failed_members(self._network, down, state.scenario.members),
            "next_members": [working.get(arc, 1) for arc in self._network.link_index],
            "loads": self._rates[0].tolist(),
            "offered": self._rates[1].tolist(),
            "model_loads": plain(state.plan.prediction.carried),
        }

    def _count(self) -> None:
        counts = self._state.testbed.data_plane.links.frames.counts()
        counted, now = np.array([counts.carried, counts.offered]), counts.seconds
        seconds = now - self._counted_at
        rates = (counted - self._counted).clip(0) / seconds / MEGABIT / self._state.scale
        self._rates = rates if seconds < _STALE_SECONDS else 0 * rates
        self._counted_at, self._counted = now, counted

    def _trace(self, source: str, target: str, traffic_class: str) -> list[dict[str, Any]]:
        number, caveat = self._network.node_index, self._state.trace_caveat(source, target)
        return [
            {
                "share": share,
                "caveat": caveat,
                "words": journey.in_words(source, self._network.link_index),
                "hops": [[*map(number.__getitem__, hop.arc), number_of(hop.arc)] for hop in journey.hops],
            }
            for share, journey in self._state.trace(source, target, traffic_class)
        ]
