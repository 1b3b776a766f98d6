"""Effective capacity under failure (3.4, A.7, A.8, A.10)."""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from wanlab.algorithms.arrays import Matrix, column, grouping
from wanlab.algorithms.clos import traffic
from wanlab.algorithms.clos.patterns import FailureCounts, canonical_patterns
from wanlab.algorithms.clos.router import Failure, Wired
from wanlab.algorithms.clos.tables import bottleneck, ecmp_tables
from wanlab.algorithms.errors import InfeasibleError
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.common.arrays import Floats, ratio
from wanlab.common.progress import track

RoutingMethod: TypeAlias = Literal["wcmp", "ecmp"]


class InternalFlows:
    """Variables for each pair's traffic on each working internal link, and its conservation (Equation 6)."""

    def __init__(self, wired: Wired, lp: LinearProgram) -> None:
        imbalance, (l1s, l2s) = wired.imbalance, wired.working.shape
        self.pair, self.l1, self.l2 = np.nonzero((imbalance != 0)[:, :, None] & wired.working)
        self.rising = imbalance[self.pair, self.l1] > 0
        self.variables = lp.variables(len(self.pair))
        through_l2 = grouping(self.pair * l2s + self.l2, len(imbalance) * l2s, np.where(self.rising, 1, -1))
        lp.constrain([(through_l2, self.variables)], 0, 0)
        self.at_l1: Matrix = grouping(self.pair * l1s + self.l1, imbalance.size)
        """A row for each pair and L1 switch."""
        self.link = np.unique((self.l1 * l2s + self.l2) * 2 + self.rising, return_inverse=True)[1]
        self.links = int(self.link.max(initial=-1)) + 1
        self._shape = (len(imbalance), l1s, l2s)

    def by_link_and_pair(self, per_variable: Floats | float = 1.0) -> Matrix:
        return grouping(self.link * self._shape[0] + self.pair, self.links * self._shape[0], per_variable)

    def spread(self, values: Floats) -> tuple[Floats, Floats]:
        """Up and down, each pairs by L1 by L2 switches."""
        both = np.zeros((2, *self._shape))
        both[(~self.rising).astype(int), self.pair, self.l1, self.l2] = values
        return both[0], both[1]


def trunk_capacity(wired: Wired) -> float:
    """Algorithm 2: what the trunks' working links allow. No trunk is asked for more than the others can take."""
    limits = np.array(wired.traffic_limits, dtype=float)
    return float(
        min(
            1,
            ratio(
                wired.residual.sum(axis=0).astype(float), np.minimum(limits, limits.sum() - limits), 1.0
            ).min(),
        )
    )


def peak_flows(wired: Wired) -> Floats:
    """Per L1 switch, the most that any matrix sends up from it, which is also the most that comes down."""
    return traffic.worst_loads(wired.traffic_limits, wired.imbalance.T.clip(0))


def fixed_split(wired: Wired) -> tuple[float, Floats, Floats]:
    """The best capacity of internal links under weights that do not depend on the matrix, with those shares."""
    lp = LinearProgram("the best fixed weights")
    flows, peak = InternalFlows(wired, lp), lp.variables(1)
    lp.constrain(
        [(flows.at_l1, flows.variables)], np.abs(wired.imbalance).ravel(), np.abs(wired.imbalance).ravel()
    )
    worst = traffic.bound_all_matrices(lp, wired.traffic_limits, flows.by_link_and_pair(), flows.variables)
    lp.constrain([worst, (column(-np.ones(flows.links)), peak)], upper=0)
    try:
        return 1 / lp.minimize((1.0, peak), method="interior"), *flows.spread(lp.values(flows.variables))
    except InfeasibleError:
        return 0.0, *flows.spread(np.zeros(len(flows.pair)))


def wcmp_capacity(wired: Wired) -> float:
    """Equation 6 and A.8, for one failure. Most are settled by bounds that meet."""
    peaks = peak_flows(wired)
    most = min(trunk_capacity(wired), float(ratio(wired.working.sum(axis=1).astype(float), peaks, 1.0).min()))
    unharmed_l2 = wired.working[peaks > 0].all(axis=0).sum()
    if most * peaks.max() <= unharmed_l2 + 1e-9:
        return round(most, 9)
    least, up, down = fixed_split(wired)
    if least >= most - 1e-7 or not least or len(wired.router.trunks) > traffic.MAX_LISTED_TRUNKS:
        return round(min(least, most), 7)
    return round(_adaptive(wired, most, least, up, down), 7)


def _adaptive(wired: Wired, most: float, least: float, up: Floats, down: Floats) -> float:
    """Routing may differ by matrix. Only matrices that no routing found so far carries need their own LP."""
    lp = LinearProgram("the capacity for one matrix", presolve="off")
    flows, peak = InternalFlows(wired, lp), lp.variables(1)
    rows = lp.constrain([(flows.at_l1, flows.variables)])
    lp.constrain(
        [(grouping(flows.link, flows.links), flows.variables), (column(-np.ones(flows.links)), peak)], upper=0
    )
    matrices = traffic.full_matrices(wired.traffic_limits)
    shares = np.concatenate([up, down], axis=1).reshape(len(up), -1)
    congestion = (matrices @ shares).max(axis=1)
    while most > least + 1e-7 and congestion.max() * most > 1 + 1e-7:
        worst = int(congestion.argmax())
        needed = (np.abs(wired.imbalance) * matrices[worst][:, None]).ravel()
        lp.bound_rows(rows, needed, needed)
        most = min(most, 1 / lp.minimize((1.0, peak)))
        own = np.concatenate(flows.spread(lp.values(flows.variables)), axis=1).reshape(len(up), -1)
        own = np.where(matrices[worst][:, None] > 0, own / np.maximum(matrices[worst], 1)[:, None], shares)
        congestion = np.minimum(congestion, (matrices @ own).max(axis=1))
        congestion[worst] = 0
    return most


def worst_case(wired: Wired, routing: RoutingMethod, counts: FailureCounts) -> tuple[float, Failure]:
    """The least effective capacity over all failures with these counts, and one that has it."""
    counts.check(wired.router)
    if routing == "ecmp":
        patterns = canonical_patterns(wired, counts)
    else:
        patterns = [
            _with_worst_links(wired.after(each), counts.links)
            for each in canonical_patterns(wired, replace(counts, links=0))
        ]
    judge = (
        wcmp_capacity
        if routing == "wcmp"
        else lambda failed: bottleneck(failed, ecmp_tables(failed)).capacity
    )
    tried = track(patterns, "Judging failure patterns") if len(patterns) > 200 else patterns
    return min(((judge(wired.after(each)), each) for each in tried), key=lambda judged: judged[0])


def _with_worst_links(wired: Wired, count: int) -> Failure:
    """Under WCMP, failed links hurt most when they are all the busiest switch's.

    Nothing is worse, since routing round their L2 switches altogether leaves every switch that many links.
    """
    busiest_first = np.argsort(-peak_flows(wired), kind="stable").tolist()
    links = [(l1, l2) for l1 in busiest_first for l2 in np.flatnonzero(wired.working[l1]).tolist()]
    return replace(wired.failure, links=frozenset(links[:count]))
