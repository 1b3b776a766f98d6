"""Sections on forwarding tables: Figures 5, 6 and 7 of Cohen et al."""

from collections.abc import Iterator

import numpy as np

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
    log_axis,
    marked_line_style,
    number,
    panels,
    percent,
    same_scale,
)
from wanlab.reports.results import Results
from wanlab.reports.scheme_rows import rows_by_scheme


def limit_table(results: Results) -> Table:
    is_measured, rows = not results.summary["model_only"], []
    for own in rows_by_scheme(results):
        scheme = results.summary["schemes"][own.label]
        arrived = (own.per_flow("demand") * (1 - own.per_flow("measured_loss")))[own.likeliest].sum()
        rows.append(
            [
                own.label,
                number(scheme["total_flow"]),
                *[number(arrived)] * is_measured,
                percent(scheme["total_flow"] / results.summary["network"]["total_demand"], 1),
                percent(scheme.get("share_of_unlimited"), 1),
                number(scheme["rules_max"]),
            ]
        )
    flows = ["Total flow (Mbit/s), model", *["Total flow (Mbit/s), measured"] * is_measured]
    return Table(["Scheme", *flows, "Of the demand", "Of unlimited tables", "Rules, fullest switch"], rows)


def limit_findings(results: Results) -> Iterator[Finding]:
    flows = {label: each["total_flow"] for label, each in results.summary["schemes"].items()}
    best, demand = leaders(flows, max, 1e-6 * max(flows.values())), results.summary["network"]["total_demand"]
    most = flows[best[0]]
    gains = [
        f"{most / flow - 1:.1%} more than {label}"
        for label, flow in flows.items()
        if label not in best and flow
    ]
    yield Finding(
        f"Within the table limits, {listed(best)} {'carries' if len(best) == 1 else 'carry'} {number(most)} of "
        f"{number(demand)} Mbit/s in the model{': ' + listed(gains) if gains else ''}."
    )


def limit_sections(results: Results) -> Iterator[Section]:
    text = "With nothing failed. Without limits, the same tunnels would carry the flow of unlimited tables."
    yield Section("total-flow", "Total flow within the table limits", text, table=limit_table(results))
    yield from rule_sections(results)


def _fullest_switches(results: Results) -> Table:
    rows = []
    for label, scheme in results.summary["schemes"].items():
        by_node = zip(results.table("nodes")["node"], scheme["rules_by_switch"], strict=True)
        names = [node for node, rules in by_node if rules == scheme["rules_max"]]
        rows.append([label, ", ".join(names[:20]) + ", …" * (len(names) > 20), number(scheme["rules_max"])])
    return Table(["Scheme", "Fullest switches", "Rules on each"], rows, 2)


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
    table = None if results.has("sweep") else _fullest_switches(results)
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
            ylabel="Flow, of unlimited tables' (%)",
            ylim=(0, 102),
        )
        log_axis(panel, "x")
    same_scale(axes)
    legend(axes[0])
    yield Section(
        "normalized-tables",
        "Flow against table size",
        "A normalised size of one would just hold a path for every demand, if paths passed all switches equally.",
        figure,
    )


TABLE_LIMITS_VIEW = View(
    lambda results: any("rules_by_switch" in each for each in results.summary["schemes"].values()),
    lambda results: [limit_table(results)],
    limit_sections,
    limit_findings,
    replaces_a_lone_scenario=True,
)
