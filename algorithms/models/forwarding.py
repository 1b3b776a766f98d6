"""Where a routing sends each flow, unrolled into a graph without cycles.

A *state* is a kind of packet at a node. A *leg* leads from a state, along one segment, to the next state.
Rates are pushed forward over the legs, and chances of arrival pulled back.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wanlab.algorithms.arrays import Matrix, grouping, membership
from wanlab.algorithms.errors import InvalidRoutingError
from wanlab.algorithms.routing import Routing, Segment, Split
from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.common.errors import InputError
from wanlab.common.garbage import collector_paused
from wanlab.topologies.demands import Demands
from wanlab.topologies.network import Network, Route

_Sender: TypeAlias = tuple[str, tuple[int, int]] | None
"""The source and the flow's hosts; None where they no longer matter."""
_State: TypeAlias = tuple[str, _Sender, str, str, int | None]
"""Node, sender, target, class and tag."""
DELIVERED = 0


class SplitTable:
    """Finds the split that a packet takes, as a switch would."""

    def __init__(self, splits: Sequence[Split]) -> None:
        by_rank: dict[int, dict[tuple[object, ...], Split]] = {}
        self._prefixes: dict[int, set[tuple[int, int]]] = {}
        for split in splits:
            node, (source, target, name, tag, within), rank = split.node, split.match, split.rank
            if within:
                self._prefixes.setdefault(rank, set()).add((len(within.sources), len(within.targets)))
            key = node, source, target, name, tag, within and within[:2]
            if by_rank.setdefault(rank, {}).setdefault(key, split) is not split and not (
                within and within.ports
            ):
                raise InvalidRoutingError(f"two splits at {node!r} have the same {split.match}")
        self._by_rank = sorted(by_rank.items(), reverse=True)

    def find(self, node: str, sender: _Sender, target: str, name: str, tag: int | None) -> Split | None:
        source, hosts = sender or (None, (0, 0))
        for rank, splits in self._by_rank:
            key = (
                node,
                source if rank & 2 else None,
                target if rank & 4 else None,
                name if rank & 1 else None,
                tag,
            )
            for sizes in self._prefixes.get(rank, (None,)):
                blocks = sizes and tuple(
                    range(h - h % size, h - h % size + size) for h, size in zip(hosts, sizes, strict=True)
                )
                if split := splits.get((*key, blocks)):
                    return split
        return None


class _Ways(NamedTuple):
    """Every leg that some weights would give."""

    split_of: list[int | None]
    """Per state, its split's place in the routing."""
    state_of: Ints
    segment_of: Ints
    segments: list[Segment]
    links: Ints


