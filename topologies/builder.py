"""Turns what a file says into a `Network`, and notes each thing it had to assume."""

import math
import unicodedata
from dataclasses import dataclass, field

from wanlab.common.errors import InputError, unknown
from wanlab.topologies.network import PLAIN, Arc, Link, LinkTraits, Network

DEFAULT_CAPACITY = 1000.0
_MOST_PLAUSIBLE, _LEAST_PLAUSIBLE = 2e6, 0.01
"""Mbit/s. The fastest Ethernet has 1.6 million."""
_NEARLY_ALL = 0.9


def implausible(what: str, largest: float, least: float = _LEAST_PLAUSIBLE) -> list[str]:
    """A note if the largest of some rates betrays another unit."""
    if not largest or least <= largest <= _MOST_PLAUSIBLE:
        return []
    likely = "Gbit/s" if largest < least else "kbit/s" if largest < 5e8 else "bit/s"
    return [
        f"the largest {what} is {largest:g} Mbit/s, which is implausible; "
        f"if the file is in {likely}, say so with 'unit' or --unit"
    ]


def clean_name(name: str) -> str:
    """In one Unicode form, without invisible characters, and with plain spaces."""
    if name.isascii() and name.isprintable():
        return name.strip()
    composed = unicodedata.normalize("NFC", name)
    return "".join(
        " " if each.isspace() else each for each in composed if each.isprintable() or each.isspace()
    ).strip()


@dataclass
class NetworkBuilder:
    """Collects nodes and links. Parallel links are merged and self-loops dropped."""

    name: str
    notes: list[str] = field(default_factory=list)
    matrix_nodes: list[str] = field(default_factory=list)
    matrix_unit: float = 1.0
    _names: dict[object, str] = field(default_factory=dict)
    _taken: set[str] = field(default_factory=set)
    _positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    _links: list[tuple[Arc, float | None, float, bool, LinkTraits]] = field(default_factory=list)
    _renamed: int = 0
    _doubt: str = ""

    def add_node(self, key: object, name: str = "", position: tuple[float, float] | None = None) -> None:
        """Declare the node that links call `key`. A name already taken gets the key added."""
        if key in self._names:
            raise InputError(f"node {key!r} is declared twice")
        name = clean_name(name) or clean_name(str(key)) or "unnamed"
        self._renamed += name in self._taken
        while name in self._taken:
            name = clean_name(f"{name} ({key})")
        self._names[key] = name
        self._taken.add(name)
        if position is not None and all(map(math.isfinite, position)):
            self._positions[name] = position

    def name_of(self, key: object) -> str:
        if key not in self._names:
            raise unknown("node", str(key), map(str, self._names))
        return self._names[key]

    def add_link(
        self,
        source: object,
        target: object,
        capacity: float | None,
        weight: float = 1.0,
        *,
        two_way: bool,
        traits: LinkTraits = PLAIN,
    ) -> None:
        if not 0 < weight < math.inf:
            raise InputError(f"a link's weight must be positive, not {weight:g}")
        for key in (source, target):
            if key not in self._names:
                self.add_node(key)
        self._links.append(((self._names[source], self._names[target]), capacity, weight, two_way, traits))

    def settle_directions(self) -> None:
        """For a file that does not say: one that lists its links in both directions is directed."""
        arcs = {arc for arc, *_ in self._links if arc[0] != arc[1]}
        alone = sum(arc[::-1] not in arcs for arc in arcs)
        if alone == len(arcs):
            return
        if alone > (1 - _NEARLY_ALL) * len(arcs):
            self._doubt = (
                f": {(len(arcs) - alone) // 2} link(s) are listed in both directions and {alone} in one. "
                "If each entry is one direction, say that the file is 'directed'"
            )
            return
        self._links = [(arc, capacity, weight, False, own) for arc, capacity, weight, _, own in self._links]
        but = f"; {alone} of them lead one way only" if alone else ""
        self.notes.append(
            f"links are listed in both directions, so each entry is taken as one direction{but}"
        )

    def build(self, capacity: float | None = None, default_capacity: float | None = None) -> Network:
        """`capacity` goes to every merged link; `default_capacity` to each link that has none."""
        fallback = DEFAULT_CAPACITY if default_capacity is None else default_capacity
        merged: dict[Arc, Link] = {}
        traits: dict[Arc, LinkTraits] = {}
        differing = False
        loops = parallel = unsized = 0
        for arc, stated, weight, two_way, own in self._links:
            if arc[0] == arc[1]:
                loops += 1
                continue
            parallel += arc in merged
            unsized += stated is None
            for way in (arc, arc[::-1]) if two_way else (arc,):
                earlier = merged.get(way, Link(*way, 0.0, weight))
                total = earlier.capacity + (fallback if stated is None else stated)
                merged[way] = Link(*way, total if capacity is None else capacity, min(weight, earlier.weight))
                differing |= traits.setdefault(way, own) != own
                traits[way] = min(traits[way], own, key=lambda each: each.delay)
        if not merged:
            raise InputError("it has no links")
        counted = [
            (
                parallel,
                "parallel link(s) merged" + (", capacities summed" if capacity is None else "") + self._doubt,
            ),
            (
                parallel * differing,
                "parallel link(s) take the delay, queue and loss of the quickest among them",
            ),
            (loops, "self-loop(s) dropped"),
            (self._renamed, "node(s) with a duplicate name renamed to 'name (id)'"),
            (unsized if capacity is None else 0, f"link(s) with no capacity given {fallback:g} Mbit/s"),
        ]
        largest = max((stated or 0.0 for _, stated, *_ in self._links), default=0.0) * (capacity is None)
        notes = (
            *self.notes,
            *(f"{count} {what}" for count, what in counted if count),
            *implausible("capacity", largest),
        )
        nodes, in_matrix = tuple(self._names.values()), tuple(self.matrix_nodes)
        return Network(
            nodes,
            tuple(merged.values()),
            self.name,
            self._positions,
            notes,
            in_matrix,
            self.matrix_unit,
            frozenset(in_matrix) - set(nodes),
            ids={str(key): name for key, name in self._names.items() if str(key) != name},
            traits={arc: own for arc, own in traits.items() if own != PLAIN},
        )
