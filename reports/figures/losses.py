"""Loss at a percentile, drawn."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wanlab.algorithms.models.percentile import flow_loss
from wanlab.reports.figures.palette import colour, line_style
from wanlab.reports.figures.plotting import draw_distribution, draw_interval, legend, panels, same_scale
from wanlab.reports.findings.losses import is_raised_by_sampling, loss_matrix, scenario_penalties
from wanlab.reports.findings.parts import Section
from wanlab.reports.reading.repeats import is_pooled, pooled_flows
from wanlab.reports.reading.results import Results

_MOST_NINES = 6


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
        "PercLoss is the loss that every flow stays within for a share β of the time. Shorter bars are better."
        + ("" if summary["model_only"] else " Pale bars are the model and solid bars the measurement.")
        + _marks_in_words(results),
        figure,
    )

    flows = pooled_flows(results.table("flows"))
    figure, axes = panels(len(classes), columns=2)
    for panel, (name, target) in zip(axes, classes.items(), strict=True):
        for place, (label, rows) in enumerate(flows[flows["class"] == name].groupby("scheme", sort=False)):
            if has_model := rows["model_loss"].notna().any():
                model = flow_loss(*loss_matrix(rows, "model_loss"), target["beta"])
                draw_distribution(panel, 100 * model, label=label, **line_style(place))
            if not summary["model_only"]:
                _draw_measured_flows(panel, rows, target["beta"], colour(place), None if has_model else label)
        right = max(panel.get_xlim()[1], 1)
        panel.set(xlabel=f"Loss at β = {target['beta']:g} (%)", ylabel="Flows with at most this loss (%)")
        panel.set(xlim=(-0.02 * right, right), title=name if len(classes) > 1 else "")
    same_scale(axes)
    legend(axes[0])
    yield Section(
        "flow-loss",
        "Percentile loss, flow by flow",
        "Further left is better; a curve ends at its scheme's PercLoss."
        + ("" if summary["model_only"] else " Thin lines are the model, and wide ones the measurement.")
        + (" The shading runs between the ends of the flows' 95% intervals." if is_pooled(flows) else ""),
        figure,
    )


def _marks_in_words(results: Results) -> str:
    losses = [own for each in results.summary["schemes"].values() for own in each["perc_loss"].values()]
    if not any(own.get("interval") for own in losses):
        return " Whiskers span the repeats." if results.table("scenarios")["repeat"].max() > 1 else ""
    words = " Whiskers are the 95% interval of the true PercLoss."
    if any(map(is_raised_by_sampling, losses)):
        words += (
            " A diamond is what sampling alone would give if the model were right. The interval allows for that, so"
            " it can lie below the measurement."
        )
    return words


def _draw_measured_flows(axes: Axes, rows: pd.DataFrame, beta: float, shade: str, label: str | None) -> None:
    measured = flow_loss(*loss_matrix(rows, "measured_loss"), beta)
    draw_distribution(axes, 100 * measured, color=shade, linewidth=5, alpha=0.35, label=label)
    if is_pooled(rows):
        heights = np.linspace(0, 1, 401)
        low, high = (
            np.quantile(flow_loss(*loss_matrix(rows, end), beta), heights, method="inverted_cdf")
            for end in ("loss_low", "loss_high")
        )
        axes.fill_betweenx(100 * heights, 100 * low, 100 * high, color=shade, alpha=0.1, linewidth=0)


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
        for label, (penalty, probabilities) in scenario_penalties(flows[flows["class"] == name]).items():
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
        "What each scheme costs within a scenario",
        "In each scenario, how much more the worst flow loses in the model than under the best of these schemes. "
        "Flows that have no path left do not count. Within one scenario, smore is the best that its tunnels allow.",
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
            marks, words = [value], f"{value:.2f}% {kind}"
            if kind == "measured" and len(span := loss.get("interval") or loss["repeats"]) > 1:
                marks += [100 * min(span), 100 * max(span)]
                draw_interval(axes, marks[1:], middle)
            if kind == "model" and is_raised_by_sampling(loss):
                marks.append(100 * loss["by_sampling_alone"])
                axes.plot(marks[-1], middle, "D", color=colour(place), markersize=5, fillstyle="none")
                words += f", {marks[-1]:.2f}% by sampling alone"
            axes.annotate(
                words,
                (max(marks), middle),
                (7, 0),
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
