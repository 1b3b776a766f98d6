"""Changing demands, drawn: Figure 15 of the NCFlow paper."""

from collections.abc import Iterator

from wanlab.reports.figures.palette import colour, line_style
from wanlab.reports.figures.plotting import legend, panels
from wanlab.reports.findings.parts import Section, View
from wanlab.reports.findings.tracking import tracking_findings, tracking_table
from wanlab.reports.reading.results import Results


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
