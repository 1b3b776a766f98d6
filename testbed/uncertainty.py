"""How far a measured loss may lie from the network's own, for other reasons than that its packets are few.

The model sizes these margins, and never moves the measured value. Arrays are per flow, in shares of its demand.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wanlab.algorithms.models.connections import PinnedPaths
from wanlab.algorithms.models.flow_paths import heaviest_paths
from wanlab.algorithms.models.fluid import predict_sending, share_passing
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Floats, Ints, ratio
from wanlab.emulation.hosts import tcp_formulas
from wanlab.emulation.measurement import Measurement
from wanlab.emulation.offer import Offer
from wanlab.testbed.tcp_doubts import clock_bias, contest_noise
from wanlab.topologies.scenarios import Scenario

_DRAWS, _PATHS_A_FLOW = 80, 32
_DEVIATIONS = 1.96


class Margins(NamedTuple):
    below: Floats
    above: Floats
    """Hashing is one draw, as is a contest of TCP flows. The mean of all lies this near one, 95 times in 100."""
    unseen: Floats
    """What the emulator may have hidden in every repeat alike."""
    is_random: Floats
    """One where a packet that arrived might as well have been lost."""


def margins(
    problem: Problem, scenario: Scenario, rounded: Forwarding, offer: Offer, found: Sequence[Measurement]
) -> Margins:
    sent, every = ratio(offer.rates, problem.demand_in(scenario)), np.ones(len(problem.network.links))
    below, above = _of_probes(problem, scenario, rounded, offer, found[0]) * sent + _of_connections(
        problem, scenario, rounded, offer, found[0]
    )
    contest = _DEVIATIONS * contest_noise(rounded, offer, found[0]) * sent
    hidden = np.mean([0 * every if each.link_unseen is None else each.link_unseen for each in found], axis=0)
    is_dropping = (problem.network.losses > 0) | np.any(
        [np.asarray(each.link_dropped) for each in found], axis=0
    )
    whole = rounded.arriving(every)
    unseen = (
        whole - rounded.arriving(1 - hidden) + np.mean([clock_bias(offer, each) for each in found], axis=0)
    )
    return Margins(
        np.hypot(below, contest),
        np.hypot(above, contest),
        unseen.clip(0) * sent,
        (rounded.arriving(1.0 - is_dropping) < whole - 1e-9).astype(float),
    )


def _of_probes(
    problem: Problem, scenario: Scenario, rounded: Forwarding, offer: Offer, found: Measurement
) -> Floats:
    """Two rows, below and above, in shares of what is sent. A link's load has the noise of the probes' hashing."""
    capacity, is_hashed = problem.capacity_in(scenario), offer.is_split & (offer.connections == 0)
    if not is_hashed.any() or found.link_offered is None:
        return np.zeros((2, len(is_hashed)))
    a_packet = ratio(offer.rates, found.sent)
    most_noise = np.sqrt(rounded.offered(offer.rates * a_packet * is_hashed, np.ones(len(capacity))))
    if not ((capacity > 0) & (found.link_offered + _DEVIATIONS * most_noise > capacity)).any():
        return np.zeros((2, len(is_hashed)))
    owner, weights, links = _paths(rounded, np.flatnonzero(is_hashed))
    on_link = sparse.coo_array(
        (np.repeat(weights, links.shape[1]), (np.repeat(owner, links.shape[1]), links.ravel() + 1)),
        (len(is_hashed), len(capacity) + 1),
    ).tocsr()[:, 1:]
    noise = np.sqrt(((offer.rates * a_packet) @ (on_link - on_link * on_link)).clip(0))
    lighter, seen, heavier = (
        rounded.arriving(share_passing(capacity, (found.link_offered + side * _DEVIATIONS * noise).clip(0)))
        for side in (-1, 0, 1)
    )
    return np.array([lighter - seen, seen - heavier])


def _of_connections(
    problem: Problem, scenario: Scenario, rounded: Forwarding, offer: Offer, found: Measurement
) -> Floats:
    """Two rows, below and above: how the model's loss scatters over draws of a path for every connection."""
    if found.connection_flow is None or not offer.is_split[found.connection_flow].any():
        return np.zeros((2, len(offer.rates)))
    losses = np.array(
        [
            predict_sending(problem, scenario, paths, offer.rates).loss
            for paths in _drawn_paths(rounded, offer, found.connection_flow)
        ]
    )
    least, most = np.quantile(losses, [0.025, 0.975], axis=0)
    mean, unknown = (
        losses.mean(axis=0),
        3 * losses.std(axis=0) / _DRAWS**0.5,
    )  # the mean is itself of few draws
    return np.array([most - mean, mean - least]).clip(0) + unknown


def _drawn_paths(rounded: Forwarding, offer: Offer, flow_of: Ints) -> Iterator[PinnedPaths]:
    network, random = rounded.network, np.random.default_rng(0)
    owner, weights, links = _paths(rounded, np.unique(flow_of))
    flow_of = flow_of[np.isin(flow_of, owner)]
    # Each flow's paths lie end to end on one axis, from the flow's number to the next.
    shares = weights / np.bincount(owner, weights)[owner]
    ends, start = np.cumsum(shares), np.searchsorted(np.unique(owner), flow_of)
    share = 1 / np.bincount(flow_of)[flow_of]
    delay, loss = (np.append(each, 0.0)[links].sum(axis=1) for each in (network.delays, network.losses))
    most = tcp_formulas.most_rate(2 * delay, loss, (offer.per_flow("congestion") == "cubic")[owner])
    rate = ratio(offer.rates, offer.connections)[flow_of]
    for _ in range(_DRAWS):
        path = np.searchsorted(ends, start + random.uniform(1e-6, 1 - 1e-6, len(start)))
        held_to = np.where(offer.is_reliable[flow_of], np.minimum(ratio(most[path], rate, 1.0), 1), 1)
        yield PinnedPaths(rounded, flow_of, share * held_to, links[path])


def _paths(rounded: Forwarding, flows: Ints) -> tuple[Ints, Floats, Ints]:
    """Per path: its flow, its share of that, and a row of its links, padded with -1."""
    found = list(heaviest_paths(rounded, flows.tolist(), _PATHS_A_FLOW))
    links = np.full((len(found), max((len(route) for *_, route in found), default=1)), -1)
    for row, (*_, route) in zip(links, found, strict=True):
        row[: len(route) - 1] = rounded.network.links_along(route)
    return (
        np.array([flow for flow, *_ in found], dtype=np.int64),
        np.array([share for _, share, _ in found]),
        links,
    )
