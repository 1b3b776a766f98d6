"""Which external port each trunk link gets (Section 2).

The programs count how many L1 switches are wired in each way, instead of wiring each switch. Upflow is
linear in those counts, and the symmetry that makes the paper's form slow is gone.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import column
from wanlab.algorithms.clos import traffic
from wanlab.algorithms.clos.router import Router, Wired
from wanlab.algorithms.errors import InfeasibleError
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.algorithms.programs.pulp_bridge import HIGHS, solving_with
from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.common.errors import InputError
from wanlab.common.progress import warn

WiringMethod: TypeAlias = Literal["optimal", "approx", "baseline", "random"]
MAX_KINDS = 60_000
TIME_LIMIT = 120.0


def wire(router: Router, method: WiringMethod, seed: int = 1, solver: str = HIGHS) -> Wired:
    trunks = np.array(router.trunks)
    if method in ("baseline", "random"):
        ports = np.repeat(np.arange(len(trunks) + 1), [*trunks, router.radix * router.ports - trunks.sum()])
        ports = np.random.default_rng(seed).permutation(ports) if method == "random" else ports
        wiring = (ports.reshape(router.radix, -1, 1) == np.arange(len(trunks))).sum(axis=1)
    elif not (trunks % router.radix).any():  # Theorem A.2: no upflow at all
        wiring = np.tile(trunks // router.radix, (router.radix, 1))
    else:
        with solving_with(solver):
            wiring = _optimal(router) if method == "optimal" else _approximate(router)
    return Wired(router, wiring)


def upflow(wired: Wired) -> float:
    """The most that any traffic matrix sends up to the L2 switches (Equation 2)."""
    return float(traffic.worst_loads(wired.traffic_limits, wired.imbalance.clip(0).sum(axis=1)[None])[0])


def _approximate(router: Router) -> Ints:
    """A.4: every trunk spread evenly, judged by the element-wise largest matrix."""
    if 2 ** sum(bool(size % router.radix) for size in router.trunks) > MAX_KINDS:
        raise InputError(
            f"{len(router.trunks)} trunks are too many to optimise; use baseline or random wiring"
        )
    choices = [sorted({size // router.radix, -(-size // router.radix)}) for size in router.trunks]
    kinds = np.array([kind for kind in product(*choices) if sum(kind) <= router.ports])
    lp, counts = _counting_program(router, kinds)
    lp.search(
        counts,
        (traffic.largest_entries(router.trunks) @ _imbalance(router, kinds).clip(0), counts),
        seconds=TIME_LIMIT,
    )
    return _rows(kinds, lp.values(counts))


def _optimal(router: Router) -> Ints:
    """Equation 5. Among equals, the one whose busiest switch needs fewest links, and then the most even."""
    least = max(0, router.ports - (router.radix * router.ports - sum(router.trunks)))
    if math.comb(router.ports + len(router.trunks) - (least == router.ports), router.ports) > MAX_KINDS:
        raise InputError(
            "this router has too many ways to wire a switch for the exact method; use approx wiring"
        )
    kinds = np.array([kind for kind in _bounded_sums(router.trunks, router.ports) if sum(kind) >= least])
    imbalance = _imbalance(router, kinds)

    def program(allowed: Flags) -> tuple[LinearProgram, Ints, Floats, Ints]:
        lp, counts = _counting_program(router, kinds[allowed])
        worst, prices = traffic.bound_all_matrices(
            lp, router.trunks, sparse.csr_array(imbalance[:, allowed].clip(0)), counts
        )
        return lp, counts, worst.toarray()[0], prices

    lp, counts, worst, prices = program(np.ones(len(kinds), dtype=bool))
    found = lp.search(counts, (worst, prices), seconds=TIME_LIMIT, gap=1e-7)
    if not found.finished:
        warn(
            "the search for the best wiring ran out of time. This one may send more traffic up to the L2 switches "
            f"than the best, by up to {found.best - found.bound:.3g} links' worth"
        )
        return _rows(kinds, lp.values(counts)) if np.isfinite(found.best) else _approximate(router)
    best = lp.values(counts)
    # A cheap bound spares most kinds the exact computation of their busiest direction.
    rough = (np.abs(imbalance.T) * traffic.largest_entries(router.trunks)).max(axis=1)
    peaks = np.full(len(kinds), np.inf)
    peaks[best > 0.5] = _peaks(router, imbalance[:, best > 0.5])
    near = rough <= peaks[best > 0.5].max() + 1e-9
    peaks[near] = _peaks(router, imbalance[:, near])
    unevenness = ((kinds - np.array(router.trunks) / router.radix) ** 2).sum(axis=1)
    for links in range(math.ceil(peaks[best > 0.5].max() - 1e-9) + 1):
        allowed = peaks <= links + 1e-9
        if allowed.any():
            lp, counts, worst, prices = program(allowed)
            lp.constrain([(column(worst).T, prices)], upper=found.best + 1e-6)
            try:
                if np.isfinite(lp.search(counts, (unevenness[allowed], counts), seconds=TIME_LIMIT / 4).best):
                    return _rows(kinds[allowed], lp.values(counts))
            except InfeasibleError:
                continue
    return _rows(kinds, best)


def _counting_program(router: Router, kinds: Ints) -> tuple[LinearProgram, Ints]:
    lp = LinearProgram("the wiring")
    counts = lp.variables(len(kinds), upper=router.radix)
    needed = [router.radix, *router.trunks]
    lp.constrain([(np.vstack([np.ones(len(kinds)), kinds.T]), counts)], needed, needed)
    return lp, counts


def _imbalance(router: Router, kinds: Ints) -> Floats:
    shares, (sources, targets) = (kinds / router.trunks).T, router.pairs
    return shares[sources] - shares[targets]


def _peaks(router: Router, imbalance: Floats) -> Floats:
    """A pair's downflow is its reverse's upflow, and the matrices are symmetric as a set, so upflow tells both."""
    return traffic.worst_loads(router.trunks, imbalance.T.clip(0))


def _bounded_sums(most: Sequence[int], total: int) -> Iterator[tuple[int, ...]]:
    if not most:
        yield ()
        return
    for first in range(min(most[0], total) + 1):
        yield from ((first, *rest) for rest in _bounded_sums(most[1:], total - first))


def _rows(kinds: Ints, counts: Floats) -> Ints:
    return np.repeat(kinds, np.rint(counts).astype(int), axis=0)[::-1]
