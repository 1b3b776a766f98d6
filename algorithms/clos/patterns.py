"""Failures up to symmetry (3.3, A.5, A.10). L2 switches are all alike, and so are L1 switches wired alike."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wanlab.algorithms.clos.router import Failure, Router, Wired
from wanlab.common.arrays import Ints
from wanlab.common.errors import InputError
from wanlab.common.progress import track

MAX_PATTERNS = 200_000


@dataclass(frozen=True)
class FailureCounts:
    l1: int = 0
    l2: int = 0
    links: int = 0
    trunk_links: int = 0

    def check(self, router: Router) -> None:
        parts = (
            (self.l1, router.radix, "L1 switches"),
            (self.l2, router.ports, "L2 switches"),
            (
                self.links,
                (router.radix - self.l1) * (router.ports - self.l2),
                "internal links between working switches",
            ),
            (self.trunk_links, sum(router.trunks), "trunk links"),
        )
        for asked, existing, what in parts:
            if not 0 <= asked <= existing:
                raise InputError(f"{asked} {what} cannot fail; the router has {existing}")

    def __str__(self) -> str:
        """Scenarios are named by this in result folders, so its spelling stays."""
        named = (
            (self.l1, "L1"),
            (self.l2, "L2"),
            (self.links, "link(s)"),
            (self.trunk_links, "trunk link(s)"),
        )
        return " + ".join(f"{count} {what}" for count, what in named if count) or "none"


class Form(NamedTuple):
    """A pattern, and where in it each real switch went."""

    failure: Failure
    l1_place: Ints
    l2_place: Ints


def canonical_form(wired: Wired) -> Form:
    """The same pattern for all isomorphic failures.

    Sorting alone leaves ties that can hide a difference, so a true canonical labelling breaks them.
    """
    import igraph

    radix, failure = wired.router.radix, wired.failure
    kinds = [*_l1_kinds(wired), *((-1, switch in failure.l2) for switch in range(wired.router.ports))]
    rank = {kind: place for place, kind in enumerate(sorted(set(kinds)))}
    graph = igraph.Graph(len(kinds), [(l1, radix + l2) for l1, l2 in _links(failure)])
    graph.vs["real"] = range(len(kinds))
    order = graph.permute_vertices(graph.canonical_permutation(color=[rank[kind] for kind in kinds])).vs[
        "real"
    ]
    return sorted_form(wired, [s for s in order if s < radix], [s - radix for s in order if s >= radix])


def sorted_form(wired: Wired, l1_order: Sequence[int], l2_order: Sequence[int]) -> Form:
    """Algorithms 1 and 3: an isomorphic pattern with the failures moved left. Ties keep the orders given."""
    failure, kinds = wired.failure, _l1_kinds(wired)
    links = _links(failure)
    cardinality = Counter(l1 for l1, _ in links)
    l1 = sorted(l1_order, key=lambda s: (kinds[s], -cardinality[s]))

    def label(l2: int) -> tuple[bool, list[tuple[int, int]]]:
        return l2 in failure.l2, sorted(
            ((-kinds[a][0], cardinality[a]) for a, b in links if b == l2), reverse=True
        )

    l2_place = np.argsort(sorted(l2_order, key=label, reverse=True))
    l1.sort(key=lambda s: (kinds[s], -cardinality[s], sorted(l2_place[b] for a, b in links if a == s)))
    l1_place = np.zeros(len(l1), dtype=np.int64)
    l1_place[l1] = sorted(range(len(l1)), key=lambda s: kinds[s][0])
    a_at, b_at = l1_place.tolist(), l2_place.tolist()
    moved = Failure(
        frozenset(a_at[a] for a in failure.l1),
        frozenset(b_at[b] for b in failure.l2),
        frozenset((a_at[a], b_at[b]) for a, b in links),
        tuple(sorted((a_at[a], trunk) for a, trunk in failure.trunk_links)),
    )
    return Form(moved, l1_place, l2_place)


def canonical_patterns(wired: Wired, counts: FailureCounts) -> list[Failure]:
    """One failure from each class that has these counts."""
    counts.check(wired.router)
    patterns = []
    for l1 in _choices(list(_groups(wired).values()), counts.l1):
        patterns.append(Failure(frozenset(l1), frozenset(range(counts.l2))))
        _require_few(len(patterns))
    for extend in [_one_more_trunk_link] * counts.trunk_links + [_one_more_link] * counts.links:
        patterns = _extended(wired, patterns, extend)
    if not patterns:
        raise InputError(f"{counts} cannot fail together; the working switches have too few trunk links")
    return patterns


def _extended(
    wired: Wired, patterns: list[Failure], extend: Callable[[Wired], Iterator[Failure]]
) -> list[Failure]:
    found: dict[Failure, None] = {}
    for pattern in track(patterns, "Listing failure patterns") if len(patterns) > 500 else patterns:
        found.update(
            (canonical_form(wired.after(each)).failure, None) for each in extend(wired.after(pattern))
        )
        _require_few(len(found))
    return list(found)


def _require_few(patterns: int) -> None:
    if patterns > MAX_PATTERNS:
        raise InputError(
            f"these failures have more than the limit of {MAX_PATTERNS:,} distinct patterns; ask for fewer"
        )


def _one_more_link(wired: Wired) -> Iterator[Failure]:
    kinds, working = _l1_kinds(wired), wired.working
    l1s = {(kinds[a], row.tobytes()): a for a, row in enumerate(working)}.values()
    l2s = {column.tobytes(): b for b, column in enumerate(working.T)}.values()
    return (
        replace(wired.failure, links=wired.failure.links | {(a, b)})
        for a in l1s
        for b in l2s
        if working[a, b]
    )


def _one_more_trunk_link(wired: Wired) -> Iterator[Failure]:
    for a in {kind: a for a, kind in enumerate(_l1_kinds(wired))}.values():
        for trunk in np.flatnonzero(wired.residual[a]).tolist():
            yield replace(wired.failure, trunk_links=tuple(sorted((*wired.failure.trunk_links, (a, trunk)))))


def _groups(wired: Wired) -> dict[tuple[int, ...], list[int]]:
    groups: dict[tuple[int, ...], list[int]] = {}
    for switch, row in enumerate(wired.wiring.tolist()):
        groups.setdefault(tuple(row), []).append(switch)
    return groups


def _l1_kinds(wired: Wired) -> list[tuple[int, ...]]:
    """Its group, then how it is damaged. The most damaged sort first."""
    group_of = {switch: number for number, group in enumerate(_groups(wired).values()) for switch in group}
    lost = Counter(wired.failure.trunk_links)
    trunks = range(len(wired.router.trunks))
    return [
        (group_of[a], a not in wired.failure.l1, *(-lost[a, trunk] for trunk in trunks))
        for a in range(len(group_of))
    ]


def _links(failure: Failure) -> list[tuple[int, int]]:
    return [(a, b) for a, b in failure.links if a not in failure.l1 and b not in failure.l2]


def _choices(groups: list[list[int]], count: int) -> Iterator[list[int]]:
    """Every way to take so many switches, leftmost first within each group."""
    if not count or sum(map(len, groups)) < count:
        yield from [] if count else [[]]
        return
    for taken in range(min(count, len(groups[0])), -1, -1):
        yield from (groups[0][:taken] + rest for rest in _choices(groups[1:], count - taken))
