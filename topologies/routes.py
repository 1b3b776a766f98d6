"""Routes and arcs, and which of several parallel links they take.

Separate links between two nodes are numbered from 1. A plain tuple of nodes takes the first of each.
"""

from collections.abc import Container, Iterable, Iterator
from itertools import pairwise
from typing import Any, Self, TypeAlias

Arc: TypeAlias = tuple[str, str]
"""One direction of a link: (from, to)."""
Route: TypeAlias = tuple[str, ...]
"""The nodes along a path, both ends included."""


class _Numbered(tuple[str, ...]):
    """A route that takes a later link somewhere. It is still its nodes, but equals no route over other links."""

    numbers: tuple[int, ...]

    def __new__(cls, nodes: Route, numbers: tuple[int, ...]) -> Self:
        route = super().__new__(cls, nodes)
        route.numbers = numbers
        return route

    def __reduce__(self) -> tuple[Any, ...]:
        return _Numbered, (tuple(self), self.numbers)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Numbered) and self.numbers == other.numbers and super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((tuple(self), self.numbers))

    def __getitem__(self, at: Any) -> Any:
        """A slice keeps its links, so `arc[::-1]` is the same cable's other direction."""
        if not isinstance(at, slice):
            return super().__getitem__(at)
        hops = pairwise(range(len(self))[at])
        return via(super().__getitem__(at), (self.numbers[min(hop)] for hop in hops))

    def __repr__(self) -> str:
        return f"via({tuple(self)}, {self.numbers})"


def via(nodes: Iterable[str], numbers: Iterable[int]) -> Any:
    """The route or arc that takes, at each hop, the link with that number.

    >>> via("ABC", [1, 2]) == ("A", "B", "C"), via("ABC", [1, 2])[:2] == ("A", "B")
    (False, True)
    """
    own = tuple(numbers)
    return _Numbered(tuple(nodes), own) if any(number != 1 for number in own) else tuple(nodes)


def numbers_of(route: Route) -> tuple[int, ...]:
    return route.numbers if isinstance(route, _Numbered) else (1,) * (len(route) - 1)


def number_of(arc: Arc) -> int:
    return numbers_of(arc)[0]


def arcs_along(route: Route) -> Iterator[Arc]:
    """The directions of the links that a route crosses. Unlike pairs of its nodes, they tell parallel links apart."""
    if isinstance(route, _Numbered):
        return (route[hop : hop + 2] for hop in range(len(route) - 1))
    return pairwise(route)


def joined(first: Route, *others: Route) -> Route:
    """Each begins where the last ends."""
    for route in others:
        nodes, is_plain = first + route[1:], type(first) is type(route) is tuple
        first = nodes if is_plain else via(nodes, numbers_of(first) + numbers_of(route))
    return first


def cable_of(arc: Arc) -> frozenset[Arc]:
    """Both directions."""
    return frozenset((arc, arc[::-1]))


def number_in_words(arc: Arc, known: Container[Arc]) -> str:
    """What follows a link's ends in its name: nothing, unless the `known` arcs have others beside it."""
    return f" #{number_of(arc)}" if via(arc, [2]) in known or via(arc[::-1], [2]) in known else ""


def route_in_words(route: Route, between: str, known: Container[Arc]) -> str:
    """
    >>> route_in_words(via("ABC", [2, 1]), "-", {via("AB", [2])})
    'A-B #2-C'
    """
    return route[0] + "".join(f"{between}{arc[1]}{number_in_words(arc, known)}" for arc in arcs_along(route))
