"""How result tables tell parallel links apart, and count a bundle's members. Other networks have no such columns."""

from collections import Counter
from collections.abc import Collection, Iterable

import pandas as pd

from wanlab.topologies.network import Network
from wanlab.topologies.routes import Arc, number_of, via
from wanlab.topologies.scenarios import Member

NUMBER = "link_number"


def parallel_columns(network: Network) -> dict[str, list[int]]:
    """Per link."""
    columns = {NUMBER: list(map(number_of, network.link_index)), "members": network.member_counts.tolist()}
    return {name: own for name, own in columns.items() if max(own) > 1}


def failed_members(network: Network, failed: Collection[Arc], members: Iterable[Member]) -> list[int]:
    """Per link."""
    lost = Counter(each.arc for each in members)
    counts = zip(network.link_index, network.member_counts.tolist(), strict=True)
    return [count if arc in failed else lost[arc] for arc, count in counts]


def link_keys(links: pd.DataFrame) -> list[str]:
    """The columns that name a link."""
    return ["source", "target", *[NUMBER] * (NUMBER in links)]


def arcs_of(links: pd.DataFrame) -> list[Arc]:
    ends = list(zip(links["source"], links["target"], strict=True))
    if NUMBER not in links:
        return ends
    return [via(own, [number]) for own, number in zip(ends, links[NUMBER].fillna(1).astype(int), strict=True)]


def bundle_words(links: pd.DataFrame) -> list[str]:
    """Per row, what a map says beside a bundle that works."""
    own = links.reindex(columns=["members", "members_failed"]).fillna({"members": 1, "members_failed": 0})
    return [
        "" if count in (1, down) else f"{count - down} of {count}" if down else f"{count}×"
        for count, down in own.astype(int).to_numpy().tolist()
    ]
