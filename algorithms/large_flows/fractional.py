"""The fractional problem (5.1): each pair's large flows as one, split to give the least peak utilisation.

The paper's link cost rises with utilisation alike on all links, so its maximum is least where that is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from wanlab.algorithms.arrays import Matrix, column, grouping, identity
from wanlab.algorithms.paths.graph import length_matrix, link_ends, route_to
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.algorithms.tunnels import incidence_of
from wanlab.common.arrays import Floats, Ints, ratio
from wanlab.topologies.network import Arc, Network, Route


class Loads(NamedTuple):
    """How rates on links become utilisations. A row is one direction, or a link's two together."""

    per_rate: Matrix
    background: Floats
    """The utilisation without the large flows."""


def utilization_per_rate(network: Network, both_directions: bool) -> Matrix:
    """As `Loads` has it."""
    per_rate = ratio(np.ones(len(network.links)), network.capacities)
    rows = network.pair_of_link if both_directions else np.arange(len(per_rate))
    return grouping(rows, int(rows.max(initial=0)) + 1, per_rate)


def split_over(
    options: Matrix, pair_of: Ints, sizes: Floats, loads: Loads, keep: Floats | None = None
) -> tuple[float, Floats]:
    """The least peak, and each option's share of its pair. `options` is links by options, for a rate of one.

    `keep` is each option's worth. Among the optima, that of most worth is taken.
    """
    usage = sparse.csr_array(loads.per_rate @ options @ sparse.diags_array(sizes[pair_of]))
    rows = np.flatnonzero(np.diff(usage.indptr))
    lp = LinearProgram("the large flows' split")
    share, peak = lp.variables(len(pair_of)), lp.variables(1, lower=loads.background.max())
    lp.constrain([(grouping(pair_of, len(sizes)), share)], 1, 1)
    lp.constrain(
        [(usage[rows], share), (column(-np.ones(len(rows))), peak)], upper=-loads.background[rows]
    )  # (1), (2)
    least = lp.minimize((1.0, peak))
    if keep is not None:
        lp.bound(peak, upper=least * (1 + 1e-7))
        lp.maximize((keep * sizes[pair_of] / sizes.mean(), share), method="primal")
    return least, lp.values(share).clip(0)


def split_over_any_path(
    network: Network, pairs: Sequence[Arc], sizes: Floats, loads: Loads
) -> tuple[float, list[dict[Route, float]]]:
    """The least peak, and each pair's routes with their shares: the edge form, taken apart into paths."""
    nodes, links, (tails, heads) = len(network.nodes), len(network.links), link_ends(network)
    ends = np.array([[network.node_index[node] for node in pair] for pair in pairs])
    lp = LinearProgram("the large flows' split over any path")
    share = lp.variables(len(pairs) * links, upper=np.tile(network.capacities > 0, len(pairs)))
    least = least_peak(network, pairs, sizes, loads)
    peak = lp.variables(1, upper=least * (1 + 1e-6))
    supply = np.zeros((len(pairs), nodes))
    supply[np.arange(len(pairs)), ends.T] = [[1], [-1]]
    leaving = sparse.kron(identity(len(pairs)), grouping(tails, nodes) - grouping(heads, nodes))
    lp.constrain([(leaving, share)], supply.ravel(), supply.ravel())  # (5), (6)
    usage = sparse.hstack([loads.per_rate * size for size in sizes])
    lp.constrain([(usage, share), (column(-np.ones(len(loads.background))), peak)], upper=-loads.background)
    lp.minimize((np.repeat(sizes / sizes.mean(), links), share))  # the shortest of the optima
    flows = lp.values(share).reshape(len(pairs), links)
    return least, [
        _paths_in(network, own, source, target)
        for own, (source, target) in zip(flows, ends.tolist(), strict=True)
    ]


def least_peak(network: Network, pairs: Sequence[Arc], sizes: Floats, loads: Loads) -> float:
    """Over any path. Paths are added only as the links' prices call for them."""
    lp, index = LinearProgram("the least peak", presolve="off"), network.node_index
    link_rows, pair_rows = lp.rows(len(loads.background), upper=-loads.background), lp.rows(len(pairs), 1, 1)
    peak = lp.columns([(column(-np.ones(len(link_rows))), link_rows)])
    prices, least, known = np.ones(len(link_rows)), np.inf, set()
    while True:
        lengths = np.where(network.capacities > 0, loads.per_rate.T @ (prices + 1e-9), np.inf)
        _, trees = dijkstra(
            length_matrix(network, lengths),
            indices=[index[source] for source, _ in pairs],
            return_predecessors=True,
        )
        routes = [
            route_to(network, tree, index[target], lengths)
            for tree, (_, target) in zip(trees, pairs, strict=True)
        ]
        new = [place for place, route in enumerate(routes) if route not in known]
        if not new:
            return least
        known.update(routes)
        usage = (
            loads.per_rate
            @ incidence_of(network, [routes[place] for place in new])
            @ sparse.diags_array(sizes[new])
        )
        lp.columns([(usage, link_rows), (grouping(np.array(new), len(pairs)), pair_rows)])
        least = lp.minimize((1.0, peak), method="primal")
        prices = np.maximum(-lp.duals(link_rows), 0)


def _paths_in(network: Network, flow: Floats, source: int, target: int) -> dict[Route, float]:
    """Augmenting paths, fewest hops first. What is left at the end goes round in circles."""
    (tails, heads), flow = link_ends(network), flow.copy()
    found: dict[Route, float] = {}
    while True:
        used = np.flatnonzero(flow > 1e-7)
        graph = sparse.csr_array((flow[used], (tails[used], heads[used])), shape=(len(network.nodes),) * 2)
        parents = sparse.csgraph.breadth_first_order(graph, source)[1]
        if parents[target] < 0:
            return found
        route = route_to(network, parents, target, -flow)
        links = network.links_along(route)
        found[route] = float(flow[links].min())
        flow[links] -= found[route]
