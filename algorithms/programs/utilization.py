"""The lowest peak utilisation that any routing reaches, by column generation over shortest-path trees.

The edge form of this program has a variable per node and link, which is out of reach for large networks.
"""

from collections.abc import Callable

import numpy as np
import scipy  # it loads `special` on first use
from scipy.sparse.csgraph import dijkstra

from wanlab.algorithms.arrays import column, grouping
from wanlab.algorithms.paths.graph import flow_ends, is_shortest, length_matrix, link_ends
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.common.arrays import Floats, Ints, ratio
from wanlab.common.progress import track, warn
from wanlab.topologies.demands import Demands
from wanlab.topologies.network import Network

EXACT_NODES = 60
"""Up to here the answer is exact. Beyond, it may be `LARGE_GAP` too high."""
LARGE_GAP = 1e-3
_MAX_GROUPS = 40
_MAX_ROUNDS = 400
_EFFORT = 60_000
"""Rounds times links, for large networks."""
_NARROWING_ROUNDS, _NEAR_ENOUGH, _STEPS = 150, 0.02, np.geomspace(1e-3, 1, 30)


def least_utilization(network: Network, demands: Demands) -> float:
    """Demands between nodes that are not connected are left out."""
    nodes, capacities = len(network.nodes), network.capacities
    matrix = np.zeros((nodes, nodes))
    np.add.at(matrix, flow_ends(network, demands), demands.rates)
    groups = min(nodes, _MAX_GROUPS)
    group_of, usable = np.arange(nodes) % groups, capacities > 0

    def utilizations(prices: Floats) -> Floats:
        """Groups of sources by links, when all take the cheapest paths. Ties go to the widest."""
        lengths = np.where(usable, ratio(prices + 1e-12, capacities), np.inf)
        return _tree_loads(network, matrix, lengths, group_of) * ratio(np.ones(len(capacities)), capacities)

    best_prices, lower = usable / usable.sum(), 0.0
    found = utilizations(best_prices)
    unit = float(found.sum(axis=0).max())
    if not unit:
        return 0.0
    lp = LinearProgram("the least utilisation", presolve="off")
    link_rows, group_rows = lp.rows(len(capacities), upper=0), lp.rows(groups, 1, 1)
    peak = lp.columns([(column(-np.ones(len(capacities))), link_rows)])
    gap, rounds = (
        (1e-8, _MAX_ROUNDS)
        if nodes <= EXACT_NODES
        else (LARGE_GAP, min(_MAX_ROUNDS, 10 + _EFFORT // len(capacities)))
    )
    for round_ in track(range(rounds), "Finding the least utilisation"):
        lp.columns([(grouping(np.arange(groups), groups), group_rows), (found.T / unit, link_rows)])
        upper = unit * lp.minimize((1.0, peak), method="primal")
        if upper <= lower * (1 + gap):
            break
        # The program's own prices swing; staying near the best so far takes far fewer rounds.
        steadiness = (0.9, 0.6, 0.0)[round_ % 3]
        prices = steadiness * best_prices + (1 - steadiness) * np.maximum(-lp.duals(link_rows), 0)
        found = utilizations(prices)
        if (bound := float(found.sum(axis=0) @ prices / prices.sum())) > lower:
            best_prices, lower = prices, bound
    else:
        lower, upper = _narrowed(lambda own: utilizations(own).sum(axis=0), best_prices, lower, upper)
        if upper > lower * (1 + gap):
            warn(
                f"the network is too large to find its least utilisation exactly. It lies between {lower / upper:.1%} "
                "and 100% of the value that is used"
            )
    return upper


def _narrowed(
    utilizations: Callable[[Floats], Floats], prices: Floats, lower: float, upper: float
) -> tuple[float, float]:
    """Both bounds, by Frank-Wolfe steps on a soft maximum. They come near quickly, but are never exact."""
    mixed = utilizations(prices)
    for round_ in track(range(_NARROWING_ROUNDS), "Narrowing the least utilisation"):
        if upper <= lower * (1 + _NEAR_ENOUGH):
            break
        sharpness = (4 + round_ / 2) / mixed.max()
        prices = scipy.special.softmax(sharpness * mixed)
        found = utilizations(prices)
        mixes = mixed + np.outer(_STEPS, found - mixed)
        mixed = mixes[scipy.special.logsumexp(sharpness * mixes, axis=1).argmin()]
        lower, upper = max(lower, float(found @ prices)), min(upper, float(mixed.max()))
    return lower, upper


def _tree_loads(network: Network, matrix: Floats, lengths: Floats, group_of: Ints) -> Floats:
    nodes = len(matrix)
    _, parents = dijkstra(length_matrix(network, lengths), return_predecessors=True)
    link_at = np.zeros((nodes, nodes), dtype=np.int64)
    (tails, heads), taken = link_ends(network), np.flatnonzero(is_shortest(network, lengths))
    link_at[tails[taken], heads[taken]] = taken
    source, node = np.nonzero(parents >= 0)
    parent = parents[source, node]
    # What passes a node is its own demand and all that passes its children: summed by pointer doubling.
    passing = np.append(np.where(parents >= 0, matrix, 0), 0.0)
    above = np.full(nodes * nodes + 1, nodes * nodes)
    above[source * nodes + node] = source * nodes + parent
    while (above < nodes * nodes).any():
        passing, above = passing + np.bincount(above, passing, len(above)), above[above]
        passing[-1] = 0
    cell = group_of[source] * len(lengths) + link_at[parent, node]
    loads = np.bincount(cell, passing[source * nodes + node], (group_of.max() + 1) * len(lengths))
    return loads.reshape(-1, len(lengths)).astype(float)
