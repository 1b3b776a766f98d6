"""Loss at a percentile (Jiang et al., CoNEXT 2022, Definitions 4.1 and 4.2)."""

import numpy as np

from wanlab.common.arrays import Flags, Floats
from wanlab.topologies.demands import Demands
from wanlab.topologies.scenarios import PROBABILITY_SLACK


def flow_loss(losses: Floats, probabilities: Floats, beta: float) -> Floats:
    """Per flow, the least loss that scenarios of total probability `beta` stay within.

    `losses` has a row per scenario. Probability that no scenario covers counts as total loss.

    >>> flow_loss(np.array([[0.0], [0.05], [0.1]]), np.array([0.9, 0.09, 0.01]), 0.95)
    array([0.05])
    """
    order = np.argsort(losses, axis=0, kind="stable")
    reached = np.cumsum(probabilities[order], axis=0) >= beta - PROBABILITY_SLACK
    flows = np.arange(losses.shape[1])
    return np.where(reached[-1], losses[order[reached.argmax(axis=0), flows], flows], 1.0)


def chance_of(flags: Flags, probabilities: Floats) -> Floats:
    """Per column, the probability of the rows in which it is set. A product would copy the matrix as floats."""
    return np.einsum("i,ij->j", probabilities, flags)


def highest_beta(served: Flags, probabilities: Floats) -> float:
    """The highest percentile that every flow can reach. `served` is scenarios by flows: whether it has a path."""
    return float(chance_of(served, probabilities).min(initial=probabilities.sum()))


def perc_loss(losses: Floats, probabilities: Floats, beta: float) -> float:
    """PercLoss: the worst flow's loss at the percentile."""
    return float(flow_loss(losses, probabilities, beta).max(initial=0))


def perc_loss_by_class(losses: Floats, probabilities: Floats, demands: Demands) -> dict[str, float]:
    return {
        each.name: perc_loss(losses[:, demands.in_class(each)], probabilities, each.beta)
        for each in demands.classes
    }
