"""How result tables show emulated Clos routers: as their switches, which a map may close into one node."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from wanlab.common.words import counted
from wanlab.reports.reading.parallel_links import NUMBER, link_keys
from wanlab.reports.reading.results import Results
from wanlab.topologies.routes import Arc

OWN_WIRING = "own"
"""In routers.csv: as the experiment has it."""


def routers_of(nodes: pd.DataFrame) -> dict[str, str]:
    """By switch."""
    own = nodes.dropna(subset="router") if "router" in nodes else pd.DataFrame(columns=["node", "router"])
    return dict(zip(own["node"], own["router"], strict=True))


def closed_arcs(arcs: Iterable[Arc], router_of: Mapping[str, str]) -> list[Arc]:
    """All trunks between two nodes are one."""
    ends = ((arc, (router_of.get(arc[0], arc[0]), router_of.get(arc[1], arc[1]))) for arc in arcs)
    return list(dict.fromkeys(arc if own == tuple(arc) else own for arc, own in ends if own[0] != own[1]))


def closed_links(
    links: pd.DataFrame, router_of: Mapping[str, str], within: Sequence[str] = ()
) -> pd.DataFrame:
    """The same for rows of links, among those alike `within` these columns. Loads and capacities add up."""
    if not router_of:
        return links
    in_trunk = links["source"].isin(router_of) | links["target"].isin(router_of)
    rows = links.assign(
        **{end: links[end].replace(router_of) for end in ("source", "target")},
        **({NUMBER: links[NUMBER].where(~in_trunk, 1)} if NUMBER in links else {}),
    )
    groups = rows[rows["source"] != rows["target"]].groupby(
        [*within, *link_keys(rows)], sort=False, dropna=False
    )
    added = groups[[each for each in rows if each == "capacity" or str(each).endswith("load")]].sum(
        min_count=1
    )
    least = groups[[each for each in ("failed", "members", "members_failed") if each in rows]].min()
    return added.join(least).reset_index()


def capacity_rows(results: Results) -> pd.DataFrame:
    """Of routers.csv; at a sweep's first point. Each is also given in `words`."""
    rows = results.table("routers")
    rows = rows[rows["point"] == 0] if "point" in rows else rows
    down = rows["trunks_down"].map(lambda count: f", with {counted(count, 'trunk')} down" * bool(count))
    return rows.assign(words=rows["effective_capacity"].map("{:.0%}".format) + down)
