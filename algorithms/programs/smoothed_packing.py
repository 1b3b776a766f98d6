"""A packing LP with far more paths than constraints, solved through a smoothed dual.

At given prices each flow divides itself over its paths, and over staying out, in proportion to
exp(profit / temperature). Cooling brings that to the optimum. Any prices give a true upper bound.
"""

from functools import cache, partial

import numpy as np
import scipy  # it loads `optimize` on first use
from scipy import sparse

from wanlab.algorithms.arrays import Matrix
from wanlab.common.arrays import Floats, Ints, ratio
from wanlab.common.progress import track

TEMPERATURES = (0.1, 0.03, 0.01, 0.003, 0.001, 0.0003)
"""As shares of a flow's worth."""
_ROUNDS = 120
_HORIZON = 25
"""Paths this many temperatures behind their flow's best are left out of a stage."""
_HOP_COST = 0.002
"""Of a flow's worth, for the longest path. Where nothing is scarce, this settles a flow on its shortest."""


def smoothed_packing(
    usage: Matrix, flow_of: Ints, demand: Floats, worth: Floats, hops: Floats
) -> tuple[Floats, float, Floats]:
    """Maximise worth @ rates with usage @ rates <= 1 and each flow within its demand.

    Paths are sorted by flow. Returns nearly feasible rates, an upper bound, and the prices.
    """
    compile_responses()
    by_path, unit = sparse.csr_array(usage.T), float(worth.mean())
    prices, gain = np.zeros(usage.shape[0]), worth * (1 - _HOP_COST * hops / hops.max())
    rates, bound = np.zeros(len(flow_of)), np.inf
    for temperature in track(TEMPERATURES, "Pricing links and tables"):
        for _ in range(2):  # the second pass takes in paths that the new prices have made attractive
            profit = gain - by_path @ prices
            near = np.flatnonzero(
                profit > _best(profit, flow_of, len(demand))[flow_of] - _HORIZON * temperature * unit
            )
            stage = _Stage(by_path[near], flow_of[near], demand, gain[near], temperature * unit)
            prices, rates[:] = stage.cleared(prices), 0
            rates[near] = stage.respond(prices)[1]
            bound = min(
                bound, float(prices.sum() + demand @ _best(worth - by_path @ prices, flow_of, len(demand)))
            )
    return np.where(rates > 1e-3 * demand[flow_of], rates, 0), bound, prices


@cache
def compile_responses() -> None:
    """Numba compiles on the first call, which belongs in an offline step."""
    from wanlab.algorithms.compiling import compile_by

    one_path = _Stage(sparse.csr_array(np.ones((1, 1))), np.zeros(1, dtype=int), np.ones(1), np.ones(1), 1.0)
    compile_by(lambda: one_path.respond(np.zeros(1)))


def _best(profit: Floats, flow_of: Ints, flows: int) -> Floats:
    best = np.zeros(flows)
    np.maximum.at(best, flow_of, profit)
    return best


class _Stage:
    def __init__(
        self, by_path: Matrix, flow_of: Ints, demand: Floats, gain: Floats, temperature: float
    ) -> None:
        from wanlab.algorithms.programs.packing_responses import respond  # numba takes a second to load

        self.by_path, self.asked, self.temperature = by_path, demand[flow_of], temperature
        # Narrow types, since reading them is what takes the time. The bound is worked out from the exact ones.
        self.respond = partial(
            respond,
            np.searchsorted(flow_of, np.arange(len(demand) + 1)),
            by_path.indptr.astype(np.uint64),
            by_path.indices.astype(np.promote_types(np.uint16, np.min_scalar_type(by_path.shape[1]))),
            by_path.data.astype(np.float32),
            gain,
            np.array(demand),
            temperature,
        )

    def cleared(self, prices: Floats) -> Floats:
        # Each price is scaled by the curvature it would have if its row were just full.
        rates = self.respond(prices)[1] + 1e-6 * self.asked
        curvature = ratio(rates @ self.by_path.power(2), rates @ self.by_path, np.inf)
        scale = np.sqrt(self.temperature / curvature)

        def dual(scaled: Floats) -> tuple[float, Floats]:
            value, _, load = self.respond(scaled * scale)
            return value, (1 - load) * scale

        start = ratio(prices, scale)
        options = {"maxiter": _ROUNDS, "maxfun": 2 * _ROUNDS, "gtol": 0, "ftol": 1e-9}
        found = scipy.optimize.minimize(
            dual, start, jac=True, method="L-BFGS-B", bounds=scipy.optimize.Bounds(0, np.inf), options=options
        )
        return found.x * scale
