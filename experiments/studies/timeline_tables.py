"""A scheme's timeline as rows: of all traffic, of each class, and of each link."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wanlab.algorithms.models.fluid import Prediction
from wanlab.algorithms.models.timeline import Script
from wanlab.algorithms.planning.planner import Planner
from wanlab.common.arrays import Flags, Floats, ratio
from wanlab.reports.reading.parallel_links import failed_members, parallel_columns
from wanlab.testbed.timeline.playback import Playback

BIN_SECONDS = 0.05
_MEASURED = (
    "offered",
    "delivered",
    "sent",
    "received",
    "measured_delay_ms",
    "held_back",
    "lost",
    "lost_at_random",
)


@dataclass(frozen=True, eq=False)
class TimelineTables:
    planner: Planner
    script: Script
    times: Floats
    steady: list[Prediction]
    """The model, for each of those."""
    playback: Playback | None

    def all(self) -> dict[str, dict[str, Any]]:
        demands = self.planner.problem.demands
        parts = [
            {"scheme": [], "class": [each.name] * len(self.times)} | self._of_flows(demands.in_class(each))
            for each in demands.classes
        ]
        return {
            "timeline": self._of_flows(np.ones(len(demands), dtype=bool)),
            "class_timeline": {key: [value for part in parts for value in part[key]] for key in parts[0]},
            "link_timeline": self._of_links(),
        }

    def _of_flows(self, chosen: Flags) -> dict[str, Any]:
        return {
            "scheme": [self.planner.label] * len(self.times),
            "seconds": self.times.round(6),
            "demand": [each.demand @ chosen for each in self.steady],
            "model_sent": [each.sent @ chosen for each in self.steady],
            "model_delivered": [each.delivered @ chosen for each in self.steady],
            **self._measured(chosen),
            "model_lost_at_random": [self._lost_at_random(each, chosen) for each in self.steady],
        }

    def _lost_at_random(self, level: Prediction, chosen: Flags) -> float:
        """The model keeps no paths here, so classes share the links' random loss by what they deliver."""
        whole = float(level.carried @ self.planner.problem.network.losses)
        return whole * float(level.delivered @ chosen / (level.delivered.sum() or 1))

    def _measured(self, chosen: Flags) -> dict[str, Any]:
        """Packets count in the bin in which they were sent, and TCP's writes are delivered when they arrive."""
        count = len(self.times)
        if self.playback is None:
            return {name: [None] * count for name in _MEASURED}
        record = self.playback.record
        bins = np.minimum(record.left_at // BIN_SECONDS, count - 1).astype(np.int64)
        sent = record.sent & chosen[record.flow_of]
        arrived = np.isfinite(record.arrived_at) & chosen[record.flow_of]
        by_arrival = np.minimum(record.counted_at[arrived] // BIN_SECONDS, count).astype(np.int64)
        counted = np.where((record.counted_at == record.left_at)[arrived], bins[arrived], by_arrival)
        received = np.bincount(bins[arrived], minlength=count)
        delays = np.bincount(bins[arrived], (record.arrived_at - record.left_at)[arrived], count)
        edges = np.append(self.times, self.times[-1] + BIN_SECONDS)
        return {
            "offered": np.bincount(bins, record.volume * sent, count) / BIN_SECONDS,
            "delivered": np.bincount(counted, record.volume[arrived], count + 1)[:-1] / BIN_SECONDS,
            "sent": np.bincount(bins[sent], minlength=count),
            "received": received,
            "measured_delay_ms": 1000 * ratio(delays, received, np.nan),
            "held_back": _time_shares(record.admitted_at, edges) @ (record.held_back @ chosen),
            "lost": np.bincount(bins, record.volume * sent * record.lost, count) / BIN_SECONDS,
            "lost_at_random": np.bincount(bins, record.volume * sent * record.lost_at_random, count)
            / BIN_SECONDS,
        }

    def _of_links(self) -> dict[str, Any]:
        network, phases, playback = self.planner.problem.network, self.script.phases, self.playback
        edges = playback.record.sampled_at if playback else np.append(self.times[::2], self.script.seconds)
        moments = (edges[1:] + edges[:-1]) / 2 if playback else edges[:-1]
        model = np.array(
            [self.steady[place].carried for place in np.searchsorted(self.times, moments, "right") - 1]
        )
        in_phase = _time_shares(np.array(playback.happened_at if playback else [p.at for p in phases]), edges)
        shares = np.array(
            [[each.capacity_share.get(arc, 1.0) for arc in network.link_index] for each in phases]
        )
        broken = np.array([[arc in each.broken for arc in network.link_index] for each in phases])
        return {
            "scheme": [self.planner.label] * model.size,
            "seconds": np.repeat(moments.round(3), len(network.links)),
            "source": [link.source for link in network.links] * len(moments),
            "target": [link.target for link in network.links] * len(moments),
            "capacity": ((in_phase @ shares).round(9) * network.capacities).ravel(),
            "model_load": model.ravel(),
            "measured_load": playback.record.link_load.ravel() if playback else [None] * model.size,
            "dropped_packets": playback.record.link_dropped.ravel() if playback else [None] * model.size,
            "failed": (in_phase @ broken > 0.5).astype(int).ravel(),
            "random_drops": playback.record.link_random_drops.ravel() if playback else [None] * model.size,
            **{key: own * len(moments) for key, own in parallel_columns(network).items()},
        } | self._failed_members(in_phase)

    def _failed_members(self, in_phase: Floats) -> dict[str, Any]:
        network = self.planner.problem.network
        if network.member_counts.max() == 1:
            return {}
        counts = np.array([failed_members(network, each.broken, each.lost) for each in self.script.phases])
        return {"members_failed": counts[in_phase.argmax(axis=1)].ravel()}


def _time_shares(starts: Floats, edges: Floats) -> Floats:
    """Intervals by states: the share of each interval between `edges` that is spent in each state."""
    within = np.append(starts, np.inf).clip(edges[:-1, None], edges[1:, None])
    return np.diff(within, axis=1) / np.diff(edges)[:, None]
