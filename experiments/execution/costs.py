"""How long a scheme will take on the wire, by its plan for the intact network. Repeats of a window are not foreseen.

The constants are times on the machine that the manual's figures are from. `bench forecast` checks them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wanlab.algorithms.planning.planner import Plan
from wanlab.common.arrays import Floats
from wanlab.common.processor import slowness
from wanlab.emulation.hosts.packing import packed_within
from wanlab.emulation.links.quota import GRACE
from wanlab.emulation.links.scale import needs_queues
from wanlab.emulation.measurement import NEARLY_FULL
from wanlab.emulation.measuring import first_look
from wanlab.emulation.measuring.sizing import Sizing, size_timeline, size_window
from wanlab.emulation.offer import Offer, Pace
from wanlab.experiments.studies.clos import capacity_probe
from wanlab.experiments.studies.subject import Subject
from wanlab.testbed.offers import planned_offer
from wanlab.topologies.network import Network
from wanlab.topologies.scenarios import Scenario

_START_SECONDS, _START_A_SWITCH = 1.7, 0.085
_BETWEEN_SECONDS, _BETWEEN_A_FLOW, _BETWEEN_A_SWITCH = 0.03, 0.0004, 0.005
_RATE_IN_ROUNDS, _DAEMONS_POWER = 95_000.0, 0.5
"""Packets a second through the switches of one daemon, where no clock holds them back. More add less and less."""
_TIMELINE_EXTRA_SECONDS = 3.0
_SAMPLED_SCENARIOS = 12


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


class _Estimate:
    def __init__(self, subject: Subject, daemons: int) -> None:
        experiment, place, planner = self._subject = subject
        self._network, self._plan = planner.problem.network, planner.plan(Scenario())
        self._pace, links = experiment.pace_of(place), experiment.links_of(place)
        self._budget, self._keeps_time = self._pace.budget or links.usual_budget, links.keeps_time
        most = links.usual_budget if links.keeps_time else _RATE_IN_ROUNDS * daemons**_DAEMONS_POWER
        self._rate = min(self._pace.packet_rate or np.inf, most / slowness())

    def cost(self) -> Cost:
        (experiment, place, planner), pace, nodes = self._subject, self._pace, len(self._network.nodes)
        problem, control = planner.problem, experiment.control_of(place)
        offer = planned_offer(problem, self._plan, experiment.traffic_of(place))
        sampled = problem.scenarios[:: -(-len(problem.scenarios) // _SAMPLED_SCENARIOS)]
        window, repeats = self._window(offer, pace, sampled), experiment.spec.emulation.repeats
        between = slowness() * (
            _BETWEEN_SECONDS + _BETWEEN_A_FLOW * len(offer.rates) + _BETWEEN_A_SWITCH * nodes
        )
        scenario = repeats * (window.seconds + between) + control.settling_seconds + self._plan.seconds
        study, key = _Window(0.0), "emulation.seconds"
        if (
            offer.rates.any()
            and packed_within(offer, pace.seconds, pace.min_packets, self._budget).seconds > pace.seconds
        ):
            key = "emulation.min_packets"
        if experiment.spec.timeline and offer.rates.any():
            own = replace(pace, seconds=experiment.spec.timeline.seconds, min_packets=0)
            study = self._timed(
                size_timeline(self._network, replace(offer, link_loads=None), own, self._budget)
            )
            study = study._replace(seconds=study.seconds + _TIMELINE_EXTRA_SECONDS + control.settling_seconds)
            key = "timeline.seconds" if study.seconds > scenario * len(problem.scenarios) else key
        elif experiment.spec.clos:
            probe = capacity_probe(self._subject, Scenario())
            study = _Window(
                len(problem.scenarios) * (self._window(probe.offer, probe.pace, ()).seconds + between)
            )
        start = slowness() * (_START_SECONDS + _START_A_SWITCH * nodes) + control.settling_seconds
        return Cost(start, scenario, study.seconds, max(window.stretch, study.stretch), key)

    def _window(self, offer: Offer, pace: Pace, scenarios: tuple[Scenario, ...]) -> _Window:
        if not offer.rates.any():
            return _Window(0.0)
        if needs_queues(self._network, offer):
            return self._timed(size_window(self._network, offer, pace, self._budget))
        packing = packed_within(offer, pace.seconds, pace.min_packets, self._budget * pace.stretch)
        work = packing.counts * offer.work
        if self._keeps_time:
            stretch = max(pace.stretch, work.sum() / packing.seconds / self._rate)
            return _Window(packing.seconds * stretch, stretch)
        if pace.is_adaptive:
            if_split = first_look.packets_if_split(offer, pace, self._budget)
            enough = (if_split / packing.counts[offer.is_split & (offer.rates > 0)]).max(initial=0)
            intact, *failed = (self._shares_sent(offer, enough, each) for each in (Scenario(), *scenarios))
            work = work * (intact + np.mean(failed, axis=0)) / 2  # a scheme finds room after many a failure
        return _Window(float(work.sum()) / self._rate)

    def _shares_sent(self, offer: Offer, enough: float, scenario: Scenario) -> Floats:
        """Per flow, of its window. `enough` is the share at which all split flows have had their packets."""
        forwarding, use = self._plan.forwarding, _utilization(self._network, self._plan, scenario)
        is_full, is_overloaded = (
            use > NEARLY_FULL,
            use.max() > 1 + GRACE and self._subject.planner.admission == "open",
        )
        crosses = (
            forwarding.arriving(np.where(is_full, 0.0, 1.0))
            < forwarding.arriving(np.ones(len(is_full))) - 1e-9
        )
        end = 1.0 if is_overloaded or (is_full.any() and offer.is_split.any()) else first_look.end_for(enough)
        return np.where(crosses | offer.is_split, end, first_look.LOOK + first_look.PARTING)

    def _timed(self, sizing: Sizing) -> _Window:
        stretch = max(self._pace.stretch, sizing.scaled.least_stretch(), sizing.scaled.work / self._rate)
        return _Window(sizing.span * stretch, stretch)


def _utilization(network: Network, plan: Plan, scenario: Scenario) -> Floats:
    """A guess: what a failed link carried is shared among the others that leave its node."""
    loads, tails = np.nan_to_num(plan.prediction.offered), np.array([link.source for link in network.links])
    is_down = np.array([arc in scenario.failed for arc in network.link_index])
    added = np.zeros(len(loads))
    for link in np.flatnonzero(is_down):
        others = (tails == tails[link]) & ~is_down
        added += others * loads[link] / max(1, others.sum())
    return ~is_down * (loads + added) / network.capacities
