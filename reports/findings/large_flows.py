"""Sections on large flows: which were found, and where they were moved."""

from collections.abc import Iterator
from typing import Any

from wanlab.common.cells import Table
from wanlab.common.words import counted
from wanlab.reports.findings.delivered import delivered_sentence
from wanlab.reports.findings.parts import Finding, Section, View
from wanlab.reports.findings.words import milliseconds, number, percent
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.scheme_rows import rows_by_scheme


def _schemes(results: Results) -> dict[str, dict[str, Any]]:
    return {label: each for label, each in results.summary["schemes"].items() if "rerouted_flows" in each}


def large_flow_findings(results: Results) -> Iterator[Finding]:
    measured = {rows.label: rows for rows in rows_by_scheme(results) if rows.kind == "measured"}
    for label, scheme in _schemes(results).items():
        loop = scheme.get("closed_loop", {})
        if unmoved := scheme.get("unmoved_for_lack_of_room"):
            yield Finding(
                f"{label} would move {counted(unmoved, 'more large flow')}, if the tables had room for their entries."
            )
        if loop.get("utilization_after") is None:
            if label in measured and loop.get("flows_moved"):
                yield Finding(
                    f"{label} moved {counted(loop['flows_moved'], 'large flow')}, too near the next event or the end "
                    "for the effect to be measured."
                )
            elif label in measured and loop:
                yield Finding(f"No move of {label}'s large flows was measured before the timeline ended.")
            elif label in measured:
                yield Finding(delivered_sentence(results, measured[label]))
            yield Finding(
                f"{label} moves {scheme['rerouted_flows']:,} of {scheme['large_flows']:,} large flows in the model, "
                f"with {counted(scheme['acl_rules'], 'ACL rule')}{_and_lsas(scheme)}.",
                f"The busiest link is then modelled at {percent(scheme['max_utilization'], 1)}.",
            )
            if (count := loop.get("model_flows_found")) and count != scheme["large_flows"]:
                yield Finding(
                    f"In the timeline, the detector of {label} counts {counted(count, 'large flow')} "
                    f"in the model, which leaves the busiest link at {percent(loop['model_utilization_after'], 1)}."
                )
            continue
        did = "rerouted large flows"
        if "flows_found" in loop:
            did = f"found {counted(loop['flows_found'], 'large flow')}, and moved {loop['flows_moved']:,}"
        how_soon = ""
        if (seconds := loop["reroute_seconds"]) is not None:
            time = milliseconds(seconds, loop.get("uncertainty_seconds"))
            how_soon = f"The first was on its new path {time} after the detector's report."
            if (computing := loop.get("compute_seconds")) is not None:
                how_soon += (
                    f" Of that, the controller computed for {milliseconds(computing)} on this machine."
                )
        yield Finding(
            f"{label} {did}: the busiest link went from {percent(loop['utilization_before'], 1)} "
            f"to {percent(loop['utilization_after'], 1)}.",
            how_soon,
        )


def _and_lsas(scheme: dict[str, Any]) -> str:
    """On top of a plan there are none."""
    if scheme["lsas"] is not None:
        return f" and {counted(scheme['lsas'], 'LSA')}"
    before, after = (percent(scheme[f"utilization_{each}_moves"], 1) for each in ("without", "with"))
    return (
        f": what the busiest link is asked for goes from {before} to {after}"
        if scheme["rerouted_flows"]
        else ""
    )


def _decision_table(schemes: dict[str, dict[str, Any]]) -> Table:
    keys = ("large_flows", "rerouted_flows", "acl_rules", "lsas")
    rows = [
        [label, *(number(each[key]) for key in keys), percent(each["max_utilization"], 1)]
        for label, each in schemes.items()
    ]
    return Table(["Scheme", "Large flows", "Moved", "ACL rules", "LSAs", "Busiest link, model"], rows)


def _loop_table(label: str, scheme: dict[str, Any]) -> Table:
    found = scheme["closed_loop"]
    # An old folder has the model's counts only for the intact network.
    stays = all(move["what"] == "moved" for move in found.get("moves", ()))
    model = {
        "model_flows_found": scheme["large_flows"],
        "model_flows_moved": scheme["rerouted_flows"],
        "model_acl_rules": scheme["acl_rules"] if stays else None,
        "model_lsas": scheme["lsas"],
    } | found
    rows = [
        ["Large flows found", number(model["model_flows_found"]), number(found.get("flows_found"))],
        ["Large flows moved", number(model["model_flows_moved"]), number(found.get("flows_moved"))],
        *(
            [
                f"Busiest link {when}",
                *(percent(found[f"{kind}utilization_{when}"], 1) for kind in ("model_", "")),
            ]
            for when in ("before", "after")
        ),
        [
            "From report to new path",
            "",
            milliseconds(found["reroute_seconds"], found.get("uncertainty_seconds")),
        ],
        ["Controller's computing time", "", milliseconds(found.get("compute_seconds"))],
        ["ACL rules at the end", number(model["model_acl_rules"]), number(found["acl_rules"])],
        ["LSAs", number(model["model_lsas"]), number(scheme.get("lsas_flooded"))],
        ["Worst error in the top ten sizes", "", percent(found.get("top_ten_error"))],
        ["Packets lost in the change", "", number(found.get("lost_in_change"))],
    ]
    return Table(
        [label, "Model", "Measured"], [row for row in rows if row[0] != "LSAs" or scheme["lsas"] is not None]
    )


def large_flow_sections(results: Results) -> Iterator[Section]:
    schemes = _schemes(results)
    looped = {} if results.summary["model_only"] else {k: v for k, v in schemes.items() if "closed_loop" in v}
    for place, (label, scheme) in enumerate(looped.items(), start=1):
        text = (
            "Here a flow is all the packets that the detector's key does not tell apart, so two nodes may have many. "
            "The model decides from the true sizes, and the measured run from what its sniffers saw."
        )
        yield Section(f"large-flows-{place}", "Large flows", text, table=_loop_table(label, scheme))
        if flows := scheme["closed_loop"].get("largest"):
            rows = [
                [
                    each["source"],
                    each["target"],
                    " → ".join(each["route"]) or "not moved",
                    number(each["size"]),
                ]
                for each in flows
            ]
            table = Table(["From", "To", "New path", "Size (Mbit/s)"], rows, 3)
            yield Section(
                f"largest-{place}", "The largest flows found", "As the sniffers sized them.", table=table
            )
    if decided := {label: each for label, each in schemes.items() if label not in looped}:
        text = "As the TE server decides from the true sizes, with nothing failed."
        yield Section("large-flows", "Large flows", text, table=_decision_table(decided))


LARGE_FLOWS_VIEW = View(
    lambda results: bool(_schemes(results)),
    lambda results: [each.table for each in large_flow_sections(results) if each.table],
    large_flow_sections,
    large_flow_findings,
)
