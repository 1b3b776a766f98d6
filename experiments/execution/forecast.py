"""What to say before the emulation: roughly how long it will take, and what it cannot do faithfully."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import networkx as nx
import numpy as np

from wanlab.algorithms.planning.planner import Planner
from wanlab.algorithms.problem import Problem
from wanlab.emulation.hosts.packing import shortest_window
from wanlab.emulation.links.scale import needs_queues
from wanlab.emulation.measuring import first_look
from wanlab.emulation.measuring.sizing import Sizing, size_timeline, size_window
from wanlab.emulation.offer import Offer, Pace
from wanlab.experiments.experiment import Experiment
from wanlab.testbed.offers import acknowledged_classes, planned_offer, with_traffic
from wanlab.topologies.scenarios import Scenario

_START_SECONDS, _SECONDS_A_SWITCH, _SECONDS_A_FLOW, _SECONDS_BETWEEN = 2.0, 0.08, 0.001, 0.2
_RATE_IN_ROUNDS = 110_000.0
"""Packets a second through all switches, where no clock holds them back."""
_DETOUR = 0.5
"""Links that a packet is taken to cross beyond the fewest."""
_NOTICEABLE_STRETCH = 1.5


class _Cost(NamedTuple):
    """Of one window."""

    seconds: float
    """In the input's time."""
    stretch: float

    @property
    def wall_seconds(self) -> float:
        return self.seconds * self.stretch


def forecast(experiment: Experiment, points: int, workers: int) -> str:
    """From the first point of a sweep, and before any plan is known. Retries are not foreseen."""
    least = most = 0.0
    stretch, by_key = (
        1.0,
        dict.fromkeys(["emulation.seconds", "emulation.min_packets", "timeline.seconds"], 0.0),
    )
    for place, contender in enumerate(experiment.contenders):
        problem, pace, links = contender.problem, experiment.pace_of(place), experiment.links_of(place)
        offer, budget = (
            with_traffic(_guessed_offer(problem), problem, experiment.traffic_of(place)),
            pace.budget or links.usual_budget,
        )
        if not offer.rates.any():
            continue
        machine, a_packet_each = (
            pace.packet_rate or (links.usual_budget if links.keeps_time else _RATE_IN_ROUNDS),
            shortest_window(offer, 1, budget * pace.stretch),
        )
        slowness = max(1, budget / machine) if links.keeps_time else budget / machine
        quick = full = _Cost(max(pace.seconds, pace.min_packets * a_packet_each), pace.stretch * slowness)
        if needs_queues(problem.network, offer):
            quick = full = _cost(size_window(problem.network, offer, pace, budget), pace, machine)
        elif pace.is_adaptive and not links.keeps_time:
            quick = full._replace(seconds=full.seconds * (first_look.LOOK + first_look.PARTING))
        timeline = _Cost(0.0, 1.0)
        if experiment.spec.timeline:
            own = replace(pace, seconds=experiment.spec.timeline.seconds, min_packets=0)
            timeline = _cost(size_timeline(problem.network, offer, own, budget), pace, machine)
        windows = len(problem.scenarios) * experiment.spec.emulation.repeats / workers
        between = _SECONDS_BETWEEN + _SECONDS_A_FLOW * len(problem.demands)
        least += windows * (quick.wall_seconds + between) + timeline.wall_seconds
        most += windows * (full.wall_seconds + between) + timeline.wall_seconds
        is_by_packets = pace.min_packets * a_packet_each > pace.seconds
        by_key["emulation.min_packets" if is_by_packets else "emulation.seconds"] += (
            windows * full.wall_seconds
        )
        by_key["timeline.seconds"] += timeline.wall_seconds
        stretch = max(stretch, full.stretch, timeline.stretch)
    start = _START_SECONDS + _SECONDS_A_SWITCH * len(experiment.problem.network.nodes)
    span = " to ".join(dict.fromkeys(_in_words(points * (start + each)) for each in (least, most)))
    fewer = ", and so do fewer failures" if len(experiment.problem.scenarios) > 10 else ""
    slowly = (
        f" The network runs in slow motion, about {stretch:.0f} times slower than life."
        if stretch > _NOTICEABLE_STRETCH
        else ""
    )
    return (
        f"Emulating takes about {span}. A lower {max(by_key, key=by_key.__getitem__)} shortens the longest{fewer}."
        f"{slowly} A slow or busy machine takes longer, and sends the same packets."
    )


def foreseen_doubts(experiment: Experiment, place: int, planner: Planner) -> Iterator[str]:
    """Why the scheme's measurements will not be trusted, by its plan for the intact network."""
    problem, pace, traffic = planner.problem, experiment.pace_of(place), experiment.traffic_of(place)
    if not acknowledged_classes(traffic):
        return
    offer = planned_offer(problem, planner.plan(Scenario()), traffic)
    if offer.rates.any():
        budget = pace.budget or experiment.links_of(place).usual_budget
        doubts = size_window(problem.network, offer, pace, budget).doubts
        if experiment.spec.timeline and not doubts:
            own = replace(pace, seconds=experiment.spec.timeline.seconds, min_packets=0)
            doubts = size_timeline(problem.network, replace(offer, link_loads=None), own, budget).doubts
        yield from (f"{planner.label} will not be trusted: {each}" for each in doubts)


def _cost(sizing: Sizing, pace: Pace, machine: float) -> _Cost:
    return _Cost(sizing.span, max(pace.stretch, sizing.scaled.least_stretch(), sizing.scaled.work / machine))


def _guessed_offer(problem: Problem) -> Offer:
    """All demand, along the paths of fewest links."""
    network, demands = problem.network, problem.demands
    graph = network.to_networkx()
    paths = {
        source: nx.single_source_shortest_path(graph, source) for source in {flow.source for flow in demands}
    }
    routes = [list(network.links_along(paths[flow.source].get(flow.target, ()))) for flow in demands]
    loads = np.zeros(len(network.links))
    for route, rate in zip(routes, demands.rates, strict=True):
        loads[route] += rate
    delays, losses = (
        np.array([each[route].sum() for route in routes]) for each in (network.delays, network.losses)
    )
    hops = np.array([len(route) + _DETOUR for route in routes])
    return Offer(
        demands.flows,
        demands.rates,
        hops,
        0 * hops,
        hops < 0,
        longest_delay=delays.max(initial=0),
        delays=delays,
        losses=losses,
        link_loads=loads,
    )


def _in_words(seconds: float) -> str:
    if seconds < 100:
        return f"{max(5, 5 * round(seconds / 5))} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
