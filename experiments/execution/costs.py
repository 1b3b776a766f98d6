"""How long a scheme will take on the wire, by a sample of its plans. Repeats of a window are not foreseen.

The constants are times on the machine that the manual's figures are from. `bench forecast` checks them.
"""

import time
from collections.abc import Iterator
from contextlib import suppress
from statistics import fmean
from typing import NamedTuple

import numpy as np

from wanlab.algorithms.planning.own_schemes import is_ours
from wanlab.algorithms.planning.planner import Plan, Planner
from wanlab.common.arrays import Floats
from wanlab.common.errors import WanlabError
from wanlab.common.processor import slowness
from wanlab.common.progress import watching
from wanlab.emulation.hosts.packing import shortest_window
from wanlab.emulation.links.quota import GRACE
from wanlab.emulation.links.scale import needs_queues
from wanlab.emulation.measurement import NEARLY_FULL
from wanlab.emulation.measuring import first_look
from wanlab.emulation.measuring.sizing import Sizing, foresee_timeline, size_window
from wanlab.emulation.measuring.spreading import window_of_probes
from wanlab.emulation.offer import Offer, Pace
from wanlab.experiments.studies.clos import capacity_probe
from wanlab.experiments.studies.subject import Subject
from wanlab.testbed.offers import planned_offer
from wanlab.topologies.scenarios import Scenario

_START_SECONDS, _START_A_SWITCH = 1.6, 0.08
_BETWEEN_SECONDS, _BETWEEN_A_FLOW, _BETWEEN_A_SWITCH = 0.04, 0.0003, 0.004
_RATE_IN_ROUNDS, _DAEMONS_POWER = 105_000.0, 0.35
"""Packets a second through the switches of one daemon, where no clock holds them back. More add less and less."""
_IF_SPLIT = 1.3
"""Hashed packets often miss the switches' cache."""
_TIMELINE_EXTRA_SECONDS = 3.0
_SAMPLED_SCENARIOS, _SAMPLING_SECONDS = 12, 0.4


class Cost(NamedTuple):
    """In seconds by the wall clock."""

    start: float
    scenario: float
    """The mean."""
    study: float
    stretch: float
    key: str
    """The one that would shorten it most."""


class _Window(NamedTuple):
    seconds: float
    stretch: float = 1.0


def cost_of(subject: Subject, daemons: int) -> Cost:
    return _Estimate(subject, daemons).cost()


def _slowness() -> float:
    """A fast machine gains less than a slow one loses, since part of the time is spent waiting."""
    return max(slowness(), slowness() ** 0.4)


