"""Between the model and the wire: what a plan asks the hosts to send, and the loss that came of it."""

import numpy as np

from wanlab.algorithms.models.fluid import Prediction, loss_against
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.planning.planner import Plan
from wanlab.common.arrays import Floats
from wanlab.emulation.traffic import Measurement, Offer


def offer_of(forwarding: Forwarding, rates: Floats, seed: int = 0) -> Offer:
    hops, labels = forwarding.mean_hops(), forwarding.mean_labels()
    return Offer(forwarding.demands.flows, rates, hops, labels, forwarding.is_split(), seed)


def planned_offer(plan: Plan, seed: int = 0) -> Offer:
    return offer_of(plan.forwarding, plan.prediction.sent, seed)


def measured_loss(model: Prediction, measurement: Measurement) -> Floats:
    """Against the demand: the share that sources held back, and the share of packets that did not arrive."""
    arrived = measurement.received / np.maximum(measurement.sent, 1)
    return loss_against(model.demand, model.sent * arrived)
