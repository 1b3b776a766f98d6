"""Sections on a timeline."""

from collections.abc import Iterator

from matplotlib.axes import Axes

from wanlab.reports.parts import Section, Table, View, colour, legend, number, panels, percent
from wanlab.reports.results import Results

_LINKS_DRAWN = 4


def _milliseconds(seconds: float | None) -> str:
    return "–" if seconds is None else f"{1000 * seconds:.0f} ms"


def timeline_tables(results: Results) -> Iterator[Table]:
    summary = results.summary
    if summary.get("events") and not summary["model_only"]:
        rows = [
            [
                each["scheme"],
                each["event"],
                _milliseconds(each["detect_seconds"]),
                "not yet" if each["recover_seconds"] is None else _milliseconds(each["recover_seconds"]),
                number(each["lost_packets"]),
                _milliseconds(each["reuse_seconds"]),
            ]
            for each in summary["events"]
        ]
        yield Table(["Scheme", "Event", "Detected", "Recovered", "Packets lost", "Link used again"], rows, 2)
    if found := summary.get("large_flows"):
        rows = [
            [
                "Busiest link before",
                percent(found["model_utilization_before"], 1),
                percent(found["utilization_before"], 1),
            ],
            [
                "Busiest link after",
                percent(found["model_utilization_after"], 1),
                percent(found["utilization_after"], 1),
            ],
            ["From report to new path", "", _milliseconds(found["reroute_seconds"])],
            ["ACL rules", "", number(found["acl_rules"])],
            ["Worst error in the top ten sizes", "", percent(found.get("top_ten_error"))],
            ["Packets lost in the change", "", number(found.get("lost_in_change"))],
        ]
        yield Table(["Large flows", "Model", "Measured"], rows)


def timeline_sections(results: Results) -> Iterator[Section]:
    schemes = results.table("timeline").groupby("scheme", sort=False)
    figure, axes = panels(len(schemes), height=3.2, columns=2)
    for place, (panel, (label, rows)) in enumerate(zip(axes, schemes, strict=True)):
        # Few packets fall in one bin, so the offer itself jitters. What was lost of it does not.
        panel.step(
            rows["seconds"],
            rows["delivered"],
            where="post",
            color=colour(place),
            linewidth=0.6,
            alpha=0.3,
            label="measured",
        )
        panel.step(
            rows["seconds"],
            rows["model_sent"] * rows["delivered"] / rows["offered"],
            where="post",
            color=colour(place),
            linewidth=1.4,
            label="measured share of the sending rate",
        )
        panel.step(
            rows["seconds"],
            rows["model_delivered"],
            "k--",
            where="post",
            linewidth=1,
            label="model, once settled",
        )
        panel.set(title=label, xlabel="Time (s)", ylabel="Delivered (Mbit/s)")
    low, high = min(panel.get_ylim()[0] for panel in axes), max(panel.get_ylim()[1] for panel in axes)
    for panel in axes:
        panel.set_ylim(max(0, min(low, 0.6 * high)), 1.05 * high)
        _mark_events(panel, results)
    legend(axes[0], loc="lower left")
    yield Section(
        "timeline",
        "Delivered traffic over time",
        "Packets count at the moment they were sent. The pale line is what arrived. The bold one is the share "
        "that arrived, times the planned sending rate, which leaves out the jitter of sending.",
        figure,
    )
    for place, table in enumerate(timeline_tables(results)):
        is_events = table.header[0] == "Scheme"
        text = "Detected is when the switches' report reached the controller. "
        text += "Recovered is when the last lost packet was sent."
        yield Section(
            f"timeline-{place + 1}",
            "Events" if is_events else "Large flows",
            text if is_events else "",
            table=table,
        )
    yield _link_loads(results)


def _link_loads(results: Results) -> Section:
    links = results.table("link_timeline")
    column = "model_load" if results.summary["model_only"] else "measured_load"
    links = links.assign(
        link=links["source"] + " → " + links["target"],
        model=100 * links["model_load"] / links["capacity"],
        load=100 * links[column] / links["capacity"],
    )
    figure, axes = panels(links["scheme"].nunique(), height=3.3, columns=2)
    for panel, (label, own) in zip(axes, links.groupby("scheme", sort=False), strict=True):
        model = own.groupby("link", sort=False)["model"]
        fell, rose = (model.max() - model.last()).round(3), (model.max() - model.first()).round(3)
        shown = dict.fromkeys(
            [
                *(fell + model.max() / 1e3).nlargest(_LINKS_DRAWN // 2).index,
                *(rose + model.max() / 1e3).nlargest(_LINKS_DRAWN // 2).index,
            ]
        )
        for place, name in enumerate(shown):
            rows = own[own["link"] == name]
            panel.plot(rows["seconds"], rows["load"], color=colour(place), linewidth=1.3, label=name)
            panel.step(
                rows["seconds"],
                rows["model"],
                where="mid",
                color=colour(place),
                linewidth=0.8,
                linestyle="--",
            )
        panel.set(
            title=label, xlabel="Time (s)", ylabel="Link load (%)", ylim=(0, 1.45 * panel.get_ylim()[1])
        )
        legend(panel, loc="upper center", ncols=2, fontsize=8)
    return Section(
        "link-timeline",
        "Link load over time",
        "The links whose load falls and rises most, each in one direction. Dashes are the model.",
        figure,
    )


def _mark_events(axes: Axes, results: Results) -> None:
    for at, name in {event["at"]: event["event"] for event in results.summary["events"]}.items():
        axes.axvline(at, color="#8a949c", linewidth=0.6, zorder=0)
        axes.annotate(
            name.split()[0],
            (at, 1),
            (2, -9),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            fontsize=7,
        )


TIMELINE_VIEW = View(lambda results: results.has("timeline"), timeline_tables, timeline_sections)
