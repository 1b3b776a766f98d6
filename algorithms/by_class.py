"""Strict priority for a scheme that knows no classes: it plans each in turn, on what those before it left."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import TypeVar

import numpy as np

from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing, Split
from wanlab.algorithms.scheme import Scheme
from wanlab.algorithms.tunnels import room_left
from wanlab.common.arrays import Floats
from wanlab.topologies.scenarios import Member, Scenario

Kind = TypeVar("Kind", bound=Scheme)
Allocate = Callable[[Kind, Scenario], Routing]


def class_by_class(allocate: Allocate[Kind]) -> Allocate[Kind]:
    """For `allocate`. The objective is then the total flow."""

    @wraps(allocate)
    def in_turn(scheme: Kind, scenario: Scenario) -> Routing:
        problem = scheme.problem
        if len(problem.turns) == 1:
            return allocate(scheme, scenario)
        demand, room = problem.demand_in(scenario), problem.capacity_in(scenario)
        rates, splits, has_even_stacks = np.zeros(len(demand)), list[Split](), False
        for each, turn in zip(problem.demands.classes, problem.turns, strict=True):
            if (demand * turn).any():
                own = allocate(scheme, _left_of(problem, scenario, room, demand * turn))
                forwarding = Forwarding(problem.network, problem.demands, own)
                room = room_left(room, forwarding.offered(own.rates * turn, np.ones(len(room))))
                rates, has_even_stacks = rates + own.rates * turn, has_even_stacks or own.has_even_stacks
                splits += [
                    split._replace(match=split.match._replace(traffic_class=each.name))
                    for split in own.splits
                    if split.match.traffic_class in (None, each.name)
                ]
        return Routing(rates, splits, float(rates.sum()), has_even_stacks)

    return in_turn


def _left_of(problem: Problem, scenario: Scenario, room: Floats, demand: Floats) -> Scenario:
    """What higher classes use is gone from a link, as a failed member is from a bundle."""
    network = problem.network
    taken = [
        Member(network.links[link].arc, 0, float(1 - room[link] / network.capacities[link]), 0)
        for link in np.flatnonzero((room < network.capacities) & scenario.alive(network)).tolist()
    ]
    return replace(scenario, rates=tuple(demand.tolist()), members=frozenset(taken))
