"""Several circuits between two nodes: as a bundle, as separate links, or merged."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias, get_args

from wanlab.common.errors import InputError, unknown
from wanlab.common.words import counted
from wanlab.topologies.network import PLAIN, Circuit, Link, LinkTraits, Network
from wanlab.topologies.routes import Arc

Parallel: TypeAlias = Literal["bundle", "separate", "merged"]
MOST_MEMBERS = 64
_ENDINGS = {
    "bundle": "taken as a bundle{summed}: it is one next hop, whose members fail one by one (see the key 'parallel')",
    "merged": "merged{summed}: they fail together",
    "separate": "kept separate: each is routed, and fails, by itself",
    "metrics": "kept separate, since their metrics differ: each is routed, and fails, by itself",
}


class Listed(NamedTuple):
    """One direction of one circuit, as a file has it."""

    link: Link
    traits: LinkTraits = PLAIN
    circuit: Circuit = Circuit()
    is_routed: bool = False
    """Whether the file makes it a next hop of its own."""


def checked_parallel(word: str) -> Parallel:
    for known in get_args(Parallel):
        if word.strip().lower() == known:
            return known
    raise unknown("kind of parallel links", word, get_args(Parallel))


def with_links(
    network: Network, listed: Iterable[Listed], parallel: Parallel | None, capacity: float | None = None
) -> Network:
    """In place of those that it has. `capacity` goes to each link that is routed."""
    by_ends: dict[Arc, list[Listed]] = {}
    for each in listed:
        by_ends.setdefault(each.link.arc, []).append(each)
    first, later, kinds = [], [], dict[frozenset[str], tuple[str, int]]()
    for ends, own in by_ends.items():
        back = by_ends.get((ends[1], ends[0]), [])
        kind = parallel or _usual_kind(own, back)
        kinds[frozenset(ends)] = kind, max(len(own), len(back)) - 1
        links: list[tuple[Link, LinkTraits, tuple[Circuit, ...]]]
        if kind in ("separate", "metrics") or len(own) == 1:
            links = [(e.link.numbered(n), e.traits, (e.circuit,)) for n, e in enumerate(own, start=1)]
        else:
            links = [_as_one(own, kind == "bundle")]
        first.append(links[0])
        later += links[1:]  # last, so that they move no other link's port
    links = [*first, *later]
    notes = [
        f"there are parallel links between {counted(count, 'pair')} of nodes, "
        + ending.format(summed=", capacities summed" * (capacity is None))
        for kind, ending in _ENDINGS.items()
        if (count := sum(extra > 0 for own, extra in kinds.values() if own == kind))
    ]
    notes += [
        f"the parallel links of {counted(len(unlike), 'pair')} take the delay, queue and loss "
        "of the quickest among them"
        for unlike in [_of_unlike_traits(by_ends, kinds)]
        if unlike
    ]
    return replace(
        network,
        links=tuple(link if capacity is None else link._replace(capacity=capacity) for link, _, _ in links),
        traits={link.arc: traits for link, traits, _ in links if traits != PLAIN},
        circuits={link.arc: own for link, _, own in links if own != (Circuit(),)},
        notes=(*network.notes, *notes),
    )


def divided(network: Network, counts: Mapping[frozenset[str], int], are_routed: bool) -> Network:
    """The links between these pairs of nodes, each as so many equal members. Parallel ones stay as they are."""
    whole = {
        frozenset(arc)
        for arc, count in zip(network.link_index, network.member_counts, strict=True)
        if count > 1 or arc in network.parallels
    }
    links, later, traits, circuits = [], [], dict(network.traits), dict(network.circuits)
    for link, own in zip(network.links, network.link_traits, strict=True):
        count = 1 if frozenset(link.arc) in whole else counts.get(frozenset(link.arc), 1)
        circuit = network.circuits_of(link.arc)[0]
        if count > 1 and are_routed:
            link = link._replace(capacity=link.capacity / count)
            later += (parts := [link.numbered(number) for number in range(2, count + 1)])
            traits |= {each.arc: own for each in parts if own != PLAIN}
            circuits |= {each.arc: (circuit,) for each in parts}
        elif count > 1:
            circuits[link.arc] = (circuit._replace(share=1 / count),) * count
        links.append(link)
    kind = "separate links" if are_routed else "the members of a bundle"
    changes = [
        (
            sum(count > 1 for pair, count in counts.items() if pair not in whole),
            "link",
            f"divided into {kind}",
        ),
        (len(whole & counts.keys()), "pair", "of nodes with parallel links already, which are not divided"),
    ]
    notes = (*network.notes, *(f"{counted(count, thing)} {how}" for count, thing, how in changes if count))
    return replace(network, links=(*links, *later), traits=traits, circuits=circuits, notes=notes)


def checked_members(count: float) -> int:
    if count not in range(1, MOST_MEMBERS + 1):
        raise InputError(f"a link has from 1 to {MOST_MEMBERS} members, not {count:g}")
    return int(count)


def _usual_kind(*ways: Sequence[Listed]) -> str:
    if any(each.is_routed for own in ways for each in own):
        return "separate"
    return "metrics" if any(len({each.link.weight for each in own}) > 1 for own in ways) else "bundle"


def _as_one(own: Sequence[Listed], is_bundle: bool) -> tuple[Link, LinkTraits, tuple[Circuit, ...]]:
    total = sum(each.link.capacity for each in own)
    link = own[0].link._replace(capacity=total, weight=min(each.link.weight for each in own))
    quickest = min((each.traits for each in own), key=lambda traits: traits.delay)
    if is_bundle:
        shares = (each.link.capacity / total if total else 1 / len(own) for each in own)
        return link, quickest, tuple(e.circuit._replace(share=s) for e, s in zip(own, shares, strict=True))
    worst = max((each.circuit.outage for each in own if each.circuit.outage is not None), default=None)
    groups = dict.fromkeys(group for each in own for group in each.circuit.groups)
    return link, quickest, (Circuit(1.0, worst, tuple(groups)),)


def _of_unlike_traits(
    by_ends: Mapping[Arc, Sequence[Listed]], kinds: Mapping[frozenset[str], tuple[str, int]]
) -> set[frozenset[str]]:
    return {
        frozenset(ends)
        for ends, own in by_ends.items()
        if len({each.traits for each in own}) > 1 and kinds[frozenset(ends)][0] in ("bundle", "merged")
    }
