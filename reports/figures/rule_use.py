"""The use of forwarding tables, drawn: Figures 5, 6 and 7 of Cohen et al."""

from collections.abc import Iterator

import numpy as np

from wanlab.reports.figures.palette import colour, line_style, marked_line_style
from wanlab.reports.figures.plotting import legend, log_axis, panels, same_scale
from wanlab.reports.findings.parts import Section, View
from wanlab.reports.findings.rule_use import (
    cut_tables,
    delivered_tables,
    fullest_switches,
    limit_findings,
    limit_table,
)
from wanlab.reports.reading.results import Results


def limit_sections(results: Results) -> Iterator[Section]:
    for table in delivered_tables(results):
        text = "What the hosts received in the likeliest scenario."
        yield Section("delivered", "Delivered within the table limits", text, table=table)
    text = "In the model, with nothing failed. Unlimited tables are those of the same scheme without limits."
    yield Section("total-flow", "Total flow within the table limits", text, table=limit_table(results))
    for table in cut_tables(results):
        text = (
            "A plan that did not fit was cut by the method of Cohen et al.: of its own paths, it keeps a set that "
            "carries much within the tables. All is the model's. Flows are those of the likeliest scenario "
            "that was cut."
        )
        yield Section("cut-to-fit", "What the limits cost", text, table=table)
    yield from rule_sections(results)


def rule_sections(results: Results) -> Iterator[Section]:
    schemes = {label: each for label, each in results.summary["schemes"].items() if "rules_by_switch" in each}
    if not schemes:
        return
    ranked = {
        label: np.array(each["paths_by_rank"]) for label, each in schemes.items() if each.get("paths_by_rank")
    }
    figure, axes = panels(1 + bool(ranked))
    for place, (label, scheme) in enumerate(schemes.items()):
        rules = np.sort(scheme["rules_by_switch"])
        above = 100 * (1 - np.arange(len(rules) + 1) / len(rules))
        axes[0].step([0, *rules], above, where="post", label=label, **line_style(place))
        if label in ranked:
            ranks = np.arange(1, len(ranked[label]) + 1) + 0.8 * ((place + 0.5) / len(schemes) - 0.5)
            axes[1].bar(
                ranks, 100 * ranked[label] / ranked[label].sum(), 0.8 / len(schemes), color=colour(place)
            )
            axes[1].set(xlabel="Which of its flow's tunnels", ylabel="Paths in use (%)")
            axes[1].locator_params(axis="x", integer=True)
    axes[0].set(xlabel="Rules", ylabel="Switches that hold more (%)")
    legend(axes[0])
    table = None if results.has("sweep") else fullest_switches(results)
    where = ", at the sweep's first point" if results.has("sweep") else ""
    yield Section(
        "tables", "Table use", f"With nothing failed{where}. The fixed rules are counted.", figure, table
    )


def normalized_sections(results: Results) -> Iterator[Section]:
    sweep = results.table("sweep")
    if "normalized_table_size" not in sweep:
        return
    networks = sweep.groupby("network", sort=False)
    figure, axes = panels(len(networks))
    for panel, (name, rows) in zip(axes, networks, strict=True):
        for place, (label, own) in enumerate(rows.groupby("scheme", sort=False)):
            own = own.sort_values("normalized_table_size")
            style = marked_line_style(place)
            panel.plot(own["normalized_table_size"], 100 * own["share_of_unlimited"], label=label, **style)
        panel.set(
            title=name,
            xlabel="Normalised table size",
            ylabel="Flow, relative to unlimited tables (%)",
            ylim=(0, 102),
        )
        log_axis(panel, "x")
    same_scale(axes)
    legend(axes[0])
    yield Section(
        "normalized-tables",
        "Flow against table size",
        "A normalised size of one would just hold a path for every demand, if paths passed all switches equally. "
        "The flow is the model's.",
        figure,
    )


TABLE_LIMITS_VIEW = View(
    lambda results: any("rules_by_switch" in each for each in results.summary["schemes"].values()),
    lambda results: [] if results.has("timeline") else [*delivered_tables(results), limit_table(results)],
    limit_sections,
    limit_findings,
    replaces_a_lone_scenario=True,
)
