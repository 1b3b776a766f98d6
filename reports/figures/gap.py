"""The steps from the modelled loss to the measured one, drawn."""

from collections.abc import Iterator
from textwrap import shorten

import numpy as np
import pandas as pd

from wanlab.reports.figures.plotting import draw_interval, legend, panels
from wanlab.reports.findings.drops import drop_sections
from wanlab.reports.findings.gap import gap_sentences, gap_table, loss_steps
from wanlab.reports.findings.parts import Section
from wanlab.reports.reading.intervals import lost_share_intervals
from wanlab.reports.reading.results import Results

_PARTS = {
    "Held back by the scheme": "#b9c3cc",
    "Dropped, as modelled": "#5b6873",
    "Rounded weights": "#7a8f00",
    "Hashing": "#8e44ad",
    "Random loss": "#e69f00",
    "Queues or TCP": "#b5121b",
}
_MOST_BARS = 24
_RANDOM_LOSS = (
    "Random loss is what the links' stated loss costs beyond the model, mostly by making TCP slow down."
)


def gap_sections(results: Results) -> Iterator[Section]:
    flows = results.table("flows")
    if "hashed_loss" in flows and flows["hashed_loss"].notna().any() and flows["measured_loss"].max() > 0:
        yield _breakdown(results, flows.dropna(subset="model_loss"))
    yield from drop_sections(results)


def _breakdown(results: Results, flows: pd.DataFrame) -> Section:
    totals = loss_steps(flows)
    count = len(totals)
    totals = totals[totals["measured_loss"].rank(method="first", ascending=False) <= _MOST_BARS]
    parts = 100 * np.diff(totals.to_numpy(), axis=1, prepend=0)
    figure, (axes,) = panels(height=1.7 + 0.3 * len(totals))
    figure.set_figwidth(9)
    rows, right, left = np.arange(len(totals)), np.zeros(len(totals)), np.zeros(len(totals))
    has_random_loss = "random_loss_part" in flows and flows["random_loss_part"].notna().any()
    for own, (name, shade) in zip(parts.T, _PARTS.items(), strict=True):
        if name == "Random loss" and not has_random_loss:
            continue
        axes.barh(rows, own, 0.7, left=np.where(own < 0, left, right), color=shade, label=name)
        right, left = right + own.clip(0), left + own.clip(max=0)
    axes.scatter(
        100 * totals["measured_loss"], rows, marker="|", s=220, color="black", zorder=3, label="Measured"
    )
    for row, ends in enumerate(lost_share_intervals(flows).loc[totals.index].to_numpy()):
        if not np.isnan(ends).any():
            draw_interval(axes, 100 * ends, row)
    names = [
        shorten(f"{scheme}, failure: {scenario}", 60, placeholder=" …") for scheme, scenario in totals.index
    ]
    axes.set_yticks(rows, names, fontsize=8)
    axes.set(xlabel="Share of all demand lost (%)", ylim=(len(totals) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)
    legend(axes)
    return Section(
        "gap",
        "From the model to the measurement",
        " ".join(
            [
                "Grey is what the model expects. It is then solved again with the weights that the switches hold, and "
                "again with traffic divided as it was seen to be.",
                *([_RANDOM_LOSS] if has_random_loss else []),
                "What is left is due to queues or TCP. A bar to the left is loss that did not happen. "
                "The table is the mean over the scenarios.",
                *([f"The figure has the {_MOST_BARS} worst of {count:,}."] if count > _MOST_BARS else []),
                *gap_sentences(results),
            ]
        ),
        figure,
        gap_table(results),
    )
