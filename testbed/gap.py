"""From the model's loss to the measured one, in steps: rounded weights, hashing, and stated random loss.

Queues and TCP make the rest.
"""

import numpy as np

from wanlab.algorithms.models.connections import PinnedPaths
from wanlab.algorithms.models.fluid import Paths, loss_against, predict_sending, share_passing
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Floats, ratio
from wanlab.emulation.links.scale import needs_queues
from wanlab.emulation.measurement import NEARLY_FULL, Measurement
from wanlab.emulation.offer import Offer
from wanlab.topologies.scenarios import Scenario


def paths_seen(rounded: Forwarding, found: Measurement) -> Paths:
    """Each connection on the path that it was seen to take."""
    if found.connection_flow is None or found.connection_share is None or found.connection_links is None:
        return rounded
    return PinnedPaths(rounded, found.connection_flow, found.connection_share, found.connection_links)


def hashed_loss(
    problem: Problem, scenario: Scenario, rounded: Forwarding, offer: Offer, found: Measurement
) -> Floats:
    """Per flow, what the fluid model loses if traffic divides over its paths as it was seen to."""
    capacity = problem.capacity_in(scenario)
    if found.link_offered is None or found.link_overflow is None:
        return predict_sending(problem, scenario, rounded, offer.rates).loss
    if not needs_queues(problem.network, offer):
        # Probes have no paths to trace, but a quota's links show what hashing handed each of them.
        passing = share_passing(capacity, found.link_offered) * (1 - problem.network.losses)
        return loss_against(problem.demand_in(scenario), offer.rates * rounded.arriving(passing))
    # Connections that met on a link cost nothing if something else held them back, and the link never filled.
    never_filled = (found.link_overflow == 0) & (found.link_load < NEARLY_FULL * capacity)
    had_room = predict_sending(problem, scenario, rounded, offer.rates).offered <= capacity / NEARLY_FULL
    capacity = np.where(never_filled & had_room, capacity + offer.rates.sum(), capacity)
    return predict_sending(problem, scenario, paths_seen(rounded, found), offer.rates, capacity).loss


def random_share(rounded: Forwarding, found: Measurement) -> Floats:
    """Per flow, the share of the drops on its paths that stated loss made, and so of its remaining gap."""
    paths, losses = paths_seen(rounded, found), rounded.network.losses
    overflow = 0 * losses if found.link_overflow is None else found.link_overflow
    at_random, in_queues = (
        paths.arriving(1 + 0 * losses) - paths.arriving(1 - each) for each in (losses, overflow)
    )
    return ratio(at_random, at_random + in_queues).clip(0, 1)
