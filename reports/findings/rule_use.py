"""What passes within the limits of forwarding tables, and which switches are fullest."""

from collections.abc import Iterator

from wanlab.common.cells import Table
from wanlab.reports.findings.delivered import delivered_rate
from wanlab.reports.findings.parts import Finding
from wanlab.reports.findings.ranking import OVERLAP, contests, is_close_call, leaders
from wanlab.reports.findings.words import INTERVAL, listed, number, number_interval, percent, rate_in_words
from wanlab.reports.reading.intervals import Estimate
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.scheme_rows import rows_by_scheme


def limit_table(results: Results) -> Table:
    header = [
        "Scheme",
        "Total flow (Mbit/s), model",
        "Of the demand, model",
        "Of unlimited tables, model",
        "Rules, fullest switch",
    ]
    rows = [
        [
            label,
            number(scheme["total_flow"]),
            percent(scheme["total_flow"] / results.summary["network"]["total_demand"], 1),
            percent(scheme.get("share_of_unlimited"), 1),
            number(scheme["rules_max"]),
        ]
        for label, scheme in results.summary["schemes"].items()
    ]
    return Table(header, rows)


def delivered_tables(results: Results) -> Iterator[Table]:
    if rates := _delivered(results):
        rows = [[label, number(rate.value), number_interval(rate.interval)] for label, rate in rates.items()]
        yield Table(["Scheme", "Delivered (Mbit/s), measured", INTERVAL], rows)


def limit_findings(results: Results) -> Iterator[Finding]:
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
    more = f"Behind: {listed(behind)}." if behind else ""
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
