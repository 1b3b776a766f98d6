"""The section on one-way delay."""

from collections.abc import Iterator

import numpy as np

from wanlab.reports.losses import draw_distribution
from wanlab.reports.parts import Section, Table, dots, legend, line_style, number, panels
from wanlab.reports.results import Results


def has_delays(results: Results) -> bool:
    flows = results.table("flows")
    return "model_delay_ms" in flows and bool(flows["model_delay_ms"].max() > 0)


def delay_table(results: Results) -> Table:
    kinds = {"model": "model"} | (
        {} if results.summary["model_only"] else {"measured": "mean", "measured_p99": "p99"}
    )
    rows = [
        [label, name, *(number(own[kind]) for kind in kinds)]
        for label, scheme in results.summary["schemes"].items()
        for name, own in scheme["delay_ms"].items()
    ]
    return Table(["Scheme", "Class", *(f"Delay (ms), {words}" for words in kinds.values())], rows, 2)


def delay_sections(results: Results) -> Iterator[Section]:
    if not has_delays(results):
        return
    flows = results.table("flows").dropna(subset=["model_delay_ms", "measured_delay_ms"], how="all")
    is_measured = flows["measured_delay_ms"].notna().any()
    figure, axes = panels(1 + is_measured)
    for place, (label, own) in enumerate(flows.groupby("scheme", sort=False)):
        shown = own["measured_delay_p99_ms" if is_measured else "model_delay_ms"].dropna().round(1)
        if len(shown):
            draw_distribution(axes[0], shown, label=label, **line_style(place))
        if is_measured:
            points = own[["model_delay_ms", "measured_delay_ms"]].round(1).drop_duplicates().to_numpy()
            axes[1].scatter(*points.T, **dots(place))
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
        "The figure has every scenario, and the table the likeliest.",
        figure,
        delay_table(results),
    )
