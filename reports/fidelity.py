"""Sections that set the measurement beside the model."""

from collections.abc import Iterator
from typing import Any

from wanlab.reports.losses import draw_distribution
from wanlab.reports.parts import Section, Table, dots, legend, line_style, panels, percent
from wanlab.reports.results import Results


def fidelity_sentence(fidelity: dict[str, Any]) -> str:
    correlation = "" if fidelity["pcc"] is None else f"correlation {fidelity['pcc']:.5f}, "
    return (
        f"Measured against modelled loss: {correlation}worst error {100 * fidelity['max_error']:.2f} points, "
        f"{percent(fidelity['within_half_point'])} within half a point." + _dropped_sentence(fidelity)
    )


def _dropped_sentence(fidelity: dict[str, Any]) -> str:
    sent, dropped = fidelity.get("packets_sent"), fidelity.get("packets_dropped")
    if sent is None:
        return ""
    in_timeline = fidelity["dropped_in_studies"]
    if not dropped:
        return f" None of {sent:,} packets was dropped, so this only confirms the rules."
    where = f", {in_timeline:,} of them in the timeline, which those figures leave out" if in_timeline else ""
    return f" {dropped:,} of {sent:,} packets were dropped{where}."


def trust_sections(results: Results) -> Iterator[Section]:
    rows = [[each["scheme"], "its study", each["why"]] for each in results.summary["untrusted_studies"]]
    if not results.trusted:
        scenarios = results.table("scenarios")
        rows += (
            scenarios.loc[scenarios["trusted"] == 0, ["scheme", "scenario", "disturbances"]]
            .to_numpy()
            .tolist()
        )
        yield Section(
            "untrusted",
            "Measurements not to be trusted",
            "The emulator could not keep up here, even at a lower speed. The loss measured may be its own. "
            "Close other programs, or lower emulation.packet_rate.",
            table=Table(["Scheme", "Scenario", "Why"], rows, 3),
        )


def fidelity_sections(results: Results) -> Iterator[Section]:
    if results.summary["fidelity"]["max_error"] is None:
        return
    figure, (losses, errors, loads) = panels(3, height=3.5)
    for place, (label, rows) in enumerate(results.table("flows").groupby("scheme", sort=False)):
        if rows["model_loss"].isna().all():
            continue
        points = (100 * rows[["model_loss", "measured_loss"]]).round(2).drop_duplicates().to_numpy()
        losses.scatter(*points.T, label=label, **dots(place))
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
        "Every flow and every link, in every scenario. " + fidelity_sentence(results.summary["fidelity"]),
        figure,
    )
