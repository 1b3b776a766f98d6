"""The measurement, drawn against the model."""

from collections.abc import Iterator

from wanlab.reports.figures.palette import colour, dots, line_style
from wanlab.reports.figures.plotting import draw_distribution, legend, panels
from wanlab.reports.findings.fidelity import fidelity_sentence
from wanlab.reports.findings.parts import Section
from wanlab.reports.reading.repeats import is_pooled, pooled_flows
from wanlab.reports.reading.results import Results


def fidelity_sections(results: Results) -> Iterator[Section]:
    if results.summary["fidelity"]["max_error"] is None:
        return
    figure, (losses, errors, loads) = panels(3, height=3.5)
    flows = results.table("flows")
    if has_intervals := is_pooled(flows):
        flows = pooled_flows(flows)
    for place, (label, rows) in enumerate(flows.groupby("scheme", sort=False)):
        if rows["model_loss"].isna().all():
            continue
        points = (100 * rows[["model_loss", "measured_loss"]]).round(2).drop_duplicates().to_numpy()
        losses.scatter(*points.T, label=label, **dots(place))
        if has_intervals:
            ends = (100 * rows[["model_loss", "loss_low", "loss_high"]]).round(
                {"model_loss": 2, "loss_low": 1, "loss_high": 1}
            )
            losses.vlines(*ends.drop_duplicates().to_numpy().T, color=colour(place), linewidth=0.8, alpha=0.5)
        draw_distribution(
            errors, (100 * (rows["measured_loss"] - rows["model_loss"])).round(3), **line_style(place)
        )
    for place, (_, rows) in enumerate(results.table("links").groupby("scheme", sort=False)):
        points = (100 * rows[["model_load", "measured_load"]].div(rows["capacity"], axis=0)).round(1)
        loads.scatter(*points.drop_duplicates().to_numpy().T, **dots(place))
    for panel, what in ((losses, "loss"), (loads, "load")):
        top = max(1, panel.get_xlim()[1], panel.get_ylim()[1])
        panel.axline((0, 0), slope=1, color="#999999", linewidth=0.8, zorder=0)
        panel.set(xlabel=f"Modelled {what} (%)", ylabel=f"Measured {what} (%)")
        panel.set(xlim=(-0.04 * top, top), ylim=(-0.04 * top, top))
    reach = max(1.0, 110 * results.summary["fidelity"]["max_error"])
    errors.set(
        xlabel="Measured − modelled loss (points)",
        ylabel="Flows with at most this error (%)",
        xlim=(-reach, reach),
    )
    for panel, title in ((losses, "Flows"), (errors, "Distribution of the error"), (loads, "Links")):
        panel.set_title(title)
    legend(losses)
    yield Section(
        "fidelity",
        "Model against measurement",
        "Every flow and every link, in every scenario. "
        + ("A flow's upright line is its 95% interval. " if has_intervals else "")
        + fidelity_sentence(results),
        figure,
    )
