"""From the model's loss to the measured one, in steps: rounded weights, then hashing. Queues and TCP make the rest."""

import numpy as np

from wanlab.algorithms.models.connections import PinnedPaths
from wanlab.algorithms.models.fluid import loss_against, predict_sending
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Floats, ratio
from wanlab.emulation.link_settings import needs_queues
from wanlab.emulation.traffic import Measurement, Offer
from wanlab.topologies.scenarios import Scenario


def hashed_loss(
    problem: Problem, scenario: Scenario, rounded: Forwarding, offer: Offer, found: Measurement
) -> Floats:
    """Per flow, what the fluid model loses if traffic divides over its paths as it was seen to."""
    if (
        found.connection_flow is not None
        and found.connection_share is not None
        and found.connection_links is not None
    ):
        pinned = PinnedPaths(rounded, found.connection_flow, found.connection_share, found.connection_links)
        return predict_sending(problem, scenario, pinned, offer.rates).loss
    if needs_queues(problem.network, offer) or found.link_offered is None:
        return predict_sending(problem, scenario, rounded, offer.rates).loss
    # Probes have no paths to trace, but a quota's links show what hashing handed each of them.
    capacity = problem.capacity_in(scenario)
    passing = np.minimum(ratio(capacity, found.link_offered, 1.0), capacity > 0) * (
        1 - problem.network.losses
    )
    return loss_against(problem.demand_in(scenario), offer.rates * rounded.arriving(passing))
