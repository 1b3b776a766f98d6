"""Between the model and the wire: what a plan asks the hosts to send, and the loss that came of it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wanlab.algorithms.models.fluid import Prediction, loss_against
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.planning.planner import Plan, Planner
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing
from wanlab.common.arrays import Floats, ratio
from wanlab.emulation.measurement import Measurement
from wanlab.emulation.offer import Offer
from wanlab.emulation.traffic import Traffic
from wanlab.topologies.scenarios import Scenario


def offer_of(forwarding: Forwarding, rates: Floats, seed: int = 0) -> Offer:
    """Of probes."""
    every = np.ones(len(forwarding.network.links))
    lost = 1 - ratio(forwarding.arriving(1 - forwarding.network.losses), forwarding.arriving(every), 1.0)
    return Offer(
        forwarding.demands.flows,
        rates,
        forwarding.mean_hops(),
        forwarding.mean_labels(),
        forwarding.is_split(),
        seed,
        longest_delay=forwarding.longest_delay(),
        delays=np.nan_to_num(forwarding.mean_delay()),
        losses=lost.round(12),
    )


def with_traffic(offer: Offer, problem: Problem, traffic: Mapping[str, Traffic]) -> Offer:
    return replace(offer, traffic=traffic, strict_priority=problem.strict_priority)


def planned_offer(problem: Problem, plan: Plan, traffic: Mapping[str, Traffic], seed: int = 0) -> Offer:
    offer, loads = offer_of(plan.forwarding, plan.prediction.sent, seed), plan.prediction.offered
    return with_traffic(replace(offer, link_loads=None if np.isnan(loads).any() else loads), problem, traffic)


def acknowledged_classes(traffic: Mapping[str, Traffic]) -> frozenset[str]:
    return frozenset(name for name, own in traffic.items() if own.is_reliable)


def installed_routing(
    planner: Planner, plan: Plan, scenario: Scenario, traffic: Mapping[str, Traffic]
) -> Routing:
    """The plan in whole slots, with a way back for TCP."""
    switches = replace(planner.switches, acknowledged_classes=acknowledged_classes(traffic))
    return switches.with_ways_back(plan.rounded.routing, scenario.failed)


def measured_loss(model: Prediction, measurement: Measurement) -> Floats:
    """Against the demand: the share that sources held back, and the share of packets that did not arrive."""
    arrived = measurement.received / np.maximum(measurement.sent, 1)
    return loss_against(model.demand, model.sent * arrived)
