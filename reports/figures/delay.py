"""One-way delay, drawn."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from wanlab.reports.figures.palette import colour, dots, line_style
from wanlab.reports.figures.plotting import draw_distribution, legend, panels
from wanlab.reports.findings.overview import delay_table, has_delays
from wanlab.reports.findings.parts import Section
from wanlab.reports.reading.results import Results


def delay_sections(results: Results) -> Iterator[Section]:
    if not has_delays(results):
        return
    flows = results.table("flows").dropna(subset=["model_delay_ms", "measured_delay_ms"], how="all")
    is_measured = flows["measured_delay_ms"].notna().any()
    means = {
        label: [own for own in each["delay_ms"].values() if own.get("interval") and own["model"] is not None]
        for label, each in results.summary["schemes"].items()
    }
    figure, axes = panels(1 + is_measured)
    for place, (label, own) in enumerate(flows.groupby("scheme", sort=False)):
        shown = own["measured_delay_p99_ms" if is_measured else "model_delay_ms"].dropna().round(1)
        if len(shown):
            draw_distribution(axes[0], shown, label=label, **line_style(place))
        if is_measured:
            points = own[["model_delay_ms", "measured_delay_ms"]].round(1).drop_duplicates().to_numpy()
            axes[1].scatter(*points.T, **dots(place))
            _draw_means(axes[1], means[label], colour(place))
    axes[0].set(
        xlabel="99th percentile of the delay, measured (ms)" if is_measured else "Delay of the paths (ms)",
        ylabel="Flows at or below (%)",
    )
    legend(axes[0])
    if is_measured:
        equal = np.linspace(0, flows["model_delay_ms"].max(), 200)  # a curve, if the axis is not linear
        axes[1].plot(equal, equal, color="#999999", linewidth=0.8, zorder=0)
        axes[1].set(xlabel="Delay of the paths (ms)", ylabel="Mean delay, measured (ms)")
        if flows["measured_delay_p99_ms"].max() > 20 * flows["model_delay_ms"].max():
            axes[0].set_xscale("symlog", linthresh=10)
            axes[1].set_yscale("symlog", linthresh=10)
            for axis in (axes[0].xaxis, axes[1].yaxis):
                axis.set_major_formatter("{x:,.0f}")
        axes[0].set_xlim(left=0)
        axes[1].set(xlim=(0, None), ylim=(0, None))
    yield Section(
        "delay",
        "Delay",
        "One way. The model adds up the links' delays along each flow's paths, and knows nothing of queues. "
        "For TCP, the measurement runs from the application's write to its arrival in order. "
        "The figure has every scenario, and the table the likeliest."
        + (" Solid dots are the table's means, with their 95% intervals." if any(means.values()) else ""),
        figure,
        delay_table(results),
    )


def _draw_means(axes: Axes, means: list[dict[str, Any]], shade: str) -> None:
    for own in means:
        axes.plot([own["model"]] * 2, own["interval"], color=shade, marker="_", markersize=9, linewidth=1.2)
        axes.plot(own["model"], own["measured"], "o", color=shade, markersize=4)
