"""Sections for a sweep. The first scheme is the baseline."""

from collections.abc import Iterator

import pandas as pd

from wanlab.reports.losses import draw_distribution
from wanlab.reports.parts import (
    MARKERS,
    Finding,
    Section,
    Table,
    View,
    colour,
    legend,
    line_style,
    log_axis,
    marked_line_style,
    number,
    panels,
    percent,
)
from wanlab.reports.results import Results
from wanlab.reports.rule_use import normalized_sections, rule_sections

QUANTITIES = {
    "share_of_unlimited": "Flow, of unlimited tables'",
    "performance_ratio": "Performance ratio",
    "lsas": "Extra LSAs",
    "decision_seconds": "Seconds to decide",
    "satisfied": "Demand carried (%)",
    "relative_flow": "Flow, of the baseline's",
    "allocate_seconds": "Seconds to allocate",
}
"""What is drawn against each swept key, where a scheme reports it."""
_SHARED = ("satisfied", "relative_flow", "allocate_seconds")


def _compared(results: Results) -> pd.DataFrame:
    sweep = results.table("sweep")
    baseline = sweep.groupby("point")[["total_flow", "allocate_seconds"]].transform("first")
    return sweep.assign(
        satisfied=100 * sweep["total_flow"] / sweep["total_demand"],
        relative_flow=sweep["total_flow"] / baseline["total_flow"],
        speedup=baseline["allocate_seconds"] / sweep["allocate_seconds"],
    )


def sweep_table(results: Results) -> Table:
    rows = [
        [
            str(label),
            str(len(own)),
            percent(own["relative_flow"].median()),
            percent(own["relative_flow"].min()),
            number(own["speedup"].median()),
            number(own["rules_total"].median()),
        ]
        for label, own in _compared(results).groupby("scheme", sort=False)
    ]
    return Table(
        [
            "Scheme",
            "Points",
            "Relative flow, median",
            "Relative flow, least",
            "Speed-up, median",
            "Rules, median",
        ],
        rows,
    )


def sweep_findings(results: Results) -> Iterator[Finding]:
    schemes = list(_compared(results).groupby("scheme", sort=False))
    for place, (label, own) in enumerate(schemes):
        if "performance_ratio" in own and own["performance_ratio"].notna().any():
            yield Finding(
                f"{label} has a median performance ratio of {number(own['performance_ratio'].median())}, where 1 is "
                f"the best that any routing could do, and needs {number(own['lsas'].median())} LSAs."
            )
        elif place:
            speedup, flow = own["speedup"].median(), own["relative_flow"]
            yield Finding(
                f"{label} carries a median of {percent(flow.median(), 1)} of {schemes[0][0]}'s flow, in "
                f"{1 / speedup:.2g} times its time.",
                f"Its flow runs from {percent(flow.min(), 1)} to {percent(flow.max(), 1)}.",
            )
        else:
            yield Finding(
                f"Over {len(own):,} points, {label} carries {own['satisfied'].min():.1f} to "
                f"{own['satisfied'].max():.1f}% of the demand."
            )


def sweep_sections(results: Results) -> Iterator[Section]:
    sweep, swept = _compared(results), results.summary["experiment"]["sweep"]
    baseline = sweep["scheme"].iloc[0]
    yield Section(
        "sweep",
        "The sweep",
        f"Every combination of {', '.join(f'{key} ({len(values)})' for key, values in swept.items())}. "
        f"Flow and speed are relative to {baseline}, with nothing failed. sweep.csv has every point.",
        table=sweep_table(results),
    )
    if sweep["scheme"].nunique() > 1:
        yield _trade_off(sweep, baseline)
    if sweep["network"].nunique() > 1:
        yield _rules(sweep)
    for place, (key, values) in enumerate(swept.items()):
        if len(values) > 1 and not key.endswith("seed"):
            yield _against(sweep, key, f"sweep-{place + 1}")
    yield from normalized_sections(results)
    yield from rule_sections(results)


def _trade_off(sweep: pd.DataFrame, baseline: str) -> Section:
    figure, (flow, speed) = panels(2)
    for place, (label, own) in enumerate(sweep.groupby("scheme", sort=False)):
        if place:
            draw_distribution(flow, own["relative_flow"].fillna(1), label=label, **line_style(place))
            draw_distribution(speed, own["speedup"], **line_style(place))
    flow.set(xlabel=f"Total flow relative to {baseline}", ylabel="Points at or below (%)")
    speed.set(xlabel=f"Times faster than {baseline}")
    log_axis(speed, "x")
    for panel in (flow, speed):
        panel.axvline(1, color="#999999", linewidth=0.8)
    legend(flow)
    return Section(
        "flow-and-speed",
        "Flow against speed",
        "Further right is better. Times are wall clock, model building included.",
        figure,
    )


def _rules(sweep: pd.DataFrame) -> Section:
    figure, axes = panels(2)
    for panel, column, name in zip(
        axes, ("rules_total", "rules_max"), ("on all switches", "on the fullest switch"), strict=True
    ):
        for place, (label, own) in enumerate(sweep.groupby("scheme", sort=False)):
            by_network = own.groupby("network")[["nodes", column]].median()
            panel.scatter(
                by_network["nodes"],
                by_network[column],
                label=label,
                color=colour(place),
                marker=MARKERS[place % len(MARKERS)],
            )
        panel.set(xlabel="Nodes", ylabel=f"Rules {name}")
        if sweep[column].max() > 10 * sweep[column].min():
            log_axis(panel, "y")
        panel.locator_params(axis="x", integer=True)
    legend(axes[0])
    return Section("rules", "Forwarding rules", "A mark for each network and scheme.", figure)


def _against(sweep: pd.DataFrame, key: str, name: str) -> Section:
    losses = {
        c: f"PercLoss {c.split('.', 1)[1]}"
        for c in sweep
        if c.startswith("perc_loss.") and sweep["scenarios"].max() > 1
    }
    own = [column for column in QUANTITIES if column in sweep and column not in _SHARED]
    varied = [column for column in _SHARED if sweep[column].round(4).nunique() > 1] or ["satisfied"]
    shown = {column: QUANTITIES[column] for column in [*own, *varied]} | losses
    figure, axes = panels(len(shown), height=3.2, columns=2 if len(shown) == 4 else 3)
    numeric = pd.api.types.is_numeric_dtype(sweep[key])
    column = (
        "network" if not numeric and key.startswith("topology") and sweep["network"].nunique() > 1 else key
    )
    names = list(sweep[column].unique())
    for panel, (quantity, title) in zip(axes, shown.items(), strict=True):
        for place, (label, rows) in enumerate(sweep.groupby("scheme", sort=False)):
            means = rows.groupby(column, sort=numeric)[quantity].mean()
            style = marked_line_style(place)
            style["linestyle"] = style["linestyle"] if numeric else ""
            places = means.index if numeric else [names.index(each) for each in means.index]
            panel.plot(places, means, label=label, **style)
        panel.set(xlabel=key, ylabel=title)
        if not numeric:
            panel.set_xticks(range(len(names)), [str(each)[-24:] for each in names], rotation=25, ha="right")
            panel.set_xlim(-0.5, len(names) - 0.5)
        elif min(names) > 0 and max(names) >= 16 * min(names):
            log_axis(panel, "x", 2 if max(names) <= 256 else 10)
    legend(axes[0])
    return Section(name, f"Against {key}", "Each mark is the mean over the other swept keys.", figure)


SWEEP_VIEW = View(
    lambda results: results.has("sweep"),
    lambda results: [sweep_table(results)],
    sweep_sections,
    sweep_findings,
    stands_alone=True,
)
