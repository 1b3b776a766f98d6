"""All the traffic matrices that trunks allow (Equation 4), and the worst of them for a given purpose."""

from functools import cache, lru_cache
from itertools import permutations

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import grouping, identity
from wanlab.algorithms.clos.router import ordered_pairs
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.common.arrays import Floats, Ints

MAX_LISTED_TRUNKS = 4
"""With more, there are too many extreme matrices to list, and the worst comes from a transportation LP."""


def extreme_matrices(trunks: tuple[int, ...]) -> Ints:
    """The vertices of the set, a row each, per pair.

    A vertex's entries form a forest, so one of them uses up a trunk's ingress or egress. Taking such
    entries in every order finds them all.
    """
    pairs = list(permutations(range(len(trunks)), 2))

    @cache
    def vertices(ingress: tuple[int, ...], egress: tuple[int, ...]) -> frozenset[tuple[int, ...]]:
        found = {(0,) * len(pairs)}
        for place, (i, j) in enumerate(pairs):
            if amount := min(ingress[i], egress[j]):
                rest = vertices(_less(ingress, i, amount), _less(egress, j, amount))
                found.update(_less(vertex, place, -amount) for vertex in rest)
        return frozenset(found)

    return np.array(sorted(vertices(trunks, trunks)))


def _less(values: tuple[int, ...], place: int, amount: int) -> tuple[int, ...]:
    return (*values[:place], values[place] - amount, *values[place + 1 :])


@lru_cache(maxsize=256)
def full_matrices(trunks: tuple[int, ...]) -> Floats:
    """The extreme matrices to which nothing can be added. No other is ever worse."""
    matrices, (sources, targets) = extreme_matrices(trunks), ordered_pairs(len(trunks))
    ingress, egress = (trunks - (grouping(ends, len(trunks)) @ matrices.T).T for ends in (sources, targets))
    return matrices[(ingress[:, sources] * egress[:, targets] == 0).all(axis=1)].astype(float)


def largest_entries(trunks: tuple[int, ...]) -> Floats:
    """The element-wise maximum of all matrices (A.4)."""
    sources, targets = ordered_pairs(len(trunks))
    return np.minimum(np.array(trunks)[sources], np.array(trunks)[targets]).astype(float)


def worst_matrices(trunks: tuple[int, ...], costs: Floats) -> Floats:
    """For each row of costs per pair, the matrix that costs most."""
    if len(trunks) <= MAX_LISTED_TRUNKS:
        matrices = full_matrices(trunks)
        return matrices[(costs @ matrices.T).argmax(axis=1)]
    distinct, which = np.unique(costs, axis=0, return_inverse=True)
    one = sparse.vstack([grouping(ends, len(trunks)) for ends in ordered_pairs(len(trunks))])
    lp = LinearProgram("the worst traffic matrix")
    entries = lp.variables(distinct.size)
    lp.constrain(
        [(sparse.kron(identity(len(distinct)), one), entries)], upper=np.tile(trunks, 2 * len(distinct))
    )
    lp.maximize((distinct.ravel(), entries))
    return np.rint(lp.values(entries)).reshape(distinct.shape)[which.ravel()]


def worst_loads(trunks: tuple[int, ...], costs: Floats) -> Floats:
    return (costs * worst_matrices(trunks, costs)).sum(axis=1)


def bound_all_matrices(
    lp: LinearProgram, trunks: tuple[int, ...], costs: sparse.sparray, variables: Ints
) -> tuple[sparse.sparray, Ints]:
    """Terms that are at least the worst load of each of several links, by LP duality.

    `costs @ variables` has a row for each link and pair. The result has a row for each link.
    """
    sources, targets = ordered_pairs(len(trunks))
    links = costs.shape[0] // len(sources)
    prices = lp.variables(links * 2 * len(trunks))
    of_pair = sparse.hstack([grouping(ends, len(trunks)).T for ends in (sources, targets)])
    lp.constrain([(sparse.kron(identity(links), of_pair), prices), (-costs, variables)], lower=0)
    return sparse.kron(identity(links), np.array([trunks * 2], dtype=float)), prices
