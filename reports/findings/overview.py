"""Tables of the schemes as a whole: what they carry, hold back and drop, and how late it arrives."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wanlab.common.arrays import Floats
from wanlab.common.cells import Table
from wanlab.common.words import counted
from wanlab.reports.findings.delivered import delivered_rate
from wanlab.reports.findings.parts import Section, by_class
from wanlab.reports.findings.words import (
    INTERVAL,
    number,
    number_interval,
    percent,
    rate_in_words,
    share_in_words,
    share_interval,
    share_of_time,
)
from wanlab.reports.reading.causes import NO_LOSS
from wanlab.reports.reading.intervals import Estimate, lost_share_intervals
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.scheme_rows import rows_by_scheme
from wanlab.topologies.scenarios import NO_FAILURE

_MAX_SCENARIO_ROWS = 15
_TOTAL_FLOW = "Total flow, model, Mbit/s"


class Bounds(NamedTuple):
    """Of the schemes that prove a bound on the total flow."""

    schemes: list[str]
    flows: Floats
    bounds: Floats
    gaps: Floats
    delivered: dict[str, Estimate]
    """Measured with nothing failed, if that is the likeliest scenario."""


def scheme_table(summary: dict[str, Any], *, is_narrow: bool = False) -> Table:
    """The short table. A narrow one fits 80 columns: once there are measurements, it has no busiest link."""
    if summary["model_only"]:
        return _modelled_table(summary)
    records = [
        {
            "Scheme": label,
            "Class": name,
            _TOTAL_FLOW: number(scheme["total_flow"]),
            "Busiest link, model": percent(scheme["max_utilization"], 1),
            "Rules": number(scheme["rules_total"]),
            "PercLoss, model": percent(loss["model"]),
            "PercLoss, measured": percent(loss["measured"]),
            INTERVAL: share_interval(loss.get("interval")),
        }
        for label, scheme in summary["schemes"].items()
        for name, loss in scheme["perc_loss"].items()
    ]
    is_left_out = {
        "Class": len(summary["classes"]) == 1,
        "Busiest link, model": is_narrow,
        INTERVAL: all(each[INTERVAL] == share_interval(None) for each in records),
    }
    header = [heading for heading in records[0] if not is_left_out.get(heading)]
    rows = [[each[heading] for heading in header] for each in records]
    return Table(header, rows, header.index(_TOTAL_FLOW))


def _modelled_table(summary: dict[str, Any]) -> Table:
    classes = summary["classes"]
    headings = [f"PercLoss {name}, model" if len(classes) > 1 else "PercLoss, model" for name in classes]
    rows = [
        [
            label,
            number(scheme["total_flow"]),
            percent(scheme["max_utilization"], 1),
            number(scheme["rules_total"]),
            *(percent(scheme["perc_loss"][name]["model"]) for name in classes),
        ]
        for label, scheme in summary["schemes"].items()
    ]
    return Table(["Scheme", _TOTAL_FLOW, "Busiest link", "Rules", *headings], rows)


def scheme_sections(results: Results) -> Iterator[Section]:
    summary = results.summary
    network = summary["network"]
    targets = ", ".join(
        f"β = {each['beta']:g}" + (f" for {name}" if len(summary["classes"]) > 1 else "")
        for name, each in summary["classes"].items()
    )
    yield Section(
        "schemes",
        "Schemes",
        f"{network['name']}: {network['nodes']} nodes, {network['links']} links, and "
        f"{counted(network['flows'], 'flow')} asking for {number(network['total_demand'])} Mbit/s. The run has "
        f"{counted(network['scenarios'], 'scenario')}, covering "
        f"{share_of_time(network['covered_probability'], 5)}. Total flow, busiest link and rules are the "
        f"model's, with nothing failed. PercLoss is the most that any flow loses, leaving aside each flow's worst "
        f"scenarios up to a share 1 − β of the time. Here {targets}.",
        table=scheme_table(summary),
    )


def proven_bounds(results: Results) -> Bounds:
    schemes = {label: each for label, each in results.summary["schemes"].items() if each.get("upper_bound")}
    flows, bounds = (
        np.array([each[key] for each in schemes.values()]) for key in ("total_flow", "upper_bound")
    )
    delivered = {
        rows.label: delivered_rate(results, rows)
        for rows in rows_by_scheme(results)
        if rows.label in schemes and rows.kind == "measured" and rows.scenarios[rows.likeliest] == NO_FAILURE
    }
    return Bounds(list(schemes), flows, bounds, (1 - flows / bounds).clip(0), delivered)


def bound_table(found: Bounds) -> Table:
    header = ["Scheme", "Total flow (Mbit/s), model", "Upper bound (Mbit/s)", "Gap, model"]
    rows = [
        [label, number(flow), number(bound), percent(gap)]
        for label, flow, bound, gap in zip(found.schemes, found.flows, found.bounds, found.gaps, strict=True)
    ]
    if found.delivered:
        header.insert(1, "Delivered, measured")
        for row in rows:
            row.insert(1, rate_in_words(found.delivered[row[0]]) if row[0] in found.delivered else "–")
    return Table(header, rows)


def scenario_totals(results: Results) -> pd.DataFrame:
    """Per scheme and scenario, the shares of all demand that were held back and dropped, and the latter's interval."""
    flows = results.table("flows")
    held_back = flows["demand"] - flows["offered"]
    parts = flows[["scheme", "scenario", "probability", "demand"]].assign(
        held_back=held_back,
        model_dropped=(flows["demand"] * flows["model_loss"] - held_back).clip(lower=0),
        measured_dropped=(flows["demand"] * flows["measured_loss"] - held_back).clip(lower=0),
    )
    totals = parts.groupby(["scheme", "scenario", "probability"], sort=False).sum(min_count=1)
    shares = totals.div(totals["demand"], axis=0).reset_index()
    shares = shares.join(lost_share_intervals(flows), on=["scheme", "scenario"])
    return shares.assign(
        **{end: (shares[end] - shares["held_back"]).clip(lower=0) for end in ("low", "high")}
    )


