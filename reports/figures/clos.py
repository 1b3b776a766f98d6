"""A Clos router and a survey of its trunks, drawn."""

from collections.abc import Iterator, Sequence
from string import ascii_uppercase

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wanlab.algorithms.clos.router import Failure
from wanlab.reports.figures.palette import MARKERS, colour
from wanlab.reports.figures.plotting import legend, panels
from wanlab.reports.findings.clos import capacity_table, router_findings, survey_findings, survey_table
from wanlab.reports.findings.parts import Section, View
from wanlab.reports.findings.words import number
from wanlab.reports.reading.results import Results

FAILING = {"links": "internal links", "l2": "L2 switches", "l1": "L1 switches"}
_HOW_MEASURED = (
    " It is measured from the links' loads under the worst traffic matrix. Hashing is uneven, so the measurement "
    "tends to be a little low, and its interval allows for that. A higher emulation.seconds narrows it. "
    "Egress imbalance is how far a trunk's link is from that trunk's mean, as a share of its capacity."
)


def wiring_figure(wirings: dict[str, Sequence[Sequence[int]]], failure: Failure | None = None) -> Figure:
    radix = len(next(iter(wirings.values())))
    figure, axes = panels(len(wirings), height=3.2, columns=2 if radix <= 8 else 1)
    figure.set_figwidth(7 if radix * len(wirings) <= 6 else 10)
    for panel, (title, wiring) in zip(axes, wirings.items(), strict=True):
        _draw_wiring(panel, wiring, failure or Failure())
        panel.set_title(title)
    return figure


def _draw_wiring(axes: Axes, wiring: Sequence[Sequence[int]], failure: Failure) -> None:
    radix, ports = len(wiring), len(wiring) // 2
    size = 8 if radix <= 16 else 5
    for l1, l2 in np.ndindex(radix, ports):
        failed = (l1, l2) in failure.links or l1 in failure.l1 or l2 in failure.l2
        style = (
            {"color": "#b5121b", "linestyle": ":", "zorder": 2}
            if failed
            else {"color": "#c4ccd3", "zorder": 1}
        )
        axes.plot([l1, 2 * l2 + 0.5], [0, 1], linewidth=1.2 if failed or radix <= 8 else 0.4, **style)  # type: ignore[arg-type]
    for row, places, failed_ones, layer in (
        (0, range(radix), failure.l1, "L1"),
        (1, np.arange(ports) * 2 + 0.5, failure.l2, "L2"),
    ):
        for switch, place in enumerate(places):
            box = {
                "boxstyle": "round",
                "facecolor": "#b5121b" if switch in failed_ones else "#26323c",
                "edgecolor": "none",
            }
            axes.text(
                place,
                row,
                f"{layer}-{switch + 1}" if radix <= 16 else str(switch + 1),
                color="white",
                ha="center",
                va="center",
                fontsize=size,
                bbox=box,
            )
    for l1, counts in enumerate(wiring):
        trunks = [trunk for trunk, count in enumerate(counts) for _ in range(count)]
        for port in range(ports):
            used = port < len(trunks)
            box = {
                "boxstyle": "square,pad=0.15",
                "facecolor": colour(trunks[port]) if used else "#e6e6e6",
                "edgecolor": "none",
            }
            place = (l1, -0.25 - 0.9 * port / max(ports, 5))
            axes.text(
                *place,
                ascii_uppercase[trunks[port]] if used else "–",
                color="white",
                ha="center",
                va="center",
                fontsize=size,
                family="monospace",
                bbox=box,
            )
    axes.set(xlim=(-0.6, radix - 0.4), ylim=(-0.35 - 0.9 * (ports - 1) / max(ports, 5), 1.12))
    axes.set_axis_off()


def router_sections(results: Results) -> Iterator[Section]:
    schemes = results.summary["schemes"]
    titles = {
        f"{label}: upflow {number(each['upflow'])}, {each['max_table_entries']} table entries": each["wiring"]
        for label, each in schemes.items()
    }
    yield Section(
        "effective-capacity",
        "Overload and effective capacity",
        "A link that is offered over 100% drops the rest. Effective capacity is the share of every traffic matrix "
        "that still passes." + ("" if results.summary["model_only"] else _HOW_MEASURED),
        table=capacity_table(results),
    )
    yield Section(
        "wiring",
        "Wiring",
        "Under each L1 switch, the trunk on each of its external ports.",
        wiring_figure(titles),
    )


def upflow_figure(upflow: pd.DataFrame) -> Figure:
    """From a row for each set of trunks, and a column for each wiring."""
    figure, (axes,) = panels(height=4.4)
    figure.set_figwidth(10)
    for place, (label, own) in enumerate(upflow.items()):
        axes.plot(
            own.dropna(), MARKERS[place % len(MARKERS)], color=colour(place), label=label, fillstyle="none"
        )
    axes.set(xlabel="Links in each trunk", ylabel="Upflow (links)")
    axes.tick_params(axis="x", rotation=90, labelsize=8)
    legend(axes)
    return figure


def resilience_figure(survey: pd.DataFrame, *schemes: str) -> Figure:
    figure, grid = panels(len(FAILING) * len(schemes), height=2.7)
    for place, scheme in enumerate(schemes):
        own, row = survey[survey["scheme"] == scheme], grid[len(FAILING) * place :]
        for panel, (kind, words) in zip(row, FAILING.items(), strict=False):
            curves = own[own["failing"].isin([kind, "none"])].pivot_table("capacity", "trunks", "count")
            panel.plot(100 * curves.round(3).drop_duplicates().T, color=colour(place), alpha=0.5, marker=".")
            panel.set(xlabel=f"Failed {words}", ylim=(-3, 105))
            panel.locator_params(axis="x", integer=True)
        row[0].set(ylabel=f"{scheme}\neffective capacity (%)")
    return figure


def survey_sections(results: Results) -> Iterator[Section]:
    survey = results.table("clos_survey")
    yield Section(
        "survey",
        "The survey",
        f"The worst over {survey['trunks'].nunique()} sets of trunks.",
        table=survey_table(results),
    )

    intact = survey[survey["failing"] == "none"]
    figure = upflow_figure(intact.pivot_table("upflow", "trunks", "scheme", sort=False))
    yield Section("upflow", "Upflow", "What the worst traffic matrix sends up to the L2 switches.", figure)
    yield Section(
        "resilience",
        "Effective capacity under failures",
        "A line for each set of trunks, under its worst failure of each size.",
        resilience_figure(survey, *survey["scheme"].unique()),
    )


ROUTER_VIEW = View(
    lambda results: "clos" in results.summary,
    lambda results: [capacity_table(results)],
    router_sections,
    router_findings,
)
SURVEY_VIEW = View(
    lambda results: results.has("clos_survey"),
    lambda results: [survey_table(results)],
    survey_sections,
    survey_findings,
    stands_alone=True,
)
