"""Changing demands, drawn: Figure 15 of the NCFlow paper."""

from collections.abc import Iterator

import pandas as pd

from wanlab.reports.figures.palette import colour, dots, line_style
from wanlab.reports.figures.plotting import legend, panels
from wanlab.reports.findings.parts import Section, View
from wanlab.reports.findings.tracking import tracking_findings, tracking_table
from wanlab.reports.reading.results import Results


def tracking_sections(results: Results) -> Iterator[Section]:
    table, (figure, (axes,)) = results.table("tracking"), panels()
    is_measured = "measured" in table and table["measured"].notna().any()
    measured = " Marks are measured, with their 95% intervals." if is_measured else ""
    for place, (label, rows) in enumerate(table.groupby("scheme", sort=False)):
        axes.plot(rows["seconds"], 100 * rows["carried"] / rows["demand"], label=label, **line_style(place))
        axes.plot(
            rows["seconds"],
            100 * rows["instant"] / rows["demand"],
            color=colour(place),
            alpha=0.25,
            linewidth=4,
        )
        if "measured" in rows and len(own := rows.dropna(subset="measured")):
            value, low, high = (100 * own[f"measured{end}"] / own["demand"] for end in ("", "_low", "_high"))
            axes.scatter(own["seconds"], value, **dots(place))
            axes.vlines(own["seconds"], low, high, color=colour(place), linewidth=1.2)
    axes.set(xlabel="Time (s)", ylabel="Demand satisfied (%)")
    legend(axes)
    yield Section(
        "tracking",
        "Tracking changing demands",
        "Until a scheme has finished with a new matrix, its last allocation stays in force (model, with measured "
        "solving times). The pale bands show what each would carry if it took no time." + measured,
        figure,
        tracking_table(results),
    )
    if "peak_utilization" in table:
        yield _peaks(table)


def _peaks(table: pd.DataFrame) -> Section:
    figure, (axes,) = panels()
    for place, (label, rows) in enumerate(table.groupby("scheme", sort=False)):
        axes.plot(rows["seconds"], 100 * rows["peak_utilization"], label=label, **line_style(place))
        axes.plot(
            rows["seconds"],
            100 * rows["least_peak_utilization"],
            color=colour(place),
            alpha=0.25,
            linewidth=4,
        )
    axes.set(xlabel="Time (s)", ylabel="Offered to the busiest link (%)")
    legend(axes)
    return Section(
        "peak-utilization",
        "Peak utilisation",
        "What the busiest link would be offered if the whole demand took the scheme's paths, in the model. The pale "
        "bands show the least that the tunnels allow. A scheme that finds its own paths may get below that.",
        figure,
    )


TRACKING_VIEW = View(
    lambda results: results.has("tracking"),
    lambda results: [tracking_table(results)],
    tracking_sections,
    tracking_findings,
    replaces_a_lone_scenario=True,
)
