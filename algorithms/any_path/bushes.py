"""The compiled loops of `balancing`. Loading them takes most of a second, so only large problems do.

A *bush* is all the flow to one target. It never has a cycle, since flow only goes to nodes that come earlier
in an order, and a new order keeps that so. Flow moves between a node's dearest and cheapest paths, as in
Dial's Algorithm B for road traffic (Transportation Research B, 2006).
"""

import heapq
from typing import NamedTuple

import numpy as np

from wanlab.algorithms.compiling import compiled
from wanlab.common.arrays import Floats, Ints

HOP_COST = 1e-5
"""Of a unit's worth. It keeps flow on short paths where links are free."""
_WORTH_A_MOVE = 1e-7


class Graph(NamedTuple):
    """The links that work, listed by tail and by head. A node's are from its start to the next node's."""

    tails: Ints
    heads: Ints
    out_starts: Ints
    out_links: Ints
    in_starts: Ints
    in_links: Ints


class Links(NamedTuple):
    """A link's price rises by `slope` with each unit of load above `free`."""

    load: Floats
    free: Floats
    slope: Floats


class _Paths(NamedTuple):
    """The nodes that reach the target, in `order`. Per node, the costs and first links of two paths."""

    order: Ints
    place: Ints
    least: Floats
    cheapest: Ints
    most: Floats
    dearest: Ints


@compiled
def balance(
    graph: Graph, links: Links, targets: Ints, turns: Ints, asked: Floats, sent: Floats, on_link: Floats
) -> None:
    """Each bush in turn answers the prices, which move with it."""
    gaining, losing = np.empty(asked.shape[1], np.int64), np.empty(asked.shape[1], np.int64)
    for turn in turns:
        target, flow = targets[turn], on_link[turn]
        order, place, least, cheapest, most, dearest = paths = _ordered(graph, links, target, flow)
        for node in order[:0:-1]:
            if cheapest[node] != dearest[node] and most[node] - least[node] > _WORTH_A_MOVE:
                gaining[0], losing[0], gains, losses = cheapest[node], dearest[node], 1, 1
                one, other = graph.heads[gaining[0]], graph.heads[losing[0]]
                while one != other:
                    if place[one] > place[other]:
                        gaining[gains] = cheapest[one]
                        one, gains = graph.heads[cheapest[one]], gains + 1
                    else:
                        losing[losses] = dearest[other]
                        other, losses = graph.heads[dearest[other]], losses + 1
                _move(links, flow, gaining[:gains], losing[:losses], 0.0, np.inf)
            if least[node] < 1 and sent[turn, node] < asked[turn, node]:
                path = _walk(graph, cheapest, node, target, gaining)
                sent[turn, node] += _move(
                    links, flow, path, losing[:0], 1.0, asked[turn, node] - sent[turn, node]
                )
            elif most[node] > 1 and sent[turn, node] > 0:
                path = _walk(graph, dearest, node, target, losing)
                sent[turn, node] -= _move(links, flow, gaining[:0], path, -1.0, sent[turn, node])
        _conserve(graph, links.load, paths, sent[turn], flow)


@compiled
def thin(graph: Graph, links: Links, passing: Floats, targets: Ints, sent: Floats, on_link: Floats) -> None:
    """Sources send only what would arrive if each link let through the share `passing`."""
    for turn in range(len(targets)):
        flow = on_link[turn]
        paths, arriving = _ordered(graph, links, targets[turn], flow), np.ones(sent.shape[1])
        for node in paths.order[1:]:
            before = after = 0.0
            for link in graph.out_links[graph.out_starts[node] : graph.out_starts[node + 1]]:
                kept = flow[link] * passing[link] * arriving[graph.heads[link]]
                before, after = before + flow[link], after + kept
                links.load[link] += kept - flow[link]
                flow[link] = kept
            if before > 0:
                arriving[node] = after / before
                sent[turn, node] *= after / before
        _conserve(graph, links.load, paths, sent[turn], flow)


@compiled
def fill(
    graph: Graph, links: Links, capacity: Floats, targets: Ints, asked: Floats, sent: Floats, on_link: Floats
) -> None:
    """Gives what room is left to the flows that are short, nearest first."""
    steps = np.empty(asked.shape[1], np.int64)
    for turn in range(len(targets)):
        paths = _ordered(graph, links, targets[turn], on_link[turn])
        for node in paths.order[1:]:
            amount = asked[turn, node] - sent[turn, node]
            if amount > 0 and paths.least[node] < 1:
                path = _walk(graph, paths.cheapest, node, targets[turn], steps)
                for link in path:
                    amount = max(0.0, min(amount, capacity[link] - links.load[link]))
                for link in path:
                    on_link[turn, link] += amount
                    links.load[link] += amount
                sent[turn, node] += amount


