"""From each pair's shares to one option for each whole flow (5.2)."""

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import Matrix, runs
from wanlab.algorithms.large_flows.fractional import Loads
from wanlab.common.arrays import Floats, Ints

DRAWS = 16
MIN_GAIN = 0.005
"""A peak lower by less than this share is not worth a change."""
_MAX_MOVES = 300
_CANDIDATES = 24
"""Of the flows on the busiest link, a move tries this many, spread over their sizes."""


class Chooser:
    """A pair's options stand together, and its first is the normal routing."""

    def __init__(
        self, options: Matrix, option_pair: Ints, flow_pair: Ints, sizes: Floats, loads: Loads
    ) -> None:
        usage = sparse.csr_array(loads.per_rate @ options)
        rows = np.flatnonzero(np.diff(usage.indptr))
        self.usage, self.background, self.floor = (
            usage[rows].T.toarray(),
            loads.background[rows],
            loads.background.max(),
        )
        self.option_pair, self.flow_pair, self.sizes = option_pair, flow_pair, sizes
        self.starts = np.searchsorted(option_pair, np.arange(option_pair.max() + 2))
        self.normal: Ints = self.starts[flow_pair]

    def utilization(self, choice: Ints) -> Floats:
        return self.background + np.bincount(choice, self.sizes, len(self.usage)) @ self.usage

    def peak(self, choice: Ints) -> float:
        return float(self.utilization(choice).max(initial=self.floor))

    def lfra(self, shares: Floats, random: np.random.Generator) -> Ints:
        """As published: each flow draws an option, with its share as the probability."""
        reached = np.cumsum(shares / np.bincount(self.option_pair, shares)[self.option_pair])
        drawn = np.searchsorted(reached, self.flow_pair + random.random(len(self.sizes)), side="right")
        return drawn.clip(self.normal, self.starts[self.flow_pair + 1] - 1)

    def improved(self, shares: Floats, least: float, random: np.random.Generator) -> Ints:
        """The best of several draws, then single moves, then back to normal for all that can go at no cost."""
        draws = [self._filled(shares), *(self.lfra(shares, random) for _ in range(DRAWS))]
        choice = self._settled(self._searched(min(draws, key=self.peak), least))
        return choice if self.peak(choice) < (1 - MIN_GAIN) * self.peak(self.normal) else self.normal

    def _filled(self, shares: Floats) -> Ints:
        """Largest flow first, each to the option that is furthest below its share."""
        owed = (shares * np.bincount(self.flow_pair, self.sizes)[self.option_pair]).tolist()
        used = [
            np.flatnonzero((self.option_pair == pair) & (shares > 0)).tolist()
            for pair in range(len(self.starts) - 1)
        ]
        choice = self.normal.copy()
        for flow in np.argsort(-self.sizes, kind="stable").tolist():
            choice[flow] = option = max(used[self.flow_pair[flow]], key=owed.__getitem__)
            owed[option] -= self.sizes[flow]
        return choice

    def _searched(self, choice: Ints, least: float) -> Ints:
        """Move a flow off the busiest link, while that leaves every link it touches below the peak."""
        choice, load = choice.copy(), self.utilization(choice)
        for _ in range(_MAX_MOVES):
            busiest = load.argmax()
            flows = np.flatnonzero(self.usage[choice, busiest])
            if load[busiest] <= least * (1 + MIN_GAIN) or not len(flows):
                break
            flows = flows[np.argsort(self.sizes[flows])][:: -(-len(flows) // _CANDIDATES)]
            counts = np.diff(self.starts)[self.flow_pair[flows]]
            flow = np.repeat(flows, counts)
            option = runs(self.normal[flows], counts)
            near = np.flatnonzero(load + self.sizes[flows].max() * self.usage.max(axis=0) >= least)
            usage = self.usage[:, near]
            change = (usage[option] - usage[choice[flow]]) * self.sizes[flow, None]
            after = np.where((change > 0) | (near == busiest), load[near] + change, 0).max(axis=1)
            best = after.argmin()
            if after[best] >= load[busiest] - 1e-9:
                break
            load += (self.usage[option[best]] - self.usage[choice[flow[best]]]) * self.sizes[flow[best]]
            choice[flow[best]] = option[best]
        return choice

    def _settled(self, choice: Ints) -> Ints:
        """Whole routes first, since each one in use costs advertisements; then single flows, which cost rules."""
        choice, load = choice.copy(), self.utilization(choice)
        limit, moved = self.peak(choice) + 1e-12, np.flatnonzero(choice != self.normal)
        routes = [moved[choice[moved] == option] for option in np.unique(choice[moved])]
        for flows in (*sorted(routes, key=lambda own: self.sizes[own].sum()), *moved[:, None]):
            now, normal = choice[flows[0]], self.normal[flows[0]]
            after = load + (self.usage[normal] - self.usage[now]) * self.sizes[flows].sum()
            if after.max() <= limit:
                load, choice[flows] = after, normal
        return choice
