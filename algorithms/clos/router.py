"""The router, its wiring and its failures."""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from string import ascii_uppercase

import numpy as np

from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.common.errors import InputError

MAX_RADIX = 128


def ordered_pairs(trunks: int) -> tuple[Ints, Ints]:
    """The source trunks and the target trunks."""
    sources, targets = np.array(list(permutations(range(trunks), 2))).T
    return sources, targets


@dataclass(frozen=True)
class Router:
    """`radix` L1 switches and half as many L2 switches. Half of each L1 switch's ports face outwards."""

    radix: int
    trunks: tuple[int, ...]
    """How many links each has."""

    def __post_init__(self) -> None:
        if self.radix % 2 or not 2 <= self.radix <= MAX_RADIX:
            raise InputError(f"the radix must be even, from 2 to {MAX_RADIX}, not {self.radix}")
        if not 2 <= len(self.trunks) <= len(ascii_uppercase) or min(self.trunks) < 1:
            raise InputError(
                f"a router needs from 2 to {len(ascii_uppercase)} trunks, each with at least one link"
            )
        if sum(self.trunks) > self.radix * self.ports:
            raise InputError(
                f"the trunks have {sum(self.trunks)} links, but a router of radix {self.radix} has only "
                f"{self.radix * self.ports} external ports"
            )

    @property
    def ports(self) -> int:
        """External ports on each L1 switch; also the number of L2 switches."""
        return self.radix // 2

    @property
    def trunk_names(self) -> str:
        return ascii_uppercase[: len(self.trunks)]

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        return ordered_pairs(len(self.trunks))


@dataclass(frozen=True)
class Failure:
    l1: frozenset[int] = frozenset()
    l2: frozenset[int] = frozenset()
    links: frozenset[tuple[int, int]] = frozenset()
    """Internal ones, as (L1, L2)."""
    trunk_links: tuple[tuple[int, int], ...] = ()
    """External ones, as (L1, trunk), sorted. A switch may lose several of one trunk."""


@dataclass(frozen=True, eq=False)
class Wired:
    """A router with its trunks plugged in, and what has failed in it."""

    router: Router
    wiring: Ints
    """L1 switches by trunks: how many links."""
    failure: Failure = Failure()

    def after(self, failure: Failure) -> "Wired":
        return Wired(self.router, self.wiring, failure)

    @cached_property
    def residual(self) -> Ints:
        """The wiring, without the links that no longer work."""
        working = self.wiring.copy()
        for switch, trunk in self.failure.trunk_links:
            working[switch, trunk] -= 1
        working[list(self.failure.l1)] = 0
        return working

    @cached_property
    def working(self) -> Flags:
        """L1 by L2 switches: the internal links that work."""
        working = np.ones((self.router.radix, self.router.ports), dtype=bool)
        working[list(self.failure.l1)] = False
        working[:, list(self.failure.l2)] = False
        for link in self.failure.links:
            working[link] = False
        return working

    @cached_property
    def traffic_limits(self) -> tuple[int, ...]:
        """What capacity is judged against. Failed trunk links shrink it (A.10); a failed switch does not (A.7)."""
        lost = np.bincount(
            [trunk for _, trunk in self.failure.trunk_links], minlength=len(self.router.trunks)
        )
        return tuple((np.array(self.router.trunks) - lost).tolist())

    @cached_property
    def imbalance(self) -> Floats:
        """Pairs by L1 switches: the share that must go up there, or, if negative, come down (Equation 1)."""
        shares = (self.residual / np.maximum(self.residual.sum(axis=0), 1)).T
        sources, targets = self.router.pairs
        return np.round(shares[sources] - shares[targets], 12)
