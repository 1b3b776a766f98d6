"""Sections on where the loss came from: held back or dropped, on which links, and why the model missed it."""

from collections.abc import Iterator
from textwrap import shorten
from typing import Any

import numpy as np
import pandas as pd

from wanlab.reports.parts import Section, Table, legend, panels, percent
from wanlab.reports.results import Results

CAUSES = {"rounding": "rounded weights", "hashing": "hashing", "queues": "queues or TCP"}
NOTICEABLE = 0.005
"""Of a flow's demand."""
_PARTS = {
    "Held back by the scheme": "#b9c3cc",
    "Dropped, as modelled": "#5b6873",
    "Rounded weights": "#7a8f00",
    "Hashing": "#8e44ad",
    "Queues or TCP": "#b5121b",
}
_MOST_ROWS, _MOST_BARS = 15, 24


def gap_sentences(results: Results) -> Iterator[str]:
    """One for each scheme of which some flow left the model."""
    flows = results.table("flows")
    if "hashed_loss" not in flows:
        return
    errors = (flows["measured_loss"] - flows["model_loss"]).abs().groupby(flows["scheme"], sort=False).max()
    untrusted = set(results.table("scenarios").query("trusted == 0")["scheme"])
    for label, error in errors[errors > NOTICEABLE].items():
        if gap := results.summary["schemes"][label].get("gap"):
            causes = ", ".join(f"{_points(gap[key])} by {words}" for key, words in CAUSES.items())
            worst = dropping_links(results).query("scheme == @label").head(1)
            where = "".join(
                f" Most drops were from {each.source} to {each.target}." for each in worst.itertuples()
            )
            doubt = " Some of its windows are untrusted, so the cause may be the emulator." * (
                label in untrusted
            )
            yield (
                f"{label} left the model by up to {100 * error:.1f} points for a flow, "
                f"and by {_points(sum(gap.values()))} of all demand: {causes}.{where}{doubt}"
            )


def dropping_links(results: Results) -> pd.DataFrame:
    """Those that dropped most come first."""
    columns = ["scheme", "scenario", "source", "target", "dropped_packets"]
    parts = [results.table("links").reindex(columns=columns)]
    if results.has("link_timeline"):
        parts.append(results.table("link_timeline").assign(scenario="the timeline").reindex(columns=columns))
    totals = pd.concat(parts).groupby(columns[:-1], sort=False, as_index=False)["dropped_packets"].sum()
    return totals[totals["dropped_packets"] > 0].sort_values(
        "dropped_packets", ascending=False, kind="stable"
    )


def gap_sections(results: Results) -> Iterator[Section]:
    flows = results.table("flows")
    if "hashed_loss" in flows and flows["hashed_loss"].notna().any() and flows["measured_loss"].max() > 0:
        yield _breakdown(results, flows.dropna(subset="model_loss"))
    yield from drop_sections(results)


def drop_sections(results: Results) -> Iterator[Section]:
    if len(links := dropping_links(results)):
        rows = [
            [each.scheme, each.scenario, each.source, each.target, f"{each.dropped_packets:,.0f}"]
            for each in links.head(_MOST_ROWS).itertuples()
        ]
        yield Section(
            "drops",
            "Where packets were dropped",
            "By full queues, used-up quotas and random loss. A switch's packets for a port that is down reach no link."
            + (f" These are the first {_MOST_ROWS} of {len(links):,}." if len(links) > _MOST_ROWS else ""),
            table=Table(["Scheme", "Failure", "From", "To", "Packets dropped"], rows, 4),
        )


def _breakdown(results: Results, flows: pd.DataFrame) -> Section:
    steps = flows[["held_back", "model_loss", "rounded_loss", "hashed_loss", "measured_loss"]]
    keys = [flows["scheme"], flows["scenario"]]
    totals = steps.mul(flows["demand"], axis=0).groupby(keys, sort=False).sum()
    totals = totals.div(flows["demand"].groupby(keys, sort=False).sum(), axis=0).fillna(0)
    count = len(totals)
    totals = totals[totals["measured_loss"].rank(method="first", ascending=False) <= _MOST_BARS]
    parts = 100 * np.diff(totals.to_numpy(), axis=1, prepend=0)
    figure, (axes,) = panels(height=1.7 + 0.3 * len(totals))
    figure.set_figwidth(9)
    rows, right, left = np.arange(len(totals)), np.zeros(len(totals)), np.zeros(len(totals))
    for own, (name, shade) in zip(parts.T, _PARTS.items(), strict=True):
        axes.barh(rows, own, 0.7, left=np.where(own < 0, left, right), color=shade, label=name)
        right, left = right + own.clip(0), left + own.clip(max=0)
    axes.scatter(
        100 * totals["measured_loss"], rows, marker="|", s=220, color="black", zorder=3, label="Measured"
    )
    names = [
        shorten(f"{scheme}, failure: {scenario}", 60, placeholder=" …") for scheme, scenario in totals.index
    ]
    axes.set_yticks(rows, names, fontsize=8)
    axes.set(xlabel="Share of all demand lost (%)", ylim=(len(totals) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)
    legend(axes)
    by_scheme = [
        [label, *(percent(scheme["gap"][key]) for key in CAUSES)]
        for label, scheme in results.summary["schemes"].items()
        if scheme.get("gap")
    ]
    return Section(
        "gap",
        "From the model to the measurement",
        " ".join(
            [
                "Grey is what the model expects. It is then solved again with the weights that the switches hold, and "
                "again with traffic divided as it was seen to be. What is left is due to queues or TCP. A bar to the "
                "left is loss that did not happen. The table is the mean over the scenarios.",
                *[f"The figure has the {_MOST_BARS} worst of {count:,}."] * (count > _MOST_BARS),
                *gap_sentences(results),
            ]
        ),
        figure,
        Table(["Scheme", *(f"Beyond the model, by {words}" for words in CAUSES.values())], by_scheme),
    )


def _points(share: Any) -> str:
    return f"{round(100 * share, 2) + 0:+.2f}"
