"""The flow that each scheme carries, drawn against its proven bound."""

from collections.abc import Iterator

import numpy as np

from wanlab.reports.figures.plotting import draw_interval, legend, panels
from wanlab.reports.findings.overview import bound_table, proven_bounds
from wanlab.reports.findings.parts import Section
from wanlab.reports.findings.words import number, percent
from wanlab.reports.reading.results import Results


def bound_sections(results: Results) -> Iterator[Section]:
    schemes, flows, bounds, gaps, delivered = found = proven_bounds(results)
    if not schemes:
        return
    figure, (panel,) = panels(1, height=1.2 + (0.6 if delivered else 0.35) * len(schemes))
    places, height = np.arange(len(schemes)), 0.4 if delivered else 0.8
    panel.barh(schemes, bounds, color="lightgrey", label="proven bound")
    panel.bar_label(
        panel.barh(places - 0.4, flows, height, align="edge", color="#5b6873", label="carried, model"),
        [f"gap {percent(gap)}" for gap in gaps],
        label_type="center",
        color="white",
    )
    if delivered:
        middles, rates = [schemes.index(label) + 0.2 for label in delivered], list(delivered.values())
        panel.barh(
            middles, [each.value for each in rates], height, color="#4f9bd1", label="delivered, measured"
        )
        for middle, rate in zip(middles, rates, strict=True):
            if rate.interval:
                draw_interval(panel, rate.interval, middle)
    panel.invert_yaxis()
    panel.set_xlabel("Total flow (Mbit/s)")
    panel.grid(axis="y", visible=False)
    panel.xaxis.set_major_formatter(lambda value, _: number(value))
    legend(panel)
    yield Section(
        "bounds",
        "How near the most that can be carried",
        "With nothing failed, no routing over any paths carries more than the bound, which link prices prove. The gap "
        "is the most that a scheme gives up, to its tunnels, its tables, its protection or its speed.",
        figure,
        bound_table(found),
    )
