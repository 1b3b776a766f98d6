"""All that NCFlow fixes offline, as arrays: clusters, pathlets, courses and legs."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, pairwise, permutations

import numpy as np

from wanlab.algorithms.arrays import Matrix, membership, runs, sums
from wanlab.algorithms.ncflow.courses import Bundle, Course
from wanlab.algorithms.paths.graph import flow_ends, link_ends
from wanlab.algorithms.paths.rules import TunnelRule
from wanlab.algorithms.tunnels import incidence_of, overload_of, worst_of
from wanlab.common.arrays import Flags, Floats, Ints, ratio
from wanlab.common.progress import track
from wanlab.topologies.demands import Demands
from wanlab.topologies.network import Network, Route


class Pathlets:
    """A hop from a node to itself has one pathlet, with no link."""

    def __init__(self, network: Network, cluster_of: Ints, rule: TunnelRule) -> None:
        self.members = [np.flatnonzero(cluster_of == cluster) for cluster in range(cluster_of.max() + 1)]
        self._hop_at = np.full((len(cluster_of),) * 2, -1)
        by_hop: list[Sequence[Route]] = []
        for members in self.members:
            names = tuple(network.nodes[node] for node in members)
            inside = set(names)
            part = Network(names, tuple(link for link in network.links if inside.issuperset(link.arc)))
            table = rule.routes(part, list(permutations(names, 2))) if part.capacities.any() else {}
            self._hop_at[np.ix_(members, members)] = len(by_hop) + np.arange(len(names) ** 2).reshape(
                len(names), -1
            )
            by_hop += [
                [(one,)] if one == other else table.get((one, other), ()) for one in names for other in names
            ]
        self.by_hop, self.hops = by_hop, len(by_hop)
        self.counts = np.array(list(map(len, by_hop)))
        self.starts = np.cumsum(self.counts) - self.counts
        self.hop_of = np.repeat(np.arange(self.hops), self.counts)
        self.cluster_of_hop = np.repeat(
            np.arange(len(self.members)), [len(each) ** 2 for each in self.members]
        )
        self.incidence: Matrix = incidence_of(network, list(chain.from_iterable(by_hop)))
        self.lengths: Floats = self.incidence.sum(axis=0)

    def hop(self, start: Ints | int, end: Ints | int) -> Ints:
        return self._hop_at[start, end]

    def usable(self, room: Flags) -> Flags:
        """Per pathlet, whether all its links have room."""
        return self.incidence.T @ ~room == 0

    def shares(self, weights: Floats) -> Floats:
        """Each pathlet's part of its hop."""
        return ratio(weights, sums(self.hop_of, weights, self.hops)[self.hop_of])


