"""Sections on loss at a percentile."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wanlab.algorithms.models.percentile import flow_loss
from wanlab.common.arrays import Floats
from wanlab.reports.parts import Section, colour, legend, line_style, panels, same_scale
from wanlab.reports.results import Results

_MOST_NINES = 6


def loss_matrix(rows: pd.DataFrame, column: str) -> tuple[Floats, Floats]:
    """Scenarios by flows, and the scenarios' probabilities, from one scheme's rows of one repeat."""
    probabilities = rows.groupby("scenario", sort=False)["probability"].first().to_numpy()
    return rows[column].to_numpy().reshape(len(probabilities), -1), probabilities


def draw_distribution(axes: Axes, values: Floats, **style: object) -> None:
    """The share of `values` at or below each value, in percent."""
    levels, counts = np.unique(values, return_counts=True)
    shares = 100 * np.cumsum(counts) / counts.sum()
    axes.step([levels[0], *levels], [0, *shares], where="post", **style)  # type: ignore[arg-type]


def percentile_sections(results: Results) -> Iterator[Section]:
    summary = results.summary
    classes = summary["classes"]
    figure, axes = panels(len(classes), height=max(2.4, 1.2 + 0.55 * len(summary["schemes"])), columns=2)
    for panel, name in zip(axes, classes, strict=True):
        _draw_perc_loss(panel, results, name)
    same_scale(axes)
    yield Section(
        "perc-loss",
        "Loss at the target percentile",
        "PercLoss: each flow's loss at the percentile β over the scenarios, and of those the worst."
        + ("" if summary["model_only"] else " Pale bars are the model and solid bars the measurement.")
        + (" Whiskers span the repeats." if results.table("scenarios")["repeat"].max() > 1 else ""),
        figure,
    )

    flows = results.table("flows")
    flows = flows[flows["repeat"] == 1]
    figure, axes = panels(len(classes), columns=2)
    for panel, (name, target) in zip(axes, classes.items(), strict=True):
        for place, (label, rows) in enumerate(flows[flows["class"] == name].groupby("scheme", sort=False)):
            if has_model := rows["model_loss"].notna().any():
                model = flow_loss(*loss_matrix(rows, "model_loss"), target["beta"])
                draw_distribution(panel, 100 * model, label=label, **line_style(place))
            if not summary["model_only"]:
                measured = flow_loss(*loss_matrix(rows, "measured_loss"), target["beta"])
                draw_distribution(
                    panel,
                    100 * measured,
                    color=colour(place),
                    linewidth=6,
                    alpha=0.2,
                    label=None if has_model else label,
                )
        right = max(panel.get_xlim()[1], 1)
        panel.set(xlabel=f"Loss at β = {target['beta']:g} (%)", ylabel="Flows with at most this loss (%)")
        panel.set(xlim=(-0.02 * right, right), title=name if len(classes) > 1 else "")
    same_scale(axes)
    legend(axes[0])
    yield Section(
        "flow-loss",
        "Percentile loss, flow by flow",
        "Further left is better; a curve ends at its scheme's PercLoss."
        + ("" if summary["model_only"] else " Lines are the model, and the wide bands the measurement."),
        figure,
    )


def penalty_sections(results: Results) -> Iterator[Section]:
    """Figure 6 of the Flexile paper: what a scheme costs the worst flow of each scenario."""
    summary = results.summary
    modelled = {
        label: place
        for place, (label, each) in enumerate(summary["schemes"].items())
        if each["scheme"] != "app"
    }
    if len(modelled) < 2 or summary["network"]["scenarios"] < 2 or "clos" in summary:
        return
    flows = results.table("flows")
    flows = flows[(flows["repeat"] == 1) & flows["scheme"].isin(modelled)]
    figure, axes = panels(len(summary["classes"]), columns=2)
    highest = 0.0
    for panel, name in zip(axes, summary["classes"], strict=True):
        by_scheme = flows[flows["class"] == name].groupby("scheme", sort=False)
        matrices = {label: loss_matrix(rows, "model_loss") for label, rows in by_scheme}
        servable = np.min([losses for losses, _ in matrices.values()], axis=0) < 1
        worst = {label: (losses * servable).max(axis=1) for label, (losses, _) in matrices.items()}
        for label, (_, probabilities) in matrices.items():
            penalty = 100 * (worst[label] - np.min(list(worst.values()), axis=0))
            order, highest = np.argsort(penalty), max(highest, penalty.max())
            nines = -np.log10(np.maximum(1 - np.cumsum(probabilities[order]), 10.0**-_MOST_NINES))
            panel.step(
                [0, *nines],
                [penalty.min(), *penalty[order]],
                where="pre",
                label=label,
                **line_style(modelled[label]),
            )
        ticks = range(int(min(panel.get_xlim()[1], _MOST_NINES)) + 1)
        panel.set_xticks(ticks, [f"{100 - 100 / 10**nines:.8g}" for nines in ticks])
        panel.set(xlabel="Percentile of time", ylabel="Extra loss of the worst flow (points)")
        panel.set_title(name if len(summary["classes"]) > 1 else "")
    if highest < 0.005:
        return
    same_scale(axes)
    legend(axes[0])
    yield Section(
        "scenario-penalty",
        "The price within a scenario",
        "In each scenario, how much more the worst connected flow loses than under the best of these schemes "
        "(model). With smore among them, no scheme on the same tunnels could do better.",
        figure,
    )


def _draw_perc_loss(axes: Axes, results: Results, name: str) -> None:
    summary = results.summary
    kinds = ["model"] if summary["model_only"] else ["model", "measured"]
    height = 0.76 / len(kinds)
    for place, scheme in enumerate(summary["schemes"].values()):
        loss = scheme["perc_loss"][name]
        for row, kind in enumerate(kinds):
            if loss[kind] is None:
                continue
            middle, value = place + (row - (len(kinds) - 1) / 2) * height, 100 * loss[kind]
            axes.barh(
                middle, value, height * 0.92, color=colour(place), alpha=1 if kind == kinds[-1] else 0.35
            )
            span = 100 * np.array(loss["repeats"]) if kind == "measured" else np.array([value])
            if len(span) > 1:
                axes.errorbar(
                    value, middle, xerr=[[value - span.min()], [span.max() - value]], color="black", capsize=3
                )
            axes.annotate(
                f"{value:.2f}% {kind}",
                (span.max(), middle),
                (5, 0),
                textcoords="offset points",
                va="center",
                fontsize=8,
            )
    axes.set_yticks(range(len(summary["schemes"])), list(summary["schemes"]))
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.set(
        xlabel=f"PercLoss at β = {summary['classes'][name]['beta']:g} (%)",
        xlim=(0, max(1, axes.get_xlim()[1] * 1.25)),
    )
    axes.set_title(name if len(summary["classes"]) > 1 else "")
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}" if value <= 100 else "")
