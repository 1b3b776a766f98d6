"""A route for each large flow, or none if it keeps to the normal routing: the fractional problem, then rounding."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import grouping, sums
from wanlab.algorithms.large_flows.fractional import Loads, split_over, split_over_any_path
from wanlab.algorithms.large_flows.rounding import Chooser
from wanlab.algorithms.tunnels import incidence_of
from wanlab.common.arrays import Floats, Ints
from wanlab.topologies.network import Arc, Network, Route

Rounding: TypeAlias = Literal["search", "lfra"]


class Integrated(NamedTuple):
    """Large flows that have the same ends and the same normal routing, taken as one."""

    pair: Arc
    normal: Floats
    """Per link, the share of them that it carries."""
    candidates: Sequence[Route] | None
    """None allows any path."""


def chosen_routes(
    network: Network,
    groups: Sequence[Integrated],
    group_of: Ints,
    sizes: Floats,
    loads: Loads,
    rounding: Rounding,
    seed: int,
    cost: Callable[[Route], float],
) -> tuple[list[Route], float]:
    """Per flow, and the peak utilisation. Among equals, the routes that `cost` least are taken."""
    totals, pairs = sums(group_of, sizes, len(groups)), [each.pair for each in groups]
    is_any = groups[0].candidates is None
    least, any_path = split_over_any_path(network, pairs, totals, loads) if is_any else (0.0, [])
    by_group = [list(own) for own in any_path] or [list(each.candidates or ()) for each in groups]
    # Each group's first option, with no route, is the normal routing.
    routes: list[Route] = [route for own in by_group for route in ((), *own)]
    option_group = np.repeat(np.arange(len(groups)), [1 + len(own) for own in by_group])
    is_normal, thrift = np.array([not route for route in routes]), -np.array(list(map(cost, routes)), float)
    options = incidence_of(network, [route or ("",) for route in routes])
    options = options + sparse.csr_array(np.array([each.normal for each in groups]).T) @ grouping(
        option_group, len(groups), is_normal
    )

    chooser, random = Chooser(options, option_group, group_of, sizes, loads), np.random.default_rng(seed)
    if rounding == "search":
        least, shares = split_over(options, option_group, totals, loads, keep=thrift)
        choice = chooser.improved(shares, least, random)
    else:
        shares = np.zeros(len(routes))
        published = [share for own in any_path for share in own.values()]
        explicit = options[:, ~is_normal], option_group[~is_normal]
        # The paper's program has many optima, and does not say which to take.
        shares[~is_normal] = published or split_over(*explicit, totals, loads, keep=thrift[~is_normal])[1]
        choice = chooser.lfra(shares, random)
    return [routes[option] for option in choice.tolist()], chooser.peak(choice)
