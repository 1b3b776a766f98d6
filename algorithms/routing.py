"""The one value in which every scheme ends: admitted rates, plus splits.

A packet at its target is delivered. At any other node it takes the split that matches it, follows
one of that split's segments to its end, and starts over there. With no split it is dropped.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from wanlab.common.arrays import Floats
from wanlab.common.garbage import collector_paused
from wanlab.topologies.addresses import SITE_BITS
from wanlab.topologies.network import Route


class Segment(NamedTuple):
    """A run of links. A packet leaves it carrying `tag`, for the next split to match."""

    route: Route
    tag: int | None = None


class Within(NamedTuple):
    """A part of the traffic between two sites: a prefix of each one's addresses, as a range of host numbers."""

    sources: range = range(2**SITE_BITS)
    targets: range = range(2**SITE_BITS)
    ports: tuple[int, ...] | None = None
    """Source and target ports: UDP's, or with a third item of 6, TCP's. The model's flows have none, and always fit."""

    @classmethod
    def exactly(cls, hosts: tuple[int, int]) -> "Within":
        return cls.around(hosts, SITE_BITS)

    @classmethod
    def around(cls, hosts: tuple[int, int], source_bits: int) -> "Within":
        """To that target, from all sources whose numbers begin with the same bits."""
        first = hosts[0] - hosts[0] % (count := 2 ** (SITE_BITS - source_bits))
        return cls(range(first, first + count), range(hosts[1], hosts[1] + 1))


class Match(NamedTuple):
    """`None` matches any source, target or class, but only packets that carry no tag."""

    source: str | None = None
    target: str | None = None
    traffic_class: str | None = None
    tag: int | None = None
    within: Within | None = None
    """Needs a source and a target. Those of one node and priority must not overlap."""

    @property
    def specificity(self) -> int:
        """Among splits of one priority the highest wins: `within` counts before target, source and class."""
        source, target, traffic_class, _, within = self
        return (
            8 * (within is not None)
            + 4 * (target is not None)
            + 2 * (source is not None)
            + (traffic_class is not None)
        )


class Split(NamedTuple):
    """At `node`, traffic that fits `match` is divided over `segments` in proportion to `weights`.

    A segment of weight zero is set up but idle, so that a later plan only has to change weights.
    A split with a `priority` above zero is an ACL entry: it overrides the others, and must name a target.
    """

    node: str
    match: Match
    segments: tuple[Segment, ...]
    weights: tuple[float, ...]
    priority: int = 0

    @property
    def rank(self) -> int:
        return self.priority * 16 + self.match.specificity


@dataclass(frozen=True, eq=False)
class Routing:
    rates: Floats
    """What each flow may send."""
    splits: Sequence[Split]
    objective: float | None = None
    """The value that the scheme optimised."""
    has_even_stacks: bool = False
    """Whether a segment with no tag gets an empty one, so that a packet is as long on every link."""

    @cached_property
    def is_hop_by_hop(self) -> bool:
        """Whether every node decides for itself, so that no label is needed."""
        return all(len(route) == 2 and tag is None for split in self.splits for route, tag in split.segments)

    def without_idle(self) -> "Routing":
        """With only the segments that have weight, for switches that are short of room."""
        busy = (
            (split, [place for place, weight in enumerate(split.weights) if weight]) for split in self.splits
        )
        splits = [
            split._replace(
                segments=tuple(split.segments[i] for i in kept), weights=tuple(split.weights[i] for i in kept)
            )
            for split, kept in busy
            if kept
        ]
        return replace(self, splits=splits)

    def labels_on(self, segment: Segment) -> int:
        """How many MPLS labels a packet carries along the segment."""
        return 0 if self.is_hop_by_hop else 1 + (self.has_even_stacks or segment.tag is not None)


def weighted_splits(
    nodes: Sequence[str], matches: Sequence[Match], segments: Sequence[tuple[Segment, ...]], weights: Floats
) -> list[Split]:
    """Splits in bulk, from the weights of all their segments in a row. Those with no segment are left out."""
    listed = tuple(weights.tolist())
    spans = pairwise(accumulate(map(len, segments), initial=0))
    with collector_paused():
        return [
            Split(node, match, ways, listed[start:stop])
            for node, match, ways, (start, stop) in zip(nodes, matches, segments, spans, strict=True)
            if ways
        ]
