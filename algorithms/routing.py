"""The one value in which every scheme ends: admitted rates, plus splits.

A packet at its target is delivered. At any other node it takes the split that matches it, follows
one of that split's segments to its end, and starts over there. With no split it is dropped.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from wanlab.topologies.network import Floats, Route


class Segment(NamedTuple):
    """A run of links. A packet leaves it carrying `tag`, for the next split to match."""

    route: Route
    tag: int | None = None


class Match(NamedTuple):
    """`None` matches any source, target or class, but only packets that carry no tag."""

    source: str | None = None
    target: str | None = None
    traffic_class: str | None = None
    tag: int | None = None

    @property
    def specificity(self) -> int:
        """Among splits of one priority the highest wins: target counts before source before class."""
        return (
            4 * (self.target is not None) + 2 * (self.source is not None) + (self.traffic_class is not None)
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
        return self.priority * 8 + self.match.specificity


@dataclass(frozen=True, eq=False)
class Routing:
    rates: Floats
    """What each flow may send."""
    splits: Sequence[Split]
    objective: float | None = None
    """The value that the scheme optimised."""

    @cached_property
    def is_hop_by_hop(self) -> bool:
        """Whether every node decides for itself, so that no label is needed."""
        return all(len(route) == 2 and tag is None for split in self.splits for route, tag in split.segments)

    def labels_on(self, segment: Segment) -> int:
        """How many MPLS labels a packet carries along the segment."""
        return 0 if self.is_hop_by_hop else 1 + (segment.tag is not None)
