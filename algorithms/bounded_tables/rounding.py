"""From the Flow-LP's fractions to whole paths."""

import copy
import math

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import sums
from wanlab.algorithms.bounded_tables.flow_lp import Fractional, PathSet
from wanlab.common.arrays import Floats

_FREE_PATHS = 8000


def algorithm_1(paths: PathSet, random: np.random.Generator) -> tuple[Floats, Fractional]:
    """As published. It may pass a table's limit, by a factor of O(log n)."""
    fractional = paths.fractional()
    chosen = random.random(len(fractional.used)) < fractional.used
    return paths.within_limits(chosen * paths.path_capacity / (6 * _log_nodes(paths))), fractional


def algorithm_2(paths: PathSet, random: np.random.Generator) -> tuple[Floats, Fractional]:
    """As published, with no path used to more than 1 / log n. It too may pass a table's limit."""
    fractional = paths.fractional(most=1 / _log_nodes(paths))
    chosen = random.random(len(fractional.used)) < fractional.used * _log_nodes(paths)
    return paths.within_limits(chosen * paths.path_capacity / (7 * _log_nodes(paths))), fractional


def drawn(paths: PathSet, fractional: Fractional, random: np.random.Generator) -> Floats:
    """Each path with probability x. A flow's paths share one draw, so it gets no more of them than it needs."""
    after = np.cumsum(fractional.used) + random.random(len(paths.demand))[paths.flow_of]
    return (np.floor(after) > np.floor(after - fractional.used)) * paths.path_capacity


def cornered(paths: PathSet, fractional: Fractional, random: np.random.Generator) -> Floats:
    """Most flows are drawn. A small exact LP fits the others round them, and its vertex is nearly whole."""
    support, flows = fractional.used > 0.01, len(paths.demand)
    order = random.permutation(flows)
    is_free = np.zeros(flows, dtype=bool)
    is_free[order] = np.cumsum(sums(paths.flow_of, support.astype(float), flows)[order]) <= _FREE_PATHS
    fixed = drawn(paths, fractional, random) * ~is_free[paths.flow_of]
    rest = copy.copy(paths)
    rest.room = np.maximum(paths.room - paths.rules_at(fixed), 1e-3)
    rest.capacity = np.maximum(paths.capacity - paths.tunnels.incidence @ fixed, 1e-3 * paths.capacity)
    rest.path_capacity = paths.path_capacity * support * is_free[paths.flow_of]
    return fixed + (rest.fractional().used > 0.5) * paths.path_capacity


def trimmed(paths: PathSet, rates: Floats) -> Floats:
    """At each node over its limit, remove the paths that carry least."""
    rates, used = rates.copy(), np.flatnonzero(rates)
    by_node = sparse.csr_array(paths.visits[:, used])
    for node in np.flatnonzero(paths.rules_at(rates) > paths.room):
        passing = used[by_node.indices[by_node.indptr[node] : by_node.indptr[node + 1]]]
        passing = passing[rates[passing] > 0]
        surplus = max(0, len(passing) - int(paths.room[node]))
        rates[passing[np.argsort((rates * paths.worth)[passing], kind="stable")[:surplus]]] = 0
    return rates


def refilled(paths: PathSet, rates: Floats, fractional: Fractional) -> Floats:
    """Give the rules that are left to further paths: those that the LP used, then by profit."""
    rates, visits, links = rates.copy(), paths.visits, paths.tunnels.incidence
    room, spare = paths.room - paths.rules_at(rates), paths.capacity - links @ rates
    unmet = paths.demand - sums(paths.flow_of, rates, len(paths.demand))
    wanted = (unmet > 1e-9 * paths.demand)[paths.flow_of]
    open_ = np.flatnonzero((rates == 0) & (paths.path_capacity > 0) & wanted & (visits.T @ (room < 1) == 0))
    profit = fractional.profit[open_] * paths.path_capacity[open_]
    for path in open_[np.lexsort((-profit, -fractional.used[open_]))].tolist():
        nodes, flow = visits.indices[visits.indptr[path] : visits.indptr[path + 1]], paths.flow_of[path]
        if unmet[flow] <= 1e-9 * paths.demand[flow] or room[nodes].min() < 1:
            continue
        crossed = links.indices[links.indptr[path] : links.indptr[path + 1]]
        rate = min(unmet[flow], spare[crossed].min())
        if rate > 1e-9 * paths.demand[flow]:
            rates[path] = rate
            room[nodes] -= 1
            spare[crossed] -= rates[path]
            unmet[flow] -= rates[path]
    return rates


def _log_nodes(paths: PathSet) -> float:
    return max(1.0, math.log(len(paths.room)))
