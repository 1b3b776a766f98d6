"""A routing's weights in whole slots, rounded with the links' capacities in mind.

The nearest rounding can flood a thin link: one slot of a large flow may be more than that link holds.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.models.slots import SLOT_COUNTS, slots_for
from wanlab.algorithms.routing import Routing
from wanlab.common.arrays import Floats, ratio

HARMLESS_OVERLOAD = 0.002
"""Of a link's capacity: half of what a measurement cannot see."""
_SLOTS = SLOT_COUNTS[-1]
_ROUNDS, _MOVES_A_ROUND = 4, 200


def in_whole_slots(exact: Forwarding, sent: Floats) -> Forwarding:
    """The nearest rounding, with slots moved off the links that it would overload. Idle segments stay idle."""
    routing, capacities = exact.routing, exact.network.capacities
    slots = {
        place: [count * _SLOTS // sum(counts) for count in counts]
        for place, split in enumerate(routing.splits)
        if sum(map(bool, split.weights)) > 1 and (counts := slots_for(split.weights))
    }
    if not slots:
        return exact
    everything = np.ones(len(capacities))
    limits = np.maximum(exact.offered(sent, everything), capacities)

    def with_slots() -> tuple[Forwarding, Floats]:
        splits = list(routing.splits)
        for place, counts in slots.items():
            splits[place] = splits[place]._replace(weights=tuple(map(float, counts)))
        rounded = Forwarding(exact.network, exact.demands, replace(routing, splits=splits))
        return rounded, ratio(rounded.offered(sent, everything), limits)

    best, fullness = with_slots()
    for _ in range(_ROUNDS):
        if not _harm(fullness) or not _move_slots(routing, slots, best, sent, fullness.copy(), limits):
            break
        # A move is judged by its own segments. What it does further on shows only now.
        candidate, new_fullness = with_slots()
        if _harm(new_fullness) >= _harm(fullness):
            break
        best, fullness = candidate, new_fullness
    return best


def _harm(fullness: Floats) -> float:
    excess = (fullness - 1 - HARMLESS_OVERLOAD).clip(0)
    return float(excess @ excess)


def _move_slots(
    routing: Routing,
    slots: dict[int, list[int]],
    rounded: Forwarding,
    sent: Floats,
    fullness: Floats,
    limits: Floats,
) -> bool:
    """Each time the move that helps most, off the fullest link that any move helps. Says whether it made one."""
    network, entering = rounded.network, rounded.split_rates(sent)
    links = {
        place: [network.links_along(each.route) for each in routing.splits[place].segments] for place in slots
    }
    crossing = defaultdict(list)
    for place, routes in links.items():
        for way, route in enumerate(routes):
            for link in route:
                crossing[link].append((place, way))

    def after(place: int, old: int, new: int) -> Floats:
        change = np.zeros(len(limits))
        change[links[place][old]] -= entering[place] / _SLOTS
        change[links[place][new]] += entering[place] / _SLOTS
        return fullness + ratio(change, limits)

    stuck, moved = np.zeros(len(limits), dtype=bool), False
    for _ in range(_MOVES_A_ROUND):
        worst = int(np.where(stuck, 0, fullness).argmax())
        if stuck[worst] or fullness[worst] <= 1 + HARMLESS_OVERLOAD:
            break
        moves = [
            (place, old, new)
            for place, old in crossing[worst]
            for new, weight in enumerate(routing.splits[place].weights)
            if slots[place][old] and weight and worst not in links[place][new]
        ]
        move = min(moves, key=lambda each: _harm(after(*each)), default=None)
        if move is None or _harm(after(*move)) >= _harm(fullness):
            stuck[worst] = True
            continue
        fullness, moved = after(*move), True
        slots[move[0]][move[1]] -= 1
        slots[move[0]][move[2]] += 1
    return moved
