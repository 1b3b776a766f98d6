"""Routings as plain data, which is all that is taken from a student's process."""

from typing import Any

import numpy as np

from wanlab.algorithms.routing import Match, Routing, Segment, Split, Within


def as_data(routing: Routing) -> list[Any]:
    def match(own: Match) -> list[Any]:
        within = own.within and [*([hosts.start, hosts.stop] for hosts in own.within[:2]), own.within.ports]
        return [*own[:4], within]

    splits = [
        [split.node, match(split.match), split.segments, split.weights, split.priority]
        for split in routing.splits
    ]
    return [routing.rates, splits]


def routing_from(data: list[Any]) -> Routing:
    def match(own: list[Any]) -> Match:
        source, target, name, tag, within = own
        ports = within and within[2] and tuple(within[2])
        return Match(
            source, target, name, tag, within and Within(range(*within[0]), range(*within[1]), ports)
        )

    rates, splits = data
    return Routing(
        np.array(rates, dtype=float),
        [
            Split(
                node,
                match(own),
                tuple(Segment(tuple(route), tag) for route, tag in segments),
                tuple(weights),
                priority,
            )
            for node, own, segments, weights, priority in splits
        ],
    )
