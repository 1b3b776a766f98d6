"""Sections on the schemes as a whole, and on where their traffic went."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wanlab.reports import network_map
from wanlab.reports.parts import Section, Table, number, panels, percent
from wanlab.reports.results import Results

_MAX_SCENARIO_ROWS = 25


def scheme_table(summary: dict[str, Any]) -> Table:
    """The short table, for the page and the terminal."""
    classes, kinds = summary["classes"], ["model"] if summary["model_only"] else ["model", "measured"]
    losses = [(name, kind) for name in classes for kind in kinds]
    headings = [f"PercLoss{f' {name}' if len(classes) > 1 else ''}, {kind}" for name, kind in losses]
    rows = [
        [
            label,
            number(scheme["total_flow"]),
            percent(scheme["max_utilization"], 1),
            f"{scheme['rules_total']:,}",
            *(percent(scheme["perc_loss"][name][kind]) for name, kind in losses),
        ]
        for label, scheme in summary["schemes"].items()
    ]
    return Table(["Scheme", "Total flow", "Busiest link", "Rules", *headings], rows)


def scheme_sections(results: Results) -> Iterator[Section]:
    summary = results.summary
    network = summary["network"]
    targets = ", ".join(
        f"β = {each['beta']:g}" + (f" for {name}" if len(summary["classes"]) > 1 else "")
        for name, each in summary["classes"].items()
    )
    yield Section(
        "schemes",
        "Schemes",
        f"{network['name']}: {network['nodes']} nodes, {network['links']} links, {network['flows']:,} flows asking "
        f"{number(network['total_demand'])} Mbit/s, in {network['scenarios']:,} scenario(s), covering "
        f"{percent(network['covered_probability'], 4)} of the time. Total flow, busiest link and rules are with "
        f"nothing failed. PercLoss is the worst flow's loss at the percentile {targets}.",
        table=scheme_table(summary),
    )


def bound_sections(results: Results) -> Iterator[Section]:
    schemes = {label: each for label, each in results.summary["schemes"].items() if each.get("upper_bound")}
    if not schemes:
        return
    flows, bounds = (
        np.array([each[key] for each in schemes.values()]) for key in ("total_flow", "upper_bound")
    )
    gaps = (1 - flows / bounds).clip(0)
    figure, (panel,) = panels(1, height=1.2 + 0.35 * len(schemes))
    panel.barh(list(schemes), bounds, color="lightgrey", label="proven bound")
    panel.bar_label(
        panel.barh(list(schemes), flows, label="carried"),
        [f"gap {percent(gap)}" for gap in gaps],
        label_type="center",
        color="white",
    )
    panel.invert_yaxis()
    panel.set_xlabel("Total flow, Mbit/s")
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1))
    rows = [
        [label, number(flow), number(bound), percent(gap)]
        for label, flow, bound, gap in zip(schemes, flows, bounds, gaps, strict=True)
    ]
    yield Section(
        "bounds",
        "How near the most that can be carried",
        "With nothing failed, no routing over any paths carries more than the bound, which link prices prove. The gap "
        "is the most that a scheme gives up, to its tunnels, its tables, its protection or its speed.",
        figure,
        Table(["Scheme", "Total flow", "Upper bound", "Gap"], rows),
    )


def map_sections(results: Results) -> Iterator[Section]:
    links, totals = results.table("links"), scenario_totals(results)
    links = links[links["repeat"] == 1]
    places = network_map.lay_out(results.table("nodes"), links.drop_duplicates(["source", "target"]))
    likeliest = totals.loc[totals["probability"].idxmax(), "scenario"]
    with_failure = totals[totals["scenario"] != likeliest]
    shown = [likeliest]
    if len(with_failure):
        shown.append(with_failure.groupby("scenario", sort=False)["model_lost"].sum().idxmax())
    views = [(label, scenario) for label in results.summary["schemes"] for scenario in shown]
    figure, axes = panels(len(views), height=3.6 if len(views) > 1 else 5, columns=2)
    kind = "model" if results.summary["model_only"] else "measured"
    for panel, (label, scenario) in zip(axes, views, strict=True):
        own = links[(links["scheme"] == label) & (links["scenario"] == scenario)]
        network_map.draw_loads(panel, places, own, f"{kind}_load")
        network_map.draw_nodes(panel, places)
        panel.set_title(
            f"{label}, failure: {scenario if len(scenario) < 50 else scenario[:49] + '…'}", fontsize=10
        )
    network_map.add_load_scale(figure, axes)
    yield Section(
        "map",
        "Link loads",
        f"{'Modelled' if kind == 'model' else 'Measured'} load in the likeliest scenario"
        f"{', and in the one that loses most' if len(shown) > 1 else ''}. Each half of a line is the direction "
        "that leaves the node it touches. A cross marks a failed link.",
        figure,
    )


def cluster_sections(results: Results) -> Iterator[Section]:
    schemes = results.summary["schemes"].items()
    clustered = {label: each for label, each in schemes if each.get("flow_by_iteration")}
    if not clustered:
        return
    links = results.table("links").drop_duplicates(["source", "target"])
    places = network_map.lay_out(results.table("nodes"), links)
    figure, axes = panels(len(clustered), height=4.6, columns=2)
    for panel, (label, scheme) in zip(axes, clustered.items(), strict=True):
        cluster_of = {node: place for place, nodes in enumerate(scheme["clusters"]) for node in nodes}
        network_map.draw_clusters(panel, places, links, cluster_of)
        panel.set_title(f"{label}: {len(scheme['clusters'])} clusters")
    rows = [[label, ", ".join(map(number, each["flow_by_iteration"]))] for label, each in clustered.items()]
    yield Section(
        "clusters",
        "Clusters",
        "Pathlets run on the coloured links, within a cluster. Dashed links cross between clusters.",
        figure,
        Table(["Scheme", "Flow added by each iteration, with nothing failed"], rows, 2),
    )


def scenario_totals(results: Results) -> pd.DataFrame:
    """Per scheme and scenario, the shares of all demand that were held back and dropped."""
    flows = results.table("flows")
    held_back = flows["demand"] - flows["offered"]
    parts = flows[["scheme", "scenario", "probability", "demand"]].assign(
        held_back=held_back,
        model_lost=flows["demand"] * flows["model_loss"],
        model_dropped=(flows["demand"] * flows["model_loss"] - held_back).clip(lower=0),
        measured_dropped=(flows["demand"] * flows["measured_loss"] - held_back).clip(lower=0),
    )
    totals = parts.groupby(["scheme", "scenario", "probability"], sort=False).sum(min_count=1)
    return totals.div(totals["demand"], axis=0).fillna({"model_lost": 0}).reset_index()


def scenario_sections(results: Results) -> Iterator[Section]:
    totals = scenario_totals(results)
    worst = totals.sort_values("model_lost", ascending=False, kind="stable").head(_MAX_SCENARIO_ROWS)
    rows = [
        [
            row.scheme,
            row.scenario,
            f"{row.probability:.3g}",
            *map(percent, (row.held_back, row.model_dropped, row.measured_dropped)),
        ]
        for row in worst.itertuples()
    ]
    yield Section(
        "scenarios",
        "Traffic held back and dropped",
        "Shares of all demand. Traffic that was held back was never sent, because the scheme did not admit it; dropped "
        "traffic was sent and did not arrive."
        + (f" These are the {len(worst)} worst of {len(totals):,}." if len(totals) > len(worst) else ""),
        table=Table(
            ["Scheme", "Failure", "Probability", "Held back", "Dropped, model", "Dropped, measured"], rows, 2
        ),
    )
