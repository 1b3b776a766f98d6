"""What passes within the limits of forwarding tables, and which switches are fullest."""

from collections.abc import Iterator
from typing import Any

from wanlab.common.cells import Table
from wanlab.common.words import counted
from wanlab.reports.findings.delivered import delivered_rate
from wanlab.reports.findings.parts import Finding
from wanlab.reports.findings.ranking import OVERLAP, contests, is_close_call, leaders, runners_up
from wanlab.reports.findings.words import (
    INTERVAL,
    listed,
    number,
    number_interval,
    percent,
    rate_in_words,
)
from wanlab.reports.reading.intervals import Estimate
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.scheme_rows import rows_by_scheme
from wanlab.topologies.scenarios import NO_FAILURE


def limit_table(results: Results) -> Table:
    header = [
        "Scheme",
        "Total flow (Mbit/s), model",
        "Of the demand, model",
        "Of the flow without limits, model",
        "Rules, fullest switch",
    ]
    rows = [
        [
            label,
            number(scheme["total_flow"]),
            percent(scheme["total_flow"] / results.summary["network"]["total_demand"], 1),
            percent(_of_unlimited(scheme), 1),
            number(scheme["rules_max"]),
        ]
        for label, scheme in results.summary["schemes"].items()
    ]
    return Table(header, rows)


def _of_unlimited(scheme: dict[str, Any]) -> float | None:
    cut = scheme.get("cut_to_fit")
    if "share_of_unlimited" in scheme or not cut:
        return None if cut else scheme.get("share_of_unlimited", 1.0)
    return cut["flow_after"] / (cut["flow_before"] or 1) if cut["scenario"] == NO_FAILURE else None


def cut_tables(results: Results) -> Iterator[Table]:
    rows = [
        [
            label,
            f"{cut['scenarios_cut']:,} of {results.summary['network']['scenarios']:,}",
            number(cut["flow_before"]),
            number(cut["flow_after"]) if cut["fits"] else "nothing fits",
            number(cut["flows_left_out"]),
            "; ".join(map(percent, cut["perc_loss_before"].values())),
            "; ".join(percent(each["model"]) for each in scheme["perc_loss"].values()),
        ]
        for label, scheme in results.summary["schemes"].items()
        if (cut := scheme.get("cut_to_fit"))
    ]
    header = [
        "Scenarios cut",
        "Flow before (Mbit/s)",
        "Flow after",
        "Flows left out",
        "PercLoss before",
        "PercLoss after",
    ]
    if rows:
        yield Table(["Scheme", *header], rows)


def cut_in_words(subject: str, cut: dict[str, Any]) -> str:
    if not cut["fits"]:
        return f"{subject} does not fit the tables at all, and carries nothing."
    where = "" if cut["scenario"] == NO_FAILURE else f" in the scenario “{cut['scenario']}”"
    lost = cut["flow_before"] - cut["flow_after"]
    if lost <= 1e-6 * cut["flow_before"]:
        return f"{subject} was cut to fit the tables, which costs no flow{where}."
    left_out = (
        f", and leaves {counted(cut['flows_left_out'], 'flow')} with no path" if cut["flows_left_out"] else ""
    )
    return (
        f"{subject} was cut to fit the tables, which costs {number(lost)} Mbit/s "
        f"({percent(lost / cut['flow_before'], 1)} of its flow){where}{left_out}."
    )


def delivered_tables(results: Results) -> Iterator[Table]:
    if not results.has("timeline") and (rates := _delivered(results)):
        rows = [[label, number(rate.value), number_interval(rate.interval)] for label, rate in rates.items()]
        yield Table(["Scheme", "Delivered (Mbit/s), measured", INTERVAL], rows)


def limit_findings(results: Results) -> Iterator[Finding]:
    for label, scheme in results.summary["schemes"].items():
        # Local repair needs room too, so its timeline has another plan, of which a warning tells.
        is_local = any(
            e["scheme"] == label and e["reaction"] == "local" for e in results.summary.get("events", ())
        )
        if (cut := scheme.get("cut_to_fit")) and not is_local:
            yield Finding(cut_in_words(f"{label}'s plan", cut))
    if results.has("timeline"):  # it ranks the schemes itself
        return
    if rates := _delivered(results):
        for traffic, own in contests(results.summary, rates).items():
            yield _measured_ranking(
                own, f"Within the table limits, with {traffic}" if traffic else "Within the table limits"
            )
    flows = {label: Estimate(each["total_flow"]) for label, each in results.summary["schemes"].items()}
    most, demand = max(each.value for each in flows.values()), results.summary["network"]["total_demand"]
    best = leaders(flows, max, 1e-6 * most)
    gains = [
        f"{most / flow.value - 1:.1%} more than {label}"
        for label, flow in flows.items()
        if label not in best and flow.value
    ]
    yield Finding(
        f"Within the table limits, {listed(best)} {'carries' if len(best) == 1 else 'carry'} {number(most)} of "
        f"{number(demand)} Mbit/s in the model{': ' + listed(gains) if gains else ''}."
    )


def _delivered(results: Results) -> dict[str, Estimate]:
    return {
        rows.label: delivered_rate(results, rows)
        for rows in rows_by_scheme(results)
        if rows.kind == "measured"
    }


def _measured_ranking(rates: dict[str, Estimate], opening: str) -> Finding:
    best = leaders(rates, max, 1e-6 * max(each.value for each in rates.values()))
    behind = [f"{label} with {rate_in_words(rate)}" for label, rate in rates.items() if label not in best]
    more = runners_up(behind)
    if is_close_call(rates, best):
        figures = listed([rate_in_words(rates[label]) for label in best])
        return Finding(f"{opening}, {listed(best)} tie, with a measured {figures}: {OVERLAP}.", more)
    most = " most," if behind else ""
    return Finding(
        f"{opening}, {listed(best)} delivered{most} a measured {rate_in_words(rates[best[0]])}.", more
    )


def fullest_switches(results: Results) -> Table:
    rows = []
    for label, scheme in results.summary["schemes"].items():
        by_node = zip(results.table("nodes")["node"], scheme["rules_by_switch"], strict=True)
        names = [node for node, rules in by_node if rules == scheme["rules_max"]]
        shown = [*names[:20], "…"] if len(names) > 20 else names
        rows.append([label, ", ".join(shown), number(scheme["rules_max"])])
    return Table(["Scheme", "Fullest switches", "Rules on each"], rows, 2)
