"""The check that every scheme's output passes before it is modelled or installed."""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np

from wanlab.algorithms.errors import InvalidRoutingError
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Match, Routing, Segment, Split
from wanlab.common.errors import InputError
from wanlab.topologies.addresses import SITE_BITS
from wanlab.topologies.network import Network
from wanlab.topologies.routes import number_in_words, numbers_of, via
from wanlab.topologies.scenarios import Scenario

TOLERANCE = 1e-6
"""Relative to the demand or the capacity."""
MAX_TAG = 2**20 - 17
MAX_PRIORITY = 1000


def validate(problem: Problem, scenario: Scenario, routing: Routing) -> None:
    """Raise `InvalidRoutingError` unless the admitted rates fit the demands and the links, and all arrive."""
    validated_forwarding(problem, scenario, routing)


def well_formed(routing: object) -> Routing:
    """A user's routing may have lists where arrays and tuples are declared."""
    if not isinstance(routing, Routing):
        raise InvalidRoutingError(f"allocate must return a Routing, not {type(routing).__name__}")
    try:
        first = next(iter(routing.splits), None)
        if (
            isinstance(routing.rates, np.ndarray)
            and isinstance(routing.splits, list | tuple)
            and hash(first)
            and routing.rates.dtype == float
        ):
            return routing
    except TypeError:
        pass
    try:
        splits = [
            Split(
                node,
                Match(*match),
                tuple(Segment(via(way.route, numbers_of(way.route)), way.tag) for way in ways),
                tuple(map(float, weights)),
                priority,
            )
            for node, match, ways, weights, priority in routing.splits
        ]
        return Routing(np.array(routing.rates, dtype=float), splits, routing.objective)
    except (TypeError, ValueError, AttributeError) as error:
        raise InvalidRoutingError(
            f"a Routing holds a rate per flow, and Splits made of Segments and weights ({error})"
        ) from None


def validated_forwarding(
    problem: Problem, scenario: Scenario, routing: Routing, valid: Forwarding | None = None
) -> Forwarding:
    """`valid` has passed for this problem. Most plans differ from the last only in their weights."""
    network, flows = problem.network, problem.demands.flows
    demand, capacity = problem.demand_in(scenario), problem.capacity_in(scenario)
    rates = routing.rates
    if np.shape(rates) != demand.shape:
        raise InvalidRoutingError(f"there are {np.size(rates)} rates for {len(flows)} flows")
    like = valid if valid and _is_reweighted(routing.splits, valid.routing.splits) else None
    if not like:
        _check_splits(network, routing.splits)

    def named(flow: np.intp) -> str:
        return f"the flow from {flows[flow].source!r} to {flows[flow].target!r}"

    for flow in np.flatnonzero(~((rates >= 0) & (rates <= demand * (1 + TOLERANCE)))):
        raise InvalidRoutingError(
            f"demand: {named(flow)} is given {rates[flow]:g} Mbit/s, but asks for {demand[flow]:g}"
        )

    forwarding = like.reweighted(routing) if like else Forwarding(network, problem.demands, routing)
    everything = np.ones(len(capacity))
    arriving = forwarding.arriving(everything)
    for flow in np.flatnonzero((rates > 0) & (arriving < 1 - TOLERANCE)):
        raise InvalidRoutingError(
            f"conservation: {1 - arriving[flow]:.1%} of {named(flow)} comes to a node with no split for it, "
            "and so can go no further"
        )

    load = forwarding.offered(rates, everything)
    for index in np.flatnonzero(load > capacity * (1 + TOLERANCE)):
        link = network.links[index]
        limit = "has failed" if link.arc in scenario.failed else f"can carry only {capacity[index]:g}"
        raise InvalidRoutingError(
            f"capacity: the link{number_in_words(link.arc, network.link_index)} from {link.source!r} to "
            f"{link.target!r} is given {load[index]:g} Mbit/s, but {limit}"
        )
    return forwarding


def _is_reweighted(splits: Sequence[Split], valid: Sequence[Split]) -> bool:
    if not splits or len(splits) != len(valid):
        return False
    (*new, weights, priorities), (*old, _, old_priorities) = (
        zip(*each, strict=True) for each in (splits, valid)
    )
    listed = np.fromiter(chain.from_iterable(weights), float)
    return (
        (new, priorities) == (old, old_priorities)
        and list(map(len, weights)) == list(map(len, new[2]))
        and bool(((listed >= 0) & (listed < math.inf)).all())
    )


def _check_splits(network: Network, splits: Sequence[Split]) -> None:
    for split in splits:
        if fault := _fault_of(split, network):
            raise InvalidRoutingError(f"the split at {split.node!r} for {split.match} {fault}")
    for route, tag in {segment for split in splits for segment in split.segments}:
        try:
            if not network.links_along(route) or len(set(route)) < len(route):
                raise InputError("it must cross a link, and no node twice")
            if tag is not None and not 0 <= tag <= MAX_TAG:
                raise InputError(f"its tag must be from 0 to {MAX_TAG}")
        except InputError as error:
            raise InvalidRoutingError(f"segment {route}: {error}") from None


def _fault_of(split: Split, network: Network) -> str | None:
    node, match, segments, weights, priority = split
    if any(
        name is not None and name not in network.node_index for name in (node, match.source, match.target)
    ):
        return "names a node that is not in the network"
    if len(segments) != len(weights) or not all(0 <= weight < math.inf for weight in weights):
        return "needs one finite weight, zero or more, for each segment"
    if any(segment.route[:1] != (node,) for segment in segments):
        return "has a segment that starts elsewhere"
    if match.within and not (match.source and match.target and all(map(_is_prefix, match.within[:2]))):
        return "needs a source and a target for its 'within', and ranges that are address prefixes"
    if node == match.target:
        return "is at the target, where traffic is delivered"
    if not 0 <= priority <= MAX_PRIORITY or (priority and match.target is None):
        return f"needs a priority from 0 to {MAX_PRIORITY}, and a target if it is above 0"
    return None


def _is_prefix(hosts: range) -> bool:
    return (
        len(hosts).bit_count() == hosts.step == 1
        and hosts.start % len(hosts) == 0 <= hosts.start < 2**SITE_BITS
    )
