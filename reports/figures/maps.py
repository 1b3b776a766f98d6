"""Sections that show where the traffic went."""

from collections.abc import Iterator
from textwrap import shorten

from wanlab.common.cells import Table
from wanlab.reports.figures.network_map import (
    add_load_scale,
    draw_clusters,
    draw_loads,
    draw_nodes,
    map_panels,
)
from wanlab.reports.findings.parts import Section
from wanlab.reports.findings.words import number, scenario_in_words
from wanlab.reports.reading.causes import telling_scenarios
from wanlab.reports.reading.layout import layout_of
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.routers import closed_links
from wanlab.reports.reading.scheme_rows import rows_by_scheme

_BUNDLES = " On a bundle, 2× counts its members, and “1 of 2” those that still work."


def map_sections(results: Results) -> Iterator[Section]:
    layout, router_of, telling = (
        layout_of(results).closed,
        layout_of(results).router_of,
        telling_scenarios(results),
    )
    schemes = rows_by_scheme(results)
    views = [
        (rows, each) for rows in schemes for each in dict.fromkeys([rows.likeliest, telling[rows.label]])
    ]
    figure, axes = map_panels(layout, len(views))
    for panel, (rows, scenario) in zip(axes, views, strict=True):
        links = closed_links(rows.links_in(scenario).assign(load=rows.offered[scenario]), router_of)
        draw_loads(panel, layout, links, links["load"].to_numpy())
        draw_nodes(panel, layout)
        panel.set_title(shorten(f"{rows.label}, {scenario_in_words(rows, scenario)}", 68), fontsize=9)
    add_load_scale(figure, axes)
    whose = "Measured" if schemes[0].kind == "measured" else "Modelled"
    telling_too = ""
    if len(views) > len(schemes):
        telling_too = ", and in the one that sets the scheme's PercLoss, or else in a costly failure"
    yield Section(
        "map",
        "Link loads",
        f"{whose} load in the likeliest scenario{telling_too}. Each half of a line is "
        "the direction that leaves the node it touches. A cross marks a failed link, and purple one that is offered "
        "more than it can carry." + _BUNDLES * ("members" in results.table("links")),
        figure,
    )


def cluster_sections(results: Results) -> Iterator[Section]:
    schemes = results.summary["schemes"].items()
    clustered = {label: each for label, each in schemes if each.get("flow_by_iteration")}
    if not clustered:
        return
    layout = layout_of(results).closed
    figure, axes = map_panels(layout, len(clustered))
    for panel, (label, scheme) in zip(axes, clustered.items(), strict=True):
        cluster_of = {node: place for place, nodes in enumerate(scheme["clusters"]) for node in nodes}
        draw_clusters(panel, layout, cluster_of)
        panel.set_title(f"{label}: {len(scheme['clusters'])} clusters")
    rows = [[label, "; ".join(map(number, each["flow_by_iteration"]))] for label, each in clustered.items()]
    yield Section(
        "clusters",
        "Clusters",
        "Pathlets run on the coloured links, within a cluster. Dashed links cross between clusters.",
        figure,
        Table(["Scheme", "Flow added by each iteration, with nothing failed (Mbit/s)"], rows, 2),
    )