class Forwarding:
    """`passing`, wherever it appears, is the share of its traffic that each link lets through."""

    def __init__(self, network: Network, demands: Demands, routing: Routing) -> None:
        self.network, self.demands, self.routing = network, demands, routing
        with collector_paused():
            self._unroll(demands)
        self._links = self._links_of(self._segments)

    def reweighted(self, routing: Routing) -> "Forwarding":
        """For splits that differ only in their weights. If all lead straight to targets, the states are the same."""
        if (ways := self._direct_ways) is None:
            return Forwarding(self.network, self.demands, routing)
        other, splits = Forwarding.__new__(Forwarding), routing.splits
        other.network, other.demands, other.routing = self.network, self.demands, routing
        other._states, other._entries, other._direct_ways = self._states, self._entries, ways
        other._split_taken = [None if place is None else splits[place] for place in ways.split_of]
        weights = np.array(
            [weight for split in other._split_taken if split for weight in split.weights], dtype=float
        )
        legs = np.flatnonzero(weights)
        other._leg_from, other._leg_to = ways.state_of[legs], np.full(len(legs), DELIVERED)
        other._leg_starts = np.searchsorted(other._leg_from, np.arange(self._states + 1))
        other._leg_share = weights[legs] / np.bincount(other._leg_from, weights[legs])[other._leg_from]
        used, other._leg_segment = np.unique(ways.segment_of[legs], return_inverse=True)
        other._segments, other._links = list(map(ways.segments.__getitem__, used.tolist())), ways.links[used]
        return other

    @cached_property
    def _direct_ways(self) -> "_Ways | None":
        taken = [(state, split) for state, split in enumerate(self._split_taken, start=1) if split]
        if any(segment.route[-1] != split.match.target for _, split in taken for segment in split.segments):
            return None
        place_of, numbers = (
            {id(split): at for at, split in enumerate(self.routing.splits)},
            dict[Segment, int](),
        )
        legs = [
            (state, numbers.setdefault(way, len(numbers))) for state, split in taken for way in split.segments
        ]
        state_of, segment_of = np.array(legs, dtype=np.int64).reshape(-1, 2).T
        places = [place_of.get(id(split)) for split in self._split_taken]
        return _Ways(places, state_of, segment_of, list(numbers), self._links_of(list(numbers)))

    def offered(self, sent: Floats, passing: Floats) -> Floats:
        """Per link, the rate that arrives at it when each flow sends `sent`."""
        survival = self._survival(passing)
        entering = np.bincount(self._entries, sent, self._states)
        at_state = _accumulate(self._transitions(survival[:, -1]).T, entering)
        on_segment = np.bincount(self._leg_segment, at_state[self._leg_from] * self._leg_share, len(survival))
        before_link = survival[:, :-1] * on_segment[:, None]
        return np.bincount(self._links.ravel(), before_link.ravel(), len(passing) + 1)[:-1].astype(float)

    def arriving(self, passing: Floats) -> Floats:
        """Per flow, the share that reaches its target."""
        delivered = np.zeros(self._states)
        delivered[DELIVERED] = 1.0
        return _accumulate(self._transitions(self._survival(passing)[:, -1]), delivered)[self._entries]

    def mean_hops(self) -> Floats:
        """Per flow, how many links a packet crosses."""
        return self._mean_sum(len(segment.route) - 1 for segment in self._segments)

    def mean_delay(self) -> Floats:
        """Per flow, the seconds that a packet spends travelling. Not a number for one that has no route."""
        by_segment = np.append(self.network.delays, 0.0)[self._links].sum(axis=1)
        return np.where(self.mean_hops() > 0, self._mean_sum(by_segment), np.nan)

    def longest_delay(self) -> float:
        """Of any path that a packet may take."""
        by_leg = np.append(self.network.delays, 0.0)[self._links].sum(axis=1)[self._leg_segment]
        longest, before = np.zeros(self._states), np.full(self._states, -1.0)
        while (longest > before).any():
            before = longest.copy()
            np.maximum.at(longest, self._leg_from, by_leg + before[self._leg_to])
        return float(longest.max())

    def split_rates(self, sent: Floats) -> Floats:
        """Per split of the routing, the rate that takes it when nothing is dropped."""
        entering = np.bincount(self._entries, sent, self._states)
        at_state = _accumulate(self._transitions(np.ones(len(self._segments))).T, entering)
        place_of = {id(split): place for place, split in enumerate(self.routing.splits, start=1)}
        places = [0, *(place_of.get(id(split), 0) for split in self._split_taken)]
        return np.bincount(places, at_state, len(place_of) + 1)[1:].astype(float)

    def splits_by_flow(self) -> tuple[list[Split], Matrix]:
        """The splits that some flow meets; and those by flows, the share of the flow that does."""
        met = {id(split): split for split in self._split_taken if split}
        place_of = {key: place for place, key in enumerate(met)}
        places = np.array([len(met), *(place_of.get(id(split), len(met)) for split in self._split_taken)])
        return list(met.values()), (grouping(places, len(met) + 1) @ self._visits)[:-1]

    def segments_by_flow(self) -> tuple[list[Segment], Matrix]:
        """The same for segments."""
        shape = len(self._segments), self._states
        taken = sparse.csr_array((self._leg_share, (self._leg_segment, self._leg_from)), shape=shape)
        return self._segments, taken @ self._visits

    def links_by_flow(self) -> Matrix:
        """The share of each flow that each link is handed, when nothing is dropped."""
        links = len(self.network.links)
        return membership(self._links.tolist(), links + 1).tocsr()[:links] @ self.segments_by_flow()[1]

    @cached_property
    def _visits(self) -> Matrix:
        """States by flows."""
        onward = self._transitions(np.ones(len(self._segments))).T
        total = term = grouping(self._entries, self._states)
        while term.nnz:
            term = onward @ term
            total = total + term
        return total

    def mean_labels(self) -> Floats:
        """Per flow, how many labels a packet carries on a link."""
        total = self._mean_sum((len(s.route) - 1) * self.routing.labels_on(s) for s in self._segments)
        return total / np.maximum(self.mean_hops(), 1)

    def is_split(self) -> Flags:
        """Per flow, whether its packets take more than one path."""
        forks = (np.diff(self._leg_starts) > 1).astype(float)
        return _accumulate(self._transitions(np.ones(len(self._segments))), forks)[self._entries] > 0

    def entry_of(self, flow: int) -> int:
        """The state in which its packets start."""
        return int(self._entries[flow])

    def legs(self, state: int) -> Iterator[tuple[float, Route, int]]:
        """Each with its share, its route, and the state that it leads to."""
        for leg in range(self._leg_starts.item(state), self._leg_starts.item(state + 1)):
            yield (
                self._leg_share.item(leg),
                self._segments[self._leg_segment.item(leg)].route,
                self._leg_to.item(leg),
            )

    def _mean_sum(self, per_segment: Iterable[float]) -> Floats:
        per_leg = np.fromiter(per_segment, float)[self._leg_segment] * self._leg_share
        per_state = np.bincount(self._leg_from, per_leg, self._states)
        return _accumulate(self._transitions(np.ones(len(self._segments))), per_state)[self._entries]

    def _survival(self, passing: Floats) -> Floats:
        """Per segment, the share left before each of its links and, last, at its end."""
        along = np.cumprod(np.append(passing, 1.0)[self._links], axis=1)
        return np.hstack([np.ones((len(along), 1)), along])

    def _transitions(self, segment_survival: Floats) -> Matrix:
        shares = self._leg_share * segment_survival[self._leg_segment]
        return sparse.csr_array((shares, self._leg_to, self._leg_starts), shape=(self._states,) * 2)

    def _unroll(self, demands: Demands) -> None:
        table = SplitTable(self.routing.splits)
        any_source, tagged_source = _where_source_matters(self.routing.splits)
        numbers: dict[_State, int] = {}
        states: list[_State] = []

        def number(state: _State) -> int:
            known = numbers.setdefault(state, len(states) + 1)
            if known > len(states):
                states.append(state)
            return known

        entries = [
            number((source, (source, hosts) if any_source else None, target, name, None))
            for source, target, _, name, _, hosts in demands
        ]
        segments: dict[Segment, int] = {}
        self._split_taken: list[Split | None] = []
        starts, following, shares, taken = [0, 0], [], [], []
        for state in states:  # grows as states are found
            _, sender, target, name, _ = state
            self._split_taken.append(split := table.find(*state))
            if split:
                total = sum(split.weights)
                for segment, weight in zip(split.segments, split.weights, strict=True):
                    if weight > 0:
                        end, tag = segment.route[-1], segment.tag
                        kept = sender if tag is None or tagged_source else None
                        following.append(
                            DELIVERED if end == target else number((end, kept, target, name, tag))
                        )
                        shares.append(weight / total)
                        taken.append(segments.setdefault(segment, len(segments)))
            starts.append(len(following))

        self._states, self._segments = len(states) + 1, list(segments)
        self._entries, self._leg_starts = np.array(entries, dtype=np.int64), np.array(starts)
        self._leg_to, self._leg_segment = np.array(following, dtype=np.int64), np.array(taken, dtype=np.int64)
        self._leg_from = np.repeat(np.arange(self._states), np.diff(starts))
        self._leg_share = np.array(shares, dtype=float)
        graph = self._transitions(np.ones(len(segments))).copy()
        graph.sum_duplicates()
        _, loop_of = connected_components(graph, connection="strong")
        looping = self._leg_from[loop_of[self._leg_from] == loop_of[self._leg_to]]
        if len(looping):
            node, _, target, _, _ = states[looping[0] - 1]
            raise InvalidRoutingError(f"traffic for {target!r} goes round in a loop through {node!r}")

    def _links_of(self, segments: Sequence[Segment]) -> Ints:
        """A row of link indices per segment, padded with an imaginary link that passes everything."""
        crossed: list[int] = []
        for segment in segments:
            try:
                crossed += self.network.links_along(segment.route)
            except InputError as error:
                raise InvalidRoutingError(f"segment {segment.route}: {error}") from None
        lengths = np.array([len(segment.route) - 1 for segment in segments], dtype=np.int64)
        links = np.full((len(lengths), lengths.max(initial=1)), len(self.network.links))
        links[np.arange(links.shape[1]) < lengths[:, None]] = crossed
        return links


def _where_source_matters(splits: Sequence[Split]) -> tuple[bool, bool]:
    """Whether any split asks for the source, and whether one may once a packet has a tag.

    Where none does, flows to one target share their states, which keeps large networks tractable.
    """
    any_source = any(split.match.source is not None for split in splits)
    tagged_source = any_source and any(
        split.match.source is not None
        or any(tag is None and route[-1] != split.match.target for route, tag in split.segments)
        for split in splits
        if split.match.tag is not None
    )
    return any_source, tagged_source


def _accumulate(matrix: Matrix, start: NDArray[Any]) -> Floats:
    """start + matrix @ start + matrix² @ start + …, which ends because there is no cycle."""
    total, term = start.astype(float), start
    while term.any():
        term = matrix @ term
        total += term
    return total