@compiled
def _cost(links: Links, link: int, added: float) -> float:
    return HOP_COST + max(0.0, links.slope[link] * (links.load[link] + added - links.free[link]))


@compiled
def _ordered(graph: Graph, links: Links, target: int, flow: Floats) -> _Paths:
    """Dijkstra's search from the target, in which a node waits for all the nodes that it sends to."""
    nodes = len(graph.out_starts) - 1
    order, place = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    cheapest, dearest, waiting = (
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int64),
    )
    least, most = np.empty(nodes), np.empty(nodes)
    for node in range(nodes):
        place[node], waiting[node], least[node], most[node] = -1, 0, np.inf, 0.0
    for link in graph.out_links:
        waiting[graph.tails[link]] += flow[link] > 0
    least[target], count = 0.0, 0
    heap = [(0.0, target)]
    while heap:
        node = heapq.heappop(heap)[1]
        if place[node] >= 0:
            continue
        order[count], place[node] = node, count
        count += 1
        if most[node] == 0:
            most[node], dearest[node] = least[node], cheapest[node]
        for link in graph.in_links[graph.in_starts[node] : graph.in_starts[node + 1]]:
            tail = graph.tails[link]
            if place[tail] >= 0:
                continue
            cost = _cost(links, link, 0.0)
            is_better, is_used = least[node] + cost < least[tail], flow[link] > 0
            if is_better:
                least[tail], cheapest[tail] = least[node] + cost, link
            if is_used:
                waiting[tail] -= 1
                if most[node] + cost > most[tail]:
                    most[tail], dearest[tail] = most[node] + cost, link
            if (is_better or is_used) and waiting[tail] == 0:
                heapq.heappush(heap, (least[tail], tail))
    return _Paths(order[:count], place, least, cheapest, most, dearest)


@compiled
def _walk(graph: Graph, first_links: Ints, node: int, target: int, steps: Ints) -> Ints:
    count = 0
    while node != target:
        steps[count] = first_links[node]
        node, count = graph.heads[first_links[node]], count + 1
    return steps[:count]


@compiled
def _move(links: Links, flow: Floats, gaining: Ints, losing: Ints, worth: float, most: float) -> float:
    """Moves flow while that pays, and returns how much. Each unit moved also earns `worth`."""
    for link in losing:
        most = min(most, flow[link])
    low, at_low = 0.0, _profit(links, gaining, losing, worth, 0.0)
    if most <= 0 or at_low <= _WORTH_A_MOVE:
        return 0.0
    amount = high = most
    at_high = _profit(links, gaining, losing, worth, high)
    for _ in range(3 if at_high < 0 else 0):  # the profit is linear in pieces, so chords soon find its zero
        amount = low + (high - low) * at_low / (at_low - at_high)
        profit = _profit(links, gaining, losing, worth, amount)
        if abs(profit) < 0.1 * at_low:
            break
        if profit > 0:
            low, at_low, at_high = amount, profit, at_high / 2
        else:
            high, at_high = amount, profit
    for link in gaining:
        flow[link] += amount
        links.load[link] += amount
    for link in losing:
        flow[link] -= amount
        links.load[link] -= amount
    return amount


@compiled
def _profit(links: Links, gaining: Ints, losing: Ints, worth: float, moved: float) -> float:
    for link in gaining:
        worth -= _cost(links, link, moved)
    for link in losing:
        worth += _cost(links, link, -moved)
    return worth


@compiled
def _conserve(graph: Graph, load: Floats, paths: _Paths, sent: Floats, flow: Floats) -> None:
    """Passes on exactly what enters each node, in the proportions that it has. Crumbs left by rounding go."""
    entering = sent.copy()
    for node in paths.order[:0:-1]:
        own, total = graph.out_links[graph.out_starts[node] : graph.out_starts[node + 1]], 0.0
        for link in own:
            total += flow[link] * (flow[link] > 1e-9 * entering[node])
        for link in own:
            if total > 0:
                wanted = flow[link] * (flow[link] > 1e-9 * entering[node]) * (entering[node] / total)
            else:
                wanted = entering[node] * (link == paths.cheapest[node])
            load[link] += wanted - flow[link]
            flow[link] = wanted
            entering[graph.heads[link]] += wanted
