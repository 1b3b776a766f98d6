"""NCFlow's splits (Appendix C). Their segments are fixed offline; an allocation changes only weights.

A tag stands for (source cluster, target cluster, iteration, exit): a course, and the crossing link by which
the packet is leaving its present cluster. A segment is a pathlet and that link, so the egress needs no rule
for each tag, and every demand that uses the pathlet shares its label.
"""

from functools import cache
from itertools import accumulate, pairwise

import numpy as np

from wanlab.algorithms.arrays import runs
from wanlab.algorithms.ncflow.contraction import Contraction
from wanlab.algorithms.routing import Match, Segment, Split, weighted_splits
from wanlab.algorithms.tunnels import flow_matches
from wanlab.common.arrays import Floats
from wanlab.common.garbage import collector_paused
from wanlab.topologies.routes import Route, joined


class PathletSplits:
    def __init__(self, plan: Contraction) -> None:
        self.plan = plan
        self._first_tag = list(accumulate(map(len, plan.courses), initial=0))
        self._final = cache(self._final_segments)
        self._exiting = cache(self._routes_with_exit)
        with collector_paused():
            self._lay_out_sources()
            self._lay_out_ingresses()

    def splits(self, leg_weights: Floats, shares: Floats) -> list[Split]:
        """`shares` divides each hop over its pathlets."""
        at_sources = leg_weights[self._source_legs] * shares[self._source_pathlets]
        return [
            *weighted_splits(*self._sources, at_sources),
            *weighted_splits(*self._ingresses, shares[self._ingress_pathlets]),
            *self._unchanging,
        ]

    def _final_segments(self, hop: int) -> tuple[Segment, ...]:
        return tuple(map(Segment, self.plan.pathlets.by_hop[hop]))

    def _routes_with_exit(self, hop: int, link: int) -> list[Route]:
        return [
            joined(pathlet, self.plan.network.links[link].arc) for pathlet in self.plan.pathlets.by_hop[hop]
        ]

    def _leaving(self, hop: int, course: int, place: int) -> tuple[Segment, ...]:
        tag = self._first_tag[course] + place
        return tuple(Segment(route, tag) for route in self._exiting(hop, self.plan.courses[course][place]))

    def _lay_out_sources(self) -> None:
        """A split per flow. One per target cluster, as in the paper, would give all its targets the same
        shares of the iterations, which step 4 does not."""
        plan, pathlets = self.plan, self.plan.pathlets
        hops, courses = plan.first_hop.tolist(), plan.course_of.tolist()
        shared: dict[tuple[int, int], tuple[Segment, ...]] = {}
        segments = []
        for start, stop in pairwise([*plan.leg_starts.tolist(), len(hops)]):
            key = (hops[start], courses[start]) if start < stop else (-1, -1)
            if key not in shared:
                shared[key] = tuple(
                    segment
                    for hop, course in zip(hops[start:stop], courses[start:stop], strict=True)
                    for segment in (
                        self._leaving(hop, course, 0) if plan.courses[course] else self._final(hop)
                    )
                )
            segments.append(shared[key])
        self._sources = [flow.source for flow in plan.demands], flow_matches(plan.demands), segments
        counts = pathlets.counts[plan.first_hop]
        self._source_legs = np.repeat(np.arange(len(counts)), counts)
        self._source_pathlets = runs(pathlets.starts[plan.first_hop], counts)

    def _lay_out_ingresses(self) -> None:
        plan, pathlets, links = self.plan, self.plan.pathlets, self.plan.network.links
        found: list[tuple[int, str, Match, tuple[Segment, ...]]] = []
        for course, crossings in enumerate(plan.courses):
            for place, (into, out) in enumerate(pairwise(crossings)):
                hop = int(pathlets.hop(plan.heads[into], plan.tails[out]))
                match = Match(tag=self._first_tag[course] + place)
                found.append((hop, links[into].target, match, self._leaving(hop, course, place + 1)))
        arrivals = np.unique((plan.course_of * pathlets.hops + plan.last_hop)[~plan.is_local])
        for course, hop in (divmod(key, pathlets.hops) for key in arrivals.tolist()):
            if (segments := self._final(hop)) and len(route := segments[0].route) > 1:
                found.append(
                    (hop, route[0], Match(target=route[-1], tag=self._first_tag[course + 1] - 1), segments)
                )

        self._unchanging = [
            Split(node, match, ways, (1.0,)) for _, node, match, ways in found if len(ways) == 1
        ]
        changing = [entry for entry in found if len(entry[3]) > 1]
        self._ingresses = [e[1] for e in changing], [e[2] for e in changing], [e[3] for e in changing]
        hops = np.array([entry[0] for entry in changing], dtype=np.int64)
        self._ingress_pathlets = runs(pathlets.starts[hops], pathlets.counts[hops])
