"""A wired router and a way to route in it, with tables kept per canonical failure pattern."""

from wanlab.algorithms.clos.capacity import RoutingMethod, wcmp_capacity
from wanlab.algorithms.clos.compaction import Compaction, compact_tables
from wanlab.algorithms.clos.patterns import canonical_form
from wanlab.algorithms.clos.router import Failure, Wired
from wanlab.algorithms.clos.tables import Bottleneck, Tables, bottleneck, ecmp_tables
from wanlab.algorithms.programs.pulp_bridge import HIGHS, solving_with

EXACT_UP_TO_RADIX = 16


class Design:
    def __init__(
        self,
        wired: Wired,
        routing: RoutingMethod,
        compaction: Compaction | None = None,
        tolerance: float = 0.0,
        solver: str = HIGHS,
    ) -> None:
        """`tolerance` lets a port take that much over its share, for smaller tables."""
        self.wired, self.routing, self.tolerance, self.solver = wired, routing, tolerance, solver
        self.compaction: Compaction = compaction or (
            "exact" if wired.router.radix <= EXACT_UP_TO_RADIX else "approx"
        )
        self.by_pattern: dict[Failure, Tables] = {}

    def tables(self, failure: Failure) -> Tables:
        if self.routing == "ecmp":
            return ecmp_tables(self.wired.after(failure))
        form = canonical_form(self.wired.after(failure)) if failure != Failure() else None
        pattern = self.wired.after(form.failure if form else failure)
        if pattern.failure not in self.by_pattern:
            with solving_with(self.solver):
                tables = compact_tables(pattern, self.compaction)
            self.by_pattern[pattern.failure] = (
                tables.rounded(pattern, self.tolerance) if self.tolerance else tables
            )
        return self.by_pattern[pattern.failure].mapped_back(form) if form else self.by_pattern[failure]

    def bottleneck(self, failure: Failure) -> Bottleneck:
        """Of the tables as they would be installed."""
        return bottleneck(self.wired.after(failure), self.tables(failure))

    def capacity(self, failure: Failure) -> float:
        """Of the routing method at its best."""
        return (
            wcmp_capacity(self.wired.after(failure))
            if self.routing == "wcmp"
            else self.bottleneck(failure).capacity
        )
