"""A sweep, drawn. The first scheme is the baseline."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from wanlab.reports.figures.palette import MARKERS, colour, line_style, marked_line_style
from wanlab.reports.figures.plotting import draw_distribution, legend, log_axis, panels
from wanlab.reports.figures.rule_use import normalized_sections, rule_sections
from wanlab.reports.findings.parts import Section, View
from wanlab.reports.findings.sweeps import against_baseline, delivered_tables, sweep_findings, sweep_table
from wanlab.reports.reading.results import Results

QUANTITIES = {
    "share_of_unlimited": "Modelled flow, relative to unlimited tables",
    "performance_ratio": "Performance ratio",
    "lsas": "Extra LSAs",
    "decision_seconds": "Seconds to decide",
    "satisfied": "Demand carried, model (%)",
    "relative_flow": "Modelled flow, relative to the baseline",
    "allocate_seconds": "Seconds to allocate",
}
"""What is drawn against each swept key, where a scheme reports it."""
_SHARED = ("satisfied", "relative_flow", "allocate_seconds")


def sweep_sections(results: Results) -> Iterator[Section]:
    sweep, swept = against_baseline(results), results.summary["experiment"]["sweep"]
    baseline = sweep["scheme"].iloc[0]
    for table in delivered_tables(results):
        text = "The share of the demand that arrived in the likeliest scenario, at each scheme's worst and best point."
        yield Section("delivered", "Demand delivered", text, table=table)
    yield Section(
        "sweep",
        "The sweep",
        f"Every combination of {', '.join(f'{key} ({len(values)})' for key, values in swept.items())}. "
        f"Modelled flow and speed are relative to {baseline}, with nothing failed. sweep.csv has every point.",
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
    flow.set(xlabel=f"Modelled flow relative to {baseline}", ylabel="Points at or below (%)")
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
    shares = _shares(sweep)
    own = [column for column in QUANTITIES if column in sweep and column not in _SHARED]
    varied = [column for column in _SHARED if sweep[column].round(4).nunique() > 1] or ["satisfied"]
    modelled = {column: QUANTITIES[column] for column in [*own, *varied]}
    is_measured = "delivered" in shares
    if is_measured:
        modelled.pop("satisfied", None)  # the first panel has it
    shown = shares | modelled if is_measured else modelled | shares
    figure, axes = panels(len(shown), height=3.2, columns=2 if len(shown) == 4 else 3)
    numeric = pd.api.types.is_numeric_dtype(sweep[key])
    column = (
        "network" if not numeric and key.startswith("topology") and sweep["network"].nunique() > 1 else key
    )
    names = list(sweep[column].unique())
    for panel, (quantity, title) in zip(axes, shown.items(), strict=True):
        for place, (label, rows) in enumerate(sweep.groupby("scheme", sort=False)):
            means = rows.groupby(column, sort=numeric).mean(numeric_only=True)
            style = marked_line_style(place) | {"label": label}
            style["linestyle"] = style["linestyle"] if numeric else ""
            places = means.index if numeric else [names.index(each) for each in means.index]
            if quantity in shares:
                _draw_share(panel, places, means, quantity, style)
            else:
                panel.plot(places, means[quantity], **style)
        panel.set(xlabel=key, ylabel=title)
        if not numeric:
            panel.set_xticks(range(len(names)), [str(each)[-24:] for each in names], rotation=25, ha="right")
            panel.set_xlim(-0.5, len(names) - 0.5)
        elif min(names) > 0 and max(names) >= 16 * min(names):
            log_axis(panel, "x", 2 if max(names) <= 256 else 10)
    legend(axes[0])
    text = "Each mark is the mean over the other swept keys."
    if is_measured:
        text += " Where a share is measured, the pale marks are the model."
    if sweep["delivered.interval.low"].notna().any():
        text += " Upright lines join the mean ends of the 95% intervals."
    return Section(name, f"Against {key}", text, figure)


def _shares(sweep: pd.DataFrame) -> dict[str, str]:
    """The figures that have a `.model` and may have a `.measured`, each with its axis's title."""
    found = {"delivered": "Demand delivered (%)"} if sweep["delivered.measured"].notna().any() else {}
    for column in sweep if sweep["scenarios"].max() > 1 else ():
        figure, _, kind = column.rpartition(".")
        if figure.startswith("perc_loss.") and kind in ("model", "measured"):
            whose = "" if f"{figure}.measured" in sweep else ", model"
            found[figure] = f"PercLoss {figure.removeprefix('perc_loss.')}{whose} (%)"
    return found


def _draw_share(axes: Axes, places: Any, means: pd.DataFrame, figure: str, style: dict[str, Any]) -> None:
    columns = [f"{figure}.{each}" for each in ("model", "measured", "interval.low", "interval.high")]
    model, measured, low, high = 100 * means.reindex(columns=columns).to_numpy().T
    if pd.isna(measured).all():
        axes.plot(places, model, **style)
        return
    axes.plot(places, measured, **style)
    axes.plot(places, model, alpha=0.3, **{key: own for key, own in style.items() if key != "label"})
    axes.vlines(places, low, high, color=style["color"], linewidth=1.2)


SWEEP_VIEW = View(
    lambda results: results.has("sweep"),
    lambda results: [*delivered_tables(results), sweep_table(results)],
    sweep_sections,
    sweep_findings,
    stands_alone=True,
)
