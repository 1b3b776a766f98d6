"""The section on changing demands: Figure 15 of the NCFlow paper."""

from collections.abc import Iterator

from wanlab.reports.causes import NO_LOSS
from wanlab.reports.parts import (
    Finding,
    Section,
    Table,
    View,
    colour,
    leaders,
    legend,
    line_style,
    listed,
    number,
    panels,
    percent,
)
from wanlab.reports.results import Results


def tracking_table(results: Results) -> Table:
    seconds = results.table("tracking").groupby("scheme")["allocate_seconds"].mean()
    rows = [
        [label, number(seconds[label]), *map(percent, scheme["tracking"].values())]
        for label, scheme in results.summary["schemes"].items()
    ]
    return Table(["Scheme", "Seconds to allocate", "Demand satisfied", "If it took no time"], rows)


def tracking_findings(results: Results) -> Iterator[Finding]:
    shares = {label: list(each["tracking"].values()) for label, each in results.summary["schemes"].items()}
    best = leaders({label: own[0] for label, own in shares.items()}, max, NO_LOSS)
    yield Finding(f"{listed(best)} satisfied most of the changing demand: {percent(shares[best[0]][0])}.")
    for label, (satisfied, instant) in shares.items():
        yield Finding(
            f"{label} gives up {100 * (instant - satisfied):.2f} points to the time that it takes to solve."
        )


def tracking_sections(results: Results) -> Iterator[Section]:
    figure, (axes,) = panels()
    for place, (label, rows) in enumerate(results.table("tracking").groupby("scheme", sort=False)):
        axes.plot(rows["seconds"], 100 * rows["carried"] / rows["demand"], label=label, **line_style(place))
        axes.plot(
            rows["seconds"],
            100 * rows["instant"] / rows["demand"],
            color=colour(place),
            alpha=0.25,
            linewidth=4,
        )
    axes.set(xlabel="Time (s)", ylabel="Demand satisfied (%)")
    legend(axes)
    yield Section(
        "tracking",
        "Tracking changing demands",
        "Until a scheme has finished with a new matrix, its last allocation stays in force (model, with measured "
        "solving times). The pale bands show what each would carry if it took no time.",
        figure,
        tracking_table(results),
    )


TRACKING_VIEW = View(
    lambda results: results.has("tracking"),
    lambda results: [tracking_table(results)],
    tracking_sections,
    tracking_findings,
    replaces_a_lone_scenario=True,
)
