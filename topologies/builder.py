"""Turns what a file says into a `Network`, and notes each thing it had to assume."""

import json
import math
import unicodedata
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from wanlab.common.errors import InputError, unknown
from wanlab.common.words import counted
from wanlab.topologies.network import PLAIN, Arc, Circuit, Link, LinkTraits, Network
from wanlab.topologies.parallel import Listed, Parallel, with_links

DEFAULT_CAPACITY = 1000.0
_MOST_PLAUSIBLE, _LEAST_PLAUSIBLE = 2e6, 0.01
"""Mbit/s. The fastest Ethernet has 1.6 million."""
_NEARLY_ALL = 0.9
_BOTH_WAYS = "links are listed in both directions"


def how_to_name(role: str, column: str) -> str:
    """
    >>> print(how_to_name("source", "A End"))
    --column source="A End", or in an experiment, columns: {source: "A End"}
    """
    written = column if column.isdigit() or column == "none" else json.dumps(column, ensure_ascii=False)
    return f"--column {role}={written}, or in an experiment, columns: {{{role}: {written}}}"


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


class _Entry(NamedTuple):
    arc: Arc
    capacity: float | None
    weight: float
    two_way: bool
    traits: LinkTraits
    circuit: Circuit
    is_routed: bool
    members: int


@dataclass
class NetworkBuilder:
    """Collects nodes and links. Self-loops are dropped."""

    name: str
    notes: list[str] = field(default_factory=list)
    matrix_nodes: list[str] = field(default_factory=list)
    matrix_unit: float = 1.0
    columns: dict[str, str] = field(default_factory=dict)
    unused_numbers: list[str] = field(default_factory=list)
    """What its file calls the figures of links that were not read."""
    _names: dict[object, str] = field(default_factory=dict)
    _taken: set[str] = field(default_factory=set)
    _positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    _links: list[_Entry] = field(default_factory=list)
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
        circuit: Circuit | None = None,
        is_routed: bool = False,
        members: int = 1,
    ) -> None:
        """`is_routed` keeps it apart from parallel links. It is so many `members`, which share its capacity."""
        if not 0 < weight < math.inf:
            raise InputError(f"a link's weight must be positive, not {weight:g}")
        for key in (source, target):
            if key not in self._names:
                self.add_node(key)
        arc = self._names[source], self._names[target]
        self._links.append(
            _Entry(arc, capacity, weight, two_way, traits, circuit or Circuit(), is_routed, members)
        )

    def settle_directions(self) -> None:
        """For a file that does not say: one that lists its links in both directions is directed."""
        arcs = {arc for arc, *_ in self._links if arc[0] != arc[1]}
        alone = sum(arc[::-1] not in arcs for arc in arcs)
        if alone == len(arcs):
            return
        if alone > (1 - _NEARLY_ALL) * len(arcs):
            self._doubt = (
                f". The file lists {counted((len(arcs) - alone) // 2, 'link')} in both directions and {alone} in one. "
                "If each entry is one direction, say that the file is 'directed'"
            )
            return
        self._links = [each._replace(two_way=False) for each in self._links]
        but = f"; {alone} of them lead one way only" if alone else ""
        self.notes.append(f"{_BOTH_WAYS}, so each entry is taken as one direction{but}")

    def set_directions(self, are_one_way: bool) -> None:
        """As the user says, whatever the file does."""
        self._links, self._doubt = [each._replace(two_way=not are_one_way) for each in self._links], ""
        self.notes = [note for note in self.notes if not note.startswith(_BOTH_WAYS)]

    def build(
        self,
        capacity: float | None = None,
        default_capacity: float | None = None,
        parallel: Parallel | None = None,
    ) -> Network:
        """`capacity` goes to every link that is routed; `default_capacity` to each entry that has none."""
        fallback = DEFAULT_CAPACITY if default_capacity is None else default_capacity
        entries = [each for each in self._links if each.arc[0] != each.arc[1]]
        if not entries:
            raise InputError("it has no links")
        listed = [
            Listed(
                Link(*way, (fallback if stated is None else stated) / members, weight),
                traits,
                circuit,
                is_routed,
            )
            for arc, stated, weight, two_way, traits, circuit, is_routed, members in entries
            for way in ((arc, arc[::-1]) if two_way else (arc,))
            for _ in range(members)
        ]
        nodes, in_matrix = tuple(self._names.values()), tuple(self.matrix_nodes)
        bare = Network(
            nodes,
            (),
            self.name,
            self._positions,
            (),
            in_matrix,
            self.matrix_unit,
            frozenset(in_matrix) - set(nodes),
            ids={str(key): name for key, name in self._names.items() if str(key) != name},
            columns=self.columns,
        )
        network = with_links(bare, listed, parallel, capacity)
        unsized = sum(each.capacity is None for each in entries) * (capacity is None)
        changes = [
            (len(self._links) - len(entries), "self-loop", "dropped"),
            (self._renamed, "node", "with a duplicate name renamed to 'name (id)'"),
            (unsized, "link", f"with no capacity given {fallback:g} Mbit/s"),
        ]
        largest = max(each.capacity or 0.0 for each in self._links) * (capacity is None)
        notes = (
            *self.notes,
            *(note + self._doubt * (not place) for place, note in enumerate(network.notes)),
            *(f"{counted(count, thing)} {how}" for count, thing, how in changes if count),
            *implausible("capacity", largest),
        )
        is_all_guessed = unsized == len(entries) and default_capacity is None and self.unused_numbers
        return replace(network, notes=notes, warnings=(self._missed_capacity(),) if is_all_guessed else ())

    def _missed_capacity(self) -> str:
        names = self.unused_numbers
        return (
            f"no link of {self.name} has a capacity, so all were given {DEFAULT_CAPACITY:g} Mbit/s, while the numbers "
            f"under {', '.join(map(repr, names))} were not used. If those are the capacities, say so: "
            + how_to_name("capacity", names[0])
        )
