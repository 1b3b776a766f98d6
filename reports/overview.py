"""Sections on the schemes as a whole, and on where their traffic went."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wanlab.reports.causes import NO_LOSS
from wanlab.reports.parts import Section, Table, legend, number, panels, percent
from wanlab.reports.results import Results

_MAX_SCENARIO_ROWS = 15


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
            number(scheme["rules_total"]),
            *(percent(scheme["perc_loss"][name][kind]) for name, kind in losses),
        ]
        for label, scheme in summary["schemes"].items()
    ]
    return Table(["Scheme", "Total flow, Mbit/s", "Busiest link", "Rules", *headings], rows)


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
        panel.barh(list(schemes), flows, color="#5b6873", label="carried"),
        [f"gap {percent(gap)}" for gap in gaps],
        label_type="center",
        color="white",
    )
    panel.invert_yaxis()
    panel.set_xlabel("Total flow (Mbit/s)")
    panel.grid(axis="y", visible=False)
    panel.xaxis.set_major_formatter(lambda value, _: number(value))
    legend(panel)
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
        Table(["Scheme", "Total flow (Mbit/s)", "Upper bound (Mbit/s)", "Gap"], rows),
    )


def scenario_totals(results: Results) -> pd.DataFrame:
    """Per scheme and scenario, the shares of all demand that were held back and dropped."""
    flows = results.table("flows")
    held_back = flows["demand"] - flows["offered"]
    parts = flows[["scheme", "scenario", "probability", "demand"]].assign(
        held_back=held_back,
        model_dropped=(flows["demand"] * flows["model_loss"] - held_back).clip(lower=0),
        measured_dropped=(flows["demand"] * flows["measured_loss"] - held_back).clip(lower=0),
    )
    totals = parts.groupby(["scheme", "scenario", "probability"], sort=False).sum(min_count=1)
    return totals.div(totals["demand"], axis=0).reset_index()


def scenario_sections(results: Results) -> Iterator[Section]:
    totals, kinds = (
        scenario_totals(results),
        ["model"] if results.summary["model_only"] else ["model", "measured"],
    )
    lost = totals["held_back"] + totals["measured_dropped"].fillna(totals["model_dropped"])
    worst = totals.loc[(lost * totals["probability"])[lost > NO_LOSS].nlargest(_MAX_SCENARIO_ROWS).index]
    if not len(worst):
        return
    rows = [
        [
            row.scheme,
            row.scenario,
            f"{row.probability:.3g}",
            percent(row.held_back),
            *(percent(getattr(row, f"{kind}_dropped")) for kind in kinds),
        ]
        for row in worst.itertuples()
    ]
    yield Section(
        "scenarios",
        "Traffic held back and dropped",
        "Shares of all demand. Traffic that was held back was never sent, because the scheme did not admit it; dropped "
        "traffic was sent and did not arrive."
        + f" The {_MAX_SCENARIO_ROWS} that are expected to cost most are shown."
        * (len(worst) == _MAX_SCENARIO_ROWS),
        table=Table(
            ["Scheme", "Failure", "Probability", "Held back", *(f"Dropped, {kind}" for kind in kinds)],
            rows,
            2,
        ),
    )
