"""The fluid loss model: what each flow delivers and each link carries.

A link offered more than its capacity drops the same share of everything on it. Links further on see only
what got through, so the shares are a fixed point. A link's random loss strikes what it has carried.
"""

from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

import numpy as np

from wanlab.algorithms.errors import SolverError
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.tunnels import room_left
from wanlab.common.arrays import Floats, ratio
from wanlab.topologies.scenarios import Scenario

Admission: TypeAlias = Literal["throttle", "open"]
_TOLERANCE = 1e-10
_MAX_ROUNDS = 5000


class Paths(Protocol):
    def offered(self, sent: Floats, passing: Floats) -> Floats: ...

    def arriving(self, passing: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Prediction:
    demand: Floats
    sent: Floats
    delivered: Floats
    """These three are per flow."""
    offered: Floats
    carried: Floats
    """These two are per link."""

    @property
    def loss(self) -> Floats:
        """Against the demand, so it includes throttling."""
        return loss_against(self.demand, self.delivered) + 0 * self.delivered  # what is not known stays so

    def unknown(self) -> "Prediction":
        """With only what is asked and sent, for a network whose routes no model knows."""
        return Prediction(
            self.demand, self.sent, *(np.nan * each for each in (self.sent, self.offered, self.carried))
        )


def loss_against(demand: Floats, delivered: Floats) -> Floats:
    share = ratio(delivered, demand, 1.0)
    return np.clip(np.round(1 - share, 10), 0, 1) + 0.0


def share_passing(capacity: Floats, offered: Floats) -> Floats:
    return np.minimum(ratio(capacity, offered, 1.0), capacity > 0)


def predict(
    problem: Problem, scenario: Scenario, routing: Routing, admission: Admission = "throttle"
) -> Prediction:
    """Under `throttle` sources send what the routing admits; under `open`, their whole demand."""
    forwarding = Forwarding(problem.network, problem.demands, routing)
    return predict_forwarding(problem, scenario, forwarding, admission)


def predict_forwarding(
    problem: Problem, scenario: Scenario, forwarding: Forwarding, admission: Admission
) -> Prediction:
    demand = problem.demand_in(scenario)
    sent = demand if admission == "open" else np.minimum(forwarding.routing.rates, demand)
    return predict_sending(problem, scenario, forwarding, sent)


def predict_sending(
    problem: Problem, scenario: Scenario, paths: Paths, sent: Floats, capacity: Floats | None = None
) -> Prediction:
    """Under strict priority, each class has the capacity that those before it leave. By default the scenario's."""
    surviving = 1 - problem.network.losses
    capacity = problem.capacity_in(scenario) if capacity is None else capacity
    delivered, offered, carried = np.zeros(len(sent)), np.zeros(len(capacity)), np.zeros(len(capacity))
    for own in (sent * turn for turn in problem.turns):
        load, passing = _settled(paths, own, (capacity - carried).clip(0), surviving, scenario)
        delivered += own * paths.arriving(passing * surviving)
        offered += load
        carried += load * passing
    return Prediction(problem.demand_in(scenario), sent, delivered, offered, carried)


def _settled(
    paths: Paths, sent: Floats, capacity: Floats, surviving: Floats, scenario: Scenario
) -> tuple[Floats, Floats]:
    """Per link, what it is offered, and the share of that for which it has room."""
    passing = (capacity > 0).astype(float)
    pace, last_gap = 1.0, np.inf
    for _ in range(_MAX_ROUNDS):
        offered = paths.offered(sent, passing * surviving)
        wanted = np.divide(capacity, offered, out=(capacity > 0).astype(float), where=offered > capacity)
        gap = float(np.abs(wanted - passing).max())
        if gap < _TOLERANCE:
            return offered, wanted
        if gap > 0.9 * last_gap:  # links that feed each other in a ring make the plain iteration swing
            pace = max(pace * 0.7, 0.05)
        passing, last_gap = passing + pace * (wanted - passing), gap
    raise SolverError(f"the fluid model did not settle in scenario {scenario.name!r}")


def max_utilization(load: Floats, capacity: Floats) -> float:
    return float(ratio(load, capacity).max(initial=0))


def admitted_rates(problem: Problem, forwarding: Forwarding, demand: Floats, capacity: Floats) -> Floats:
    """Fair rates; under strict priority, for each class on what those before it leave."""
    rates, room = np.zeros(len(demand)), capacity
    for turn in problem.turns:
        if rates.any():
            load = forwarding.offered(rates, np.ones(len(capacity)))
            room = room_left(capacity, load)
        rates += fair_rates(forwarding, demand * turn, room)
    return rates


def fair_rates(forwarding: Forwarding, demand: Floats, capacity: Floats) -> Floats:
    """The most that fixed splits carry without a drop, max-min fair in the share of demand."""
    everything = np.ones(len(capacity))
    rates, room = np.zeros(len(demand)), capacity.copy()
    rising, level = demand > 0, 0.0
    while level < 1:
        rising &= forwarding.arriving((room > capacity * 1e-12).astype(float)) > 1 - 1e-12
        load = forwarding.offered(demand * rising, everything)
        rise = min(1 - level, ratio(room, load, 1.0).min())
        level = 1.0 if rise == 1 - level else level + rise
        rates[rising] = demand[rising] * level
        room -= rise * load
    return rates
