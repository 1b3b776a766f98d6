"""Sections that show where the traffic went."""

from collections.abc import Iterator
from textwrap import shorten

from wanlab.reports import network_map
from wanlab.reports.causes import telling_scenarios
from wanlab.reports.findings import scenario_in_words
from wanlab.reports.parts import Section, Table, number
from wanlab.reports.results import Results
from wanlab.reports.scheme_rows import rows_by_scheme


def map_sections(results: Results) -> Iterator[Section]:
    layout, telling = network_map.layout_of(results), telling_scenarios(results)
    schemes = rows_by_scheme(results)
    views = [
        (rows, each) for rows in schemes for each in dict.fromkeys([rows.likeliest, telling[rows.label]])
    ]
    figure, axes = network_map.map_panels(layout, len(views))
    for panel, (rows, scenario) in zip(axes, views, strict=True):
        network_map.draw_loads(panel, layout, rows.links_in(scenario), rows.offered[scenario])
        network_map.draw_nodes(panel, layout)
        panel.set_title(shorten(f"{rows.label}, {scenario_in_words(rows, scenario)}", 68), fontsize=9)
    network_map.add_load_scale(figure, axes)
    whose = (
        "Measured" if "measured_offered" in schemes[0].links and schemes[0].kind == "measured" else "Modelled"
    )
    telling_too = ", and in the one that sets the scheme's PercLoss, or else in a costly failure"
    yield Section(
        "map",
        "Link loads",
        f"{whose} load in the likeliest scenario{telling_too * (len(views) > len(schemes))}. Each half of a line is "
        "the direction that leaves the node it touches. A cross marks a failed link, and purple one that is offered "
        "more than it can carry.",
        figure,
    )


def cluster_sections(results: Results) -> Iterator[Section]:
    schemes = results.summary["schemes"].items()
    clustered = {label: each for label, each in schemes if each.get("flow_by_iteration")}
    if not clustered:
        return
    layout = network_map.layout_of(results)
    figure, axes = network_map.map_panels(layout, len(clustered))
    for panel, (label, scheme) in zip(axes, clustered.items(), strict=True):
        cluster_of = {node: place for place, nodes in enumerate(scheme["clusters"]) for node in nodes}
        network_map.draw_clusters(panel, layout, cluster_of)
        panel.set_title(f"{label}: {len(scheme['clusters'])} clusters")
    rows = [[label, "; ".join(map(number, each["flow_by_iteration"]))] for label, each in clustered.items()]
    yield Section(
        "clusters",
        "Clusters",
        "Pathlets run on the coloured links, within a cluster. Dashed links cross between clusters.",
        figure,
        Table(["Scheme", "Flow added by each iteration, with nothing failed (Mbit/s)"], rows, 2),
    )
