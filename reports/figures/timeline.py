"""A timeline, drawn: the demand delivered, and the links' loads."""

from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes

from wanlab.reports.figures.plotting import legend, panels, same_scale
from wanlab.reports.findings.parts import Section, View
from wanlab.reports.findings.timeline import delivery_table, event_tables, telling_links, timeline_findings
from wanlab.reports.reading.delivery import SHORT, class_series, link_series
from wanlab.reports.reading.parallel_links import arcs_of
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.routers import closed_links, routers_of
from wanlab.topologies.routes import route_in_words

_LINK_COLOURS = ("#b5121b", "#1b4f8a", "#7a8f00", "#8e44ad", "#00838f", "#8d5524", "#e85d9e", "#5b6873")
_MOST_EVENT_LABELS = 12
_WHEN_COUNTED = " Packets count at the moment they were sent, and TCP's writes when they arrive."
_COMPUTING = (
    " Computing is the processor time that the controller took on this machine. Recovered includes it."
)
_WITH_ROUTERS = " With routers, detected and converged are the first and the last change of routes."


def timeline_sections(results: Results) -> Iterator[Section]:
    series, is_measured = class_series(results), not results.summary["model_only"]
    parts, classes = series.groupby(["scheme", "class"], sort=False), series["class"].nunique()
    figure, axes = panels(len(parts), height=2.7, columns=2 if classes in (1, 2, 4) else 3)
    for panel, ((label, name), rows) in zip(axes, parts, strict=True):
        seconds, style = rows["seconds"], dict[str, Any](where="post")
        if is_measured:
            admitted = 100 * (1 - rows["held_back"] / rows["demand"])
            panel.fill_between(seconds, admitted, 100, step="post", color="#d5dde5", lw=0, label="held back")
            ends = 100 * rows["share_low"], 100 * rows["share_high"]
            panel.fill_between(
                seconds, *ends, step="post", color="#e69f00", alpha=0.3, lw=0, label="95% interval"
            )
            panel.step(
                seconds, 100 * rows["measured_share"], color="#1b4f8a", lw=1.4, label="measured", **style
            )
        if rows["model_share"].notna().any():
            panel.step(seconds, 100 * rows["model_share"], "k--", lw=1, label="model, once settled", **style)
        title = f"{label}: {name}" if classes > 1 else label
        panel.set(title=title, xlabel="Time (s)", ylabel="Demand delivered (%)")
    low, high = min(panel.get_ylim()[0] for panel in axes), max(100, *(panel.get_ylim()[1] for panel in axes))
    for panel in axes:
        panel.set_ylim(min(low, 90), high + 0.1 * (high - min(low, 90)))
        _mark_events(panel, results)
    legend(max(axes, key=lambda panel: len(panel.lines)))
    yield Section(
        "timeline",
        "Demand delivered over time",
        f"The time with loss is while over {SHORT:.1%} of the demand is held back or lost, in steps of 50 ms. "
        "What the links' stated random loss takes does not count." + (_WHEN_COUNTED if is_measured else ""),
        figure,
        delivery_table(results),
    )
    for table in event_tables(results):
        yield Section(
            "events",
            "Events",
            "Detected is when the switches' report reached the controller. Recovered is when packets were no longer "
            "lost, and the sources held back no more than at the start."
            + (_COMPUTING if "Computing" in table.header else "")
            + (_WITH_ROUTERS if "Converged" in table.header else ""),
            table=table,
        )
    yield _link_loads(results)


def _link_loads(results: Results) -> Section:
    is_measured, router_of = not results.summary["model_only"], routers_of(results.table("nodes"))
    links = closed_links(link_series(results), router_of, ["scheme", "seconds"])
    capacity = links["capacity"].where(links["capacity"] > 0)
    arcs = arcs_of(links)
    names = {arc: route_in_words(arc, " → ", known) for known in [set(arcs)] for arc in known}
    links = links.assign(
        link=[names[arc] for arc in arcs],
        model=100 * links["model_load"] / capacity,
        load=100 * links["measured_load" if is_measured else "model_load"] / capacity,
    )
    shown = telling_links(links, len(_LINK_COLOURS))
    figure, axes = panels(links["scheme"].nunique(), height=3, columns=2)
    for panel, (label, own) in zip(
        axes, links[links["link"].isin(shown)].groupby("scheme", sort=False), strict=True
    ):
        for name, shade in zip(shown, _LINK_COLOURS, strict=False):
            rows = own[own["link"] == name]
            panel.step(rows["seconds"], rows["load"], where="mid", color=shade, linewidth=1.3, label=name)
            if is_measured:
                panel.step(rows["seconds"], rows["model"], "--", where="mid", color=shade, linewidth=0.8)
        panel.set(
            title=label,
            xlabel="Time (s)",
            ylabel="Load (% of capacity)",
            ylim=(-3, 1.1 * panel.get_ylim()[1]),
        )
        _mark_events(panel, results)
    same_scale(axes)
    legend(axes[0])
    return Section(
        "link-timeline",
        "Link load over time",
        "The links that failed or lost capacity, then those whose load changes most, each in one direction. "
        "Load is against the capacity of the moment." + (" Dashes are the model." if is_measured else ""),
        figure,
    )


def _mark_events(axes: Axes, results: Results) -> None:
    events = {event["at"]: event["event"] for event in results.summary["events"]}
    length, free_from = results.summary["experiment"]["timeline"]["seconds"], 0.0
    axes.set_xlim(0, length)
    axes.grid(axis="x", visible=False)
    for at, name in events.items():
        axes.axvline(at, color="#8a949c", linewidth=0.6, zorder=0)
        if at >= free_from:
            place: Any = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
            axes.annotate(name.split()[0], (at, 1), (2, -7), fontsize=7, **place)
            free_from = at + length / _MOST_EVENT_LABELS


TIMELINE_VIEW = View(
    lambda results: results.has("timeline"),
    lambda results: [delivery_table(results), *event_tables(results)],
    timeline_sections,
    timeline_findings,
    replaces_a_lone_scenario=True,
)
