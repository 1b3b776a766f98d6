"""The emulated routers of a WAN, each drawn open."""

from collections.abc import Iterator
from textwrap import shorten

import numpy as np
import pandas as pd

from wanlab.reports.figures.network_map import add_load_scale, draw_loads, draw_nodes
from wanlab.reports.figures.plotting import panels
from wanlab.reports.findings.parts import Section, View
from wanlab.reports.findings.routers import capacity_tables, router_findings, router_table, worth_tables
from wanlab.reports.reading.delivery import link_series
from wanlab.reports.reading.layout import Layout, layout_of
from wanlab.reports.reading.parallel_links import NUMBER, arcs_of, link_keys
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.routers import OWN_WIRING, capacity_rows
from wanlab.reports.reading.scheme_rows import rows_by_scheme
from wanlab.topologies.routes import cable_of
from wanlab.topologies.scenarios import NO_FAILURE

_MOST_DRAWN = 6


def router_sections(results: Results) -> Iterator[Section]:
    names, router_of = list(results.summary["routers"])[:_MOST_DRAWN], layout_of(results).router_of
    figure, axes = panels(len(names), height=3.4, columns=2)
    for panel, name in zip(axes, names, strict=True):
        when, links = _at_its_worst(results, name)
        layout, own = _opened(links, name, dict(router_of))
        draw_loads(panel, layout, own, own["load"].to_numpy())
        draw_nodes(panel, layout)
        panel.set_title(shorten(f"{name}, {when}", 68), fontsize=9, pad=12)
    add_load_scale(figure, axes)
    yield Section(
        "routers",
        "Inside the routers",
        f"Under {next(iter(results.summary['schemes']))}, each after a failure that leaves it least. Trunks end at the "
        "L1 switches, in the middle row. Traffic that cannot leave by the L1 switch that it entered goes up to an L2 "
        "switch, and down again. The explorer opens a router in any scenario.",
        figure,
        router_table(results),
    )
    for table in capacity_tables(results):
        text = (
            "The share of every traffic matrix that a router still carries between the trunks that work. Schemes see "
            "its links scaled by that. "
            "The likeliest failures are shown, and routers.csv has all. "
            "The usual wiring plugs each trunk into few L1 switches, and the optimal one sends least through L2."
        )
        yield Section("effective-capacity", "Effective capacity of the routers", text, table=table)
    for table in worth_tables(results):
        text = "Each scheme was planned again, for the same failures, with all emulated routers wired the other way."
        yield Section("wiring-worth", "What the wiring is worth", text, table=table)


def _at_its_worst(results: Results, router: str) -> tuple[str, pd.DataFrame]:
    """In words; and the first scheme's links then, with their `load`."""
    rows, scheme = capacity_rows(results), rows_by_scheme(results)[0]
    rows = rows[(rows["wiring"] == OWN_WIRING) & (rows["router"] == router)].reset_index()
    least = capacity_rows(results).groupby(["router", "scenario"])["effective_capacity"].min()[router]
    ranked = rows.assign(least=rows["scenario"].map(least), later=-rows["probability"].fillna(0))
    worst = ranked.sort_values(["effective_capacity", "least", "later"], kind="stable").iloc[0]
    when = (
        "with nothing failed"
        if worst["scenario"] in (NO_FAILURE, "start")
        else f"after “{worst['scenario']}”"
    )
    when += f": {worst['words']}"
    if pd.isna(worst["seconds"]):
        place = scheme.scenarios.index(worst["scenario"])
        return when, scheme.links_in(place).assign(load=scheme.offered[place])
    links = link_series(results)
    links = links[(links["scheme"] == scheme.label) & (links.get("point", 0) == 0)]
    end = min([links["seconds"].max() + 1e-9, *rows["seconds"][rows["seconds"] > worst["seconds"]]])
    middle = links["seconds"][links["seconds"] <= (worst["seconds"] + end) / 2].max()
    late = links[links["seconds"].between(middle, end, "left")]
    late = late.assign(load=late["measured_load"].fillna(late["model_load"]))
    means = late.groupby(link_keys(late), sort=False)[["capacity", "failed", "load"]].mean()
    return when, means.assign(failed=means["failed"].round()).reset_index()


def _opened(links: pd.DataFrame, router: str, router_of: dict[str, str]) -> tuple[Layout, pd.DataFrame]:
    """Its own links but the site's, in three rows. A neighbour that is a router too is one node."""
    switches = [switch for switch in router_of if router_of[switch] == router]
    names = {node: node[len(router) + 1 :] if node in switches else router_of[node] for node in router_of}
    ends = links[["source", "target"]]
    own = links[ends.isin(switches).any(axis=1) & ~ends.isin([router]).any(axis=1)]
    own = own.assign(**{end: own[end].map(lambda node: names.get(node, node)) for end in ends})
    own = own.assign(**{NUMBER: own.groupby(["source", "target"]).cumcount() + 1})
    inner, radix = [names[each] for each in switches], 2 * len(switches) // 3
    outer = [node for node in dict.fromkeys(own[list(ends)].to_numpy().ravel()) if node not in inner]
    places = {
        node: np.array([(place + 0.5) / len(row), 0.27 * height])
        for height, row in enumerate((outer, inner[:radix], inner[radix:]))
        for place, node in enumerate(row)
    }
    return Layout(places, tuple({cable_of(arc): arc for arc in arcs_of(own)}.values())), own


ROUTERS_VIEW = View(lambda results: results.has("routers"), worth_tables, router_sections, router_findings)
