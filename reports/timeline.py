"""Sections on a timeline."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from wanlab.reports.causes import NO_LOSS
from wanlab.reports.delivery import SHORT, class_series, delivery_figures, link_series
from wanlab.reports.parts import (
    Finding,
    Section,
    Table,
    View,
    leaders,
    legend,
    listed,
    milliseconds,
    number,
    panels,
    percent,
    same_scale,
)
from wanlab.reports.results import Results

_LINK_COLOURS = ("#b5121b", "#1b4f8a", "#7a8f00", "#8e44ad", "#00838f", "#8d5524", "#e85d9e", "#5b6873")
_BUSY_LINKS = 3
_MOST_EVENT_LABELS = 12


def _figures(results: Results) -> dict[str, dict[str, dict[str, Any]]]:
    return {
        label: delivery_figures(own) for label, own in class_series(results).groupby("scheme", sort=False)
    }


def _seconds(seconds: float | None) -> str:
    return "–" if seconds is None else f"{seconds:.2f} s"


def delivery_table(results: Results) -> Table:
    kinds = {"model_": "model"} if results.summary["model_only"] else {"": "measured", "model_": "model"}
    rows = [
        [
            label,
            name,
            *(percent(own[f"{kind}delivered_share"][name]) for kind in kinds),
            *(_seconds(own[f"{kind}seconds_short"][name]) for kind in kinds),
        ]
        for label, own in _figures(results).items()
        for name in own["delivered_share"]
    ]
    headings = (
        f"{what}, {kind}" for what in ("Demand delivered", "Time short of it") for kind in kinds.values()
    )
    return Table(["Scheme", "Class", *headings], rows, 2)


def event_tables(results: Results) -> Iterator[Table]:
    if results.summary["events"] and not results.summary["model_only"]:
        rows = [
            [
                each["scheme"],
                each["event"],
                milliseconds(each["detect_seconds"]),
                _recovery(each),
                number(each["lost_packets"]),
                milliseconds(each["reuse_seconds"]),
                milliseconds(each.get("converge_seconds")),
                number(each.get("looped_packets")),
            ]
            for each in results.summary["events"]
        ]
        header = ["Scheme", "Event", "Detected", "Recovered", "Packets lost", "Link used again"]
        if any(each.get("looped_packets") is not None for each in results.summary["events"]):
            header += ["Converged", "Packets looped"]
        yield Table(header, [row[: len(header)] for row in rows], 2)


def _recovery(event: dict[str, Any]) -> str:
    if event["recover_seconds"] is not None:
        return milliseconds(event["recover_seconds"])
    return "no" if event.get("drops_end_seconds") is None else f"no: {event['held_back']:.1%} held back"


def timeline_findings(results: Results) -> Iterator[Finding]:
    figures, series = _figures(results), class_series(results)
    kind = "model" if results.summary["model_only"] else "measured"
    classes, length = (
        next(iter(figures.values()))["delivered_share"],
        results.summary["experiment"]["timeline"],
    )
    for name in classes:
        demand = "the demand" if len(classes) == 1 else f"{name}'s demand"
        shares = {label: own["delivered_share"][name] for label, own in figures.items()}
        best = leaders(shares, max, NO_LOSS)
        if len(best) < len(shares):
            yield Finding(f"{listed(best)} delivered most of {demand}: {percent(shares[best[0]])}.")
        for label, share in shares.items():
            short = figures[label]["seconds_short"][name]
            words = (
                f"was short of it for {short:.2f} of {length['seconds']:g} s"
                if short
                else "was never short of it"
            )
            own = series[(series["scheme"] == label) & (series["class"] == name)]
            yield Finding(
                f"{label} delivered {percent(share)} of {demand}{' in the model' * (kind == 'model')}, and {words}.",
                _lowest_point(results, own, kind) + _against_the_model(figures[label], name),
            )


def _lowest_point(results: Results, own: pd.DataFrame, kind: str) -> str:
    lowest = own.loc[own[f"{kind}_share"].round(3).idxmin()]
    if lowest[f"{kind}_share"] > 1 - SHORT:
        return ""
    before = [each["event"] for each in results.summary["events"] if each["at"] <= lowest["seconds"] + 0.051]
    after = f", after the event “{before[-1]}”" if before else ""
    return f"It fell to {lowest[f'{kind}_share']:.1%} at {lowest['seconds']:g} s{after}."


def _against_the_model(figures: dict[str, dict[str, Any]], name: str) -> str:
    model = figures["model_delivered_share"][name]
    if model is None or abs(model - figures["delivered_share"][name]) <= SHORT:
        return ""
    return f" The model, which knows only settled states, says {percent(model)}."


def timeline_sections(results: Results) -> Iterator[Section]:
    series, is_measured = class_series(results), not results.summary["model_only"]
    parts, classes = series.groupby(["scheme", "class"], sort=False), series["class"].nunique()
    figure, axes = panels(len(parts), height=2.7, columns=2 if classes in (1, 2, 4) else 3)
    for panel, ((label, name), rows) in zip(axes, parts, strict=True):
        seconds, style = rows["seconds"], dict[str, Any](where="post")
        if is_measured:
            admitted = 100 * (1 - rows["held_back"] / rows["demand"])
            panel.fill_between(seconds, admitted, 100, step="post", color="#d5dde5", lw=0, label="held back")
            panel.step(
                seconds, 100 * rows["measured_share"], color="#1b4f8a", lw=1.4, label="measured", **style
            )
        if rows["model_share"].notna().any():
            panel.step(seconds, 100 * rows["model_share"], "k--", lw=1, label="model, once settled", **style)
        panel.set(title=label + f": {name}" * (classes > 1), xlabel="Time (s)", ylabel="Demand delivered (%)")
    low, high = min(panel.get_ylim()[0] for panel in axes), max(100, *(panel.get_ylim()[1] for panel in axes))
    for panel in axes:
        panel.set_ylim(min(low, 90), high + 0.1 * (high - min(low, 90)))
        _mark_events(panel, results)
    legend(max(axes, key=lambda panel: len(panel.lines)))
    yield Section(
        "timeline",
        "Demand delivered over time",
        f"A class is short while over {SHORT:.1%} of its demand is held back or lost, counted in steps of 50 ms."
        + " Packets count at the moment they were sent, and TCP's writes when they arrive." * is_measured,
        figure,
        delivery_table(results),
    )
    for table in event_tables(results):
        yield Section(
            "events",
            "Events",
            "Detected is when the switches' report reached the controller. Recovered is when packets were no longer "
            "lost, and the sources held back no more than at the start."
            + " With routers, detected and converged are the first and the last change of routes."
            * ("Converged" in table.header),
            table=table,
        )
    yield _link_loads(results)


def _link_loads(results: Results) -> Section:
    links, is_measured = link_series(results), not results.summary["model_only"]
    capacity = links["capacity"].where(links["capacity"] > 0)
    links = links.assign(
        link=links["source"] + " → " + links["target"],
        model=100 * links["model_load"] / capacity,
        load=100 * links["measured_load" if is_measured else "model_load"] / capacity,
    )
    shown = _telling_links(links)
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
        "Load is against the capacity of the moment." + " Dashes are the model." * is_measured,
        figure,
    )


def _telling_links(links: pd.DataFrame) -> list[str]:
    ways = links.assign(level=links["model"].fillna(links["load"])).groupby("link", sort=False)
    found = ways[["source", "target"]].first()
    found["failed"], found["degraded"] = ways["failed"].max() > 0, ways["capacity"].nunique() > 1
    found["swing"] = (ways["level"].max() - ways["level"].min()).round(1) + ways["level"].max() / 1e3
    rises = ways["level"].max() - ways["level"].first() > ways["level"].first() - ways["level"].min()
    found["turn"] = (
        found["swing"].groupby(rises).rank(method="first", ascending=False)
    )  # rising and falling by turns
    keys = ["failed", "degraded", "turn", "swing"]
    found = found.sort_values(keys, ascending=[False, False, True, False], kind="stable")
    found = found[
        ~pd.Series(map(frozenset, found[["source", "target"]].to_numpy()), found.index).duplicated()
    ]
    struck = int((found["failed"] | found["degraded"]).sum())
    return list(found.index[: min(max(struck + _BUSY_LINKS, 4), len(_LINK_COLOURS))])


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