class _Estimate:
    def __init__(self, subject: Subject, daemons: int) -> None:
        experiment, place, planner = self._subject = subject
        self._problem, self._network = planner.problem, planner.problem.network
        self._pace, links = experiment.pace_of(place), experiment.links_of(place)
        self._budget, self._keeps_time = self._pace.budget or links.usual_budget, links.keeps_time
        most = links.usual_budget if links.keeps_time else _RATE_IN_ROUNDS * daemons**_DAEMONS_POWER
        self._fastest = most / _slowness()
        self._rate = min(self._pace.packet_rate or np.inf, self._fastest)
        self._between = _slowness() * (
            _BETWEEN_SECONDS
            + _BETWEEN_A_FLOW * len(self._problem.demands)
            + _BETWEEN_A_SWITCH * len(self._network.nodes)
        )

    def cost(self) -> Cost:
        (experiment, place, planner), pace = self._subject, self._pace
        traffic, settling = experiment.traffic_of(place), experiment.control_of(place).settling_seconds
        intact = planner.plan(Scenario())
        offer = planned_offer(self._problem, intact, traffic)
        windows = [
            self._window(offer if plan is intact else planned_offer(self._problem, plan, traffic), pace, plan)
            for plan in _sampled_plans(planner, intact)
        ]
        each = self._between + fmean(window.seconds for window in windows)
        scenario, study = (
            experiment.spec.emulation.repeats * each + settling + intact.seconds,
            self._study(offer, intact),
        )
        if experiment.spec.timeline and study.seconds > scenario * len(self._problem.scenarios):
            key = "timeline.seconds"
        elif shortest_window(offer, pace.min_packets, self._budget) > pace.seconds:
            key = "emulation.min_packets"
        else:
            key = "emulation.seconds"
        start = _slowness() * (_START_SECONDS + _START_A_SWITCH * len(self._network.nodes)) + settling
        return Cost(start, scenario, study.seconds, max(window.stretch for window in (*windows, study)), key)

    def _study(self, offer: Offer, intact: Plan) -> _Window:
        experiment, place, _ = self._subject
        if experiment.spec.timeline and offer.rates.any():
            played = self._timed(
                foresee_timeline(
                    self._network, offer, self._pace, self._budget, experiment.spec.timeline.seconds
                )
            )
            extra = _TIMELINE_EXTRA_SECONDS + experiment.control_of(place).settling_seconds
            return played._replace(seconds=played.seconds + extra)
        if experiment.spec.clos:
            probe = capacity_probe(self._subject, Scenario())
            each = self._window(probe.offer, probe.pace, intact).seconds + self._between
            return _Window(len(self._problem.scenarios) * each)
        if tracking := experiment.spec.tracking:
            each = self._window(offer, self._pace, intact).seconds + self._between
            return _Window(tracking.measure * experiment.spec.emulation.repeats * each)
        return _Window(0.0)

    def _window(self, offer: Offer, pace: Pace, plan: Plan) -> _Window:
        if not offer.rates.any():
            return _Window(0.0)
        if needs_queues(self._network, offer):
            return self._timed(size_window(self._network, offer, pace, self._budget))
        packing, _ = window_of_probes(self._network, offer, pace, self._budget)
        work = packing.counts * offer.work
        if self._keeps_time:
            stretch = max(pace.stretch, work.sum() / packing.seconds / self._rate)
            return _Window(packing.seconds * stretch, stretch)
        if pace.is_adaptive:
            if_split = first_look.packets_if_split(offer, pace, self._budget)
            enough = (if_split / packing.counts[offer.is_split & (offer.rates > 0)]).max(initial=0)
            work = work * self._shares_sent(offer, plan, enough)
        effort = float(work @ np.where(offer.is_split, _IF_SPLIT, 1))
        return _Window(max(float(work.sum()) / self._rate, effort / self._fastest))

    def _shares_sent(self, offer: Offer, plan: Plan, enough: float) -> Floats:
        """Per flow, of its window. `enough` is the share at which all split flows have had their packets."""
        use, arriving = (
            np.nan_to_num(plan.prediction.offered) / self._network.capacities,
            plan.forwarding.arriving,
        )
        is_full = use > NEARLY_FULL
        crosses = arriving(np.where(is_full, 0.0, 1.0)) < arriving(np.ones(len(use))) - 1e-9
        may_drop = use.max() > 1 + GRACE or (is_full.any() and offer.is_split.any())
        end = 1.0 if may_drop else first_look.end_for(enough)
        return np.where(crosses | offer.is_split, end, first_look.LOOK + first_look.PARTING)

    def _timed(self, sizing: Sizing) -> _Window:
        stretch = max(self._pace.stretch, sizing.scaled.least_stretch(), sizing.scaled.work / self._rate)
        return _Window(sizing.span * stretch, stretch)


def _sampled_plans(planner: Planner, intact: Plan) -> Iterator[Plan]:
    """At least one. A user's scheme is asked for no plan that the run does not need."""
    scenarios, deadline = planner.problem.scenarios, time.monotonic() + _SAMPLING_SECONDS
    if not is_ours(planner.scheme) or intact.seconds > _SAMPLING_SECONDS / 2:
        yield intact
        return
    for place in np.random.default_rng(0).permutation(len(scenarios))[:_SAMPLED_SCENARIOS]:
        plan = intact
        if scenarios[place].state != Scenario().state:
            with watching(None), suppress(WanlabError):  # it is met again in its turn
                plan = planner.plan(scenarios[place])
        yield plan
        if time.monotonic() > deadline:
            return