def scenario_sections(results: Results) -> Iterator[Section]:
    totals = scenario_totals(results)
    header = ["Scheme", "Failure", "Probability", "Held back", "Dropped, model"]
    if not results.summary["model_only"]:
        header.append("Dropped, measured")
    lost = totals["held_back"] + totals["measured_dropped"].fillna(totals["model_dropped"])
    worst = totals.loc[(lost * totals["probability"])[lost > NO_LOSS].nlargest(_MAX_SCENARIO_ROWS).index]
    if not len(worst):
        return
    rows = [
        [
            row.scheme,
            row.scenario,
            f"{row.probability:.3g}",
            percent(row.held_back),
            percent(row.model_dropped),
            share_in_words(Estimate.between(row.measured_dropped, row.low, row.high)),
        ]
        for row in worst.itertuples()
    ]
    cut_short = ""
    if len(worst) == _MAX_SCENARIO_ROWS:
        cut_short = f" The {_MAX_SCENARIO_ROWS} that are expected to cost most are shown."
    yield Section(
        "scenarios",
        "Traffic held back and dropped",
        "Shares of all demand. Traffic that was held back was never sent, because the scheme did not admit it; dropped "
        "traffic was sent and did not arrive." + cut_short,
        table=Table(header, [row[: len(header)] for row in rows], 2),
    )


def has_delays(results: Results) -> bool:
    flows = results.table("flows")
    return "model_delay_ms" in flows and bool(flows["model_delay_ms"].max() > 0)


def delay_table(results: Results) -> Table:
    delays = [
        (label, name, own)
        for label, scheme in results.summary["schemes"].items()
        for name, own in scheme["delay_ms"].items()
    ]
    headings = {"model": "Delay (ms), model"}
    if not results.summary["model_only"]:
        headings["measured"] = "Delay (ms), measured, mean"
        if any(own.get("interval") for _, _, own in delays):
            headings["interval"] = INTERVAL
        headings["measured_p99"] = "Delay (ms), measured, p99"
        if any(own.get("p99_interval") for _, _, own in delays):
            headings["p99_interval"] = INTERVAL
    rows = [
        [label, name, *(number_interval(own.get(k)) if "interval" in k else number(own[k]) for k in headings)]
        for label, name, own in delays
    ]
    return by_class(Table(["Scheme", "Class", *headings.values()], rows, 2))
