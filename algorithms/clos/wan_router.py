"""One Clos router as a node of a WAN: where its trunks are plugged in, and what a failure leaves of it (3.4)."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from wanlab.algorithms.clos.design import Design
from wanlab.algorithms.clos.layout import l1_name, l2_name
from wanlab.algorithms.clos.router import Failure, Router, Wired
from wanlab.algorithms.clos.tables import Tables
from wanlab.common.arrays import Floats, Ints
from wanlab.topologies.routes import Arc


class Condition(NamedTuple):
    """A router after a failure. A trunk with no link left is left out, or its loss would stop all the others."""

    capacity: float
    """The effective capacity."""
    shares: Floats
    """Per trunk, what the WAN may use of it."""
    left: Ints
    """Per trunk, the links that work."""
    pair_of: dict[tuple[int, int], int]
    """By the trunks in and out, the place in the tables."""
    tables: Tables | None


class WanRouter:
    def __init__(
        self, name: str, trunks: Sequence[Arc], design: Design, speed: float, standing: Failure
    ) -> None:
        """`trunks` are the WAN's links, leaving the router. What is `standing` has failed before the experiment."""
        self.name, self.trunks, self.speed, self.standing = name, tuple(trunks), speed, standing
        self.wired, self.routing = design.wired, design.routing
        self.l1 = [f"{name}/{l1_name(each)}" for each in range(self.wired.router.radix)]
        self.l2 = [f"{name}/{l2_name(each)}" for each in range(self.wired.router.ports)]
        self._designs = {tuple(range(len(self.wired.router.trunks))): design}
        self._solver = design.solver
        self._conditions: dict[Failure, Condition] = {}

    def ports_of(self, trunk: int) -> list[int]:
        """For each of the trunk's links, its L1 switch."""
        return np.repeat(np.arange(len(self.l1)), self.wired.wiring[:, trunk]).tolist()

    def working_ports(self, trunk: int) -> list[bool]:
        """For each of them, whether the standing failure has left it."""
        left = self.wired.after(self.standing).residual[:, trunk].tolist()
        ports = self.ports_of(trunk)
        return [ports[:place].count(switch) < left[switch] for place, switch in enumerate(ports)]

    def internal_arcs(self) -> Iterator[Arc]:
        """Upwards, those that the standing failure has left."""
        return ((self.l1[a], self.l2[b]) for a, b in np.argwhere(self.wired.after(self.standing).working))

    def failure(
        self, is_up: Callable[[str], bool], joins: Callable[[Arc], bool], links: Sequence[Sequence[bool]]
    ) -> Failure:
        """From what works: its switches, its internal links, and each link of each trunk."""
        l1, l2 = (frozenset(n for n, name in enumerate(own) if not is_up(name)) for own in (self.l1, self.l2))
        internal = frozenset(
            (a, b)
            for a, b in product(range(len(self.l1)), range(len(self.l2)))
            if a not in l1 and b not in l2 and not joins((self.l1[a], self.l2[b]))
        )
        lost = (
            (switch, trunk)
            for trunk, own in enumerate(links)
            for switch, works in zip(self.ports_of(trunk), own, strict=True)
            if not works and switch not in l1
        )
        return Failure(l1, l2, internal, tuple(sorted(lost)))

    def after(self, failure: Failure) -> Condition:
        if failure not in self._conditions:
            self._conditions[failure] = self._judged(failure)
        return self._conditions[failure]

    def _judged(self, failure: Failure) -> Condition:
        wired = self.wired.after(failure)
        sizes, left = np.array(wired.router.trunks), wired.residual.sum(axis=0)
        live = tuple(np.flatnonzero(left).tolist())
        if len(live) < 2:
            return Condition(
                float(bool(live)), (left / sizes)[: len(self.trunks)], left[: len(self.trunks)], {}, None
            )
        if live not in self._designs:
            smaller = Wired(
                Router(wired.router.radix, tuple(sizes[list(live)].tolist())), wired.wiring[:, live]
            )
            self._designs[live] = Design(smaller, self.routing, solver=self._solver)
        lost = tuple((switch, live.index(trunk)) for switch, trunk in failure.trunk_links if trunk in live)
        design, own = self._designs[live], Failure(failure.l1, failure.l2, failure.links, lost)
        capacity = design.bottleneck(own).capacity
        shares = np.minimum(capacity * np.array(wired.traffic_limits), left) / sizes
        pairs = zip(*design.wired.router.pairs, strict=True)
        pair_of = {(live[i], live[j]): place for place, (i, j) in enumerate(pairs)}
        return Condition(
            capacity, shares[: len(self.trunks)], left[: len(self.trunks)], pair_of, design.tables(own)
        )