class Contraction:
    """Flows within a cluster are a bundle too, whose one course crosses nothing."""

    def __init__(
        self,
        network: Network,
        demands: Demands,
        cluster_of: Ints,
        rule: TunnelRule,
        find_courses: Callable[[Sequence[Bundle]], Iterable[list[Course]]],
    ) -> None:
        self.network, self.demands, self.cluster_of = network, demands, cluster_of
        self.pathlets = Pathlets(network, cluster_of, rule)
        self.tails, self.heads = link_ends(network)
        self.sources, self.targets = flow_ends(network, demands)
        clusters = len(self.pathlets.members)
        keys, self.bundle_of = np.unique(
            cluster_of[self.sources] * clusters + cluster_of[self.targets], return_inverse=True
        )
        bundles = [divmod(key, clusters) for key in keys.tolist()]
        between = [bundle for bundle in bundles if bundle[0] != bundle[1]]
        turns = dict(
            zip(between, track(find_courses(between), "ncflow: choosing courses", len(between)), strict=True)
        )
        self._lay_out_courses([turns.get(bundle, [()]) for bundle in bundles])
        self._lay_out_legs()

    def _lay_out_courses(self, turns: list[list[Course]]) -> None:
        distinct = [list(dict.fromkeys(courses)) for courses in turns]
        self.courses: list[Course] = list(chain.from_iterable(distinct))
        self._course_counts = np.array(list(map(len, distinct)))
        self.iterations = max(map(len, turns), default=0)
        self._slots = np.array(
            [
                [
                    own.index(courses[turn % len(courses)]) if courses else -1
                    for turn in range(self.iterations)
                ]
                for courses, own in zip(turns, distinct, strict=True)
            ],
            dtype=np.int64,
        )
        transits = [
            [int(self.pathlets.hop(self.heads[into], self.tails[out])) for into, out in pairwise(course)]
            for course in self.courses
        ]
        self.crossings = membership(self.courses, len(self.network.links))
        """Links by courses."""
        self.transits = membership(transits, self.pathlets.hops)
        """Hops by courses."""
        shortest = np.zeros(self.pathlets.hops)
        shortest[self.pathlets.hop_of[::-1]] = self.pathlets.lengths[::-1]
        self.course_lengths: Floats = self.crossings.sum(axis=0) + self.transits.T @ shortest

    def _lay_out_legs(self) -> None:
        counts = self._course_counts[self.bundle_of]
        self.leg_starts = np.cumsum(counts) - counts
        self.flow_of = np.repeat(np.arange(len(counts)), counts)
        self.course_of = runs((np.cumsum(self._course_counts) - self._course_counts)[self.bundle_of], counts)
        ends = np.array(
            [(course[0], course[-1]) if course else (-1, -1) for course in self.courses], dtype=np.int64
        )
        first, last = ends.reshape(-1, 2)[self.course_of].T
        source, target = self.sources[self.flow_of], self.targets[self.flow_of]
        self.is_local: Flags = first < 0
        self.first_hop = self.pathlets.hop(source, np.where(self.is_local, target, self.tails[first]))
        self.last_hop = self.pathlets.hop(np.where(self.is_local, target, self.heads[last]), target)

    def legs_in(self, iteration: int) -> Ints:
        """The one leg that each flow may use, for the flows that have any."""
        slot = self._slots[self.bundle_of, iteration]
        return (self.leg_starts + slot)[slot >= 0]

    def open_legs(self, legs: Ints, open_links: Flags, open_pathlets: Flags) -> Flags:
        closed_hops = np.bincount(self.pathlets.hop_of[open_pathlets], minlength=self.pathlets.hops) == 0
        closed = self.crossings.T @ ~open_links + self.transits.T @ closed_hops > 0
        return ~(
            closed[self.course_of[legs]]
            | closed_hops[self.first_hop[legs]]
            | closed_hops[self.last_hop[legs]]
        )

    def totals(self, legs: Ints, rates: Floats) -> tuple[Floats, Floats]:
        """What these legs put on each course and on each hop."""
        on_course, hops = sums(self.course_of[legs], rates, len(self.courses)), self.pathlets.hops
        at_ends = sums(self.first_hop[legs], rates, hops) + sums(self.last_hop[legs], rates, hops)
        return on_course, at_ends + self.transits @ on_course

    def load(self, rates: Floats, shares: Floats) -> Floats:
        """Per link, from rates per leg, when hops are split by `shares`."""
        pathlets, legs = self.pathlets, np.flatnonzero(rates)
        on_course, on_hop = self.totals(legs, rates[legs])
        return self.crossings @ on_course + pathlets.incidence @ (on_hop[pathlets.hop_of] * shares)

    def fitted(self, rates: Floats, shares: Floats, capacity: Floats) -> Floats:
        """Leg rates, each slowed by the worst overload that it meets when hops are split by `shares`."""
        pathlets, overload = self.pathlets, overload_of(self.load(rates, shares), capacity)
        of_hop = np.zeros(pathlets.hops)
        np.maximum.at(
            of_hop, pathlets.hop_of, np.where(shares > 0, worst_of(pathlets.incidence, overload), 0)
        )
        of_course = np.maximum(worst_of(self.crossings, overload), worst_of(self.transits, of_hop))
        worst = np.maximum(
            of_course[self.course_of], np.maximum(of_hop[self.first_hop], of_hop[self.last_hop])
        )
        return rates / worst.clip(1)
