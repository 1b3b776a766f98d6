"""What a Clos router can carry, with one set of trunks or over a survey of many."""

from collections.abc import Iterator
from typing import Any

from wanlab.common.arrays import Floats, ratio
from wanlab.common.cells import Table
from wanlab.reports.findings.parts import Finding
from wanlab.reports.findings.words import number, percent, scenario_in_words, share_in_words
from wanlab.reports.reading.causes import OVERLOADED
from wanlab.reports.reading.intervals import Estimate
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.scheme_rows import rows_by_scheme


def _busiest_links(results: Results) -> dict[str, Floats]:
    """By scheme and scenario: the most that a working link is offered, as a share of its capacity."""
    return {
        rows.label: (ratio(rows.offered, rows.per_link("capacity")) * (rows.per_link("failed") == 0)).max(
            axis=1
        )
        for rows in rows_by_scheme(results)
    }


def _measured_capacity(row: dict[str, Any]) -> Estimate:
    """The fullest of many links sets it, so it errs further down than up."""
    measured, noise = row["measured"], row.get("noise")
    return Estimate(measured, (max(0, measured - 2 * noise), min(1, measured + 3 * noise)) if noise else None)


def router_findings(results: Results) -> Iterator[Finding]:
    for rows, peaks in zip(rows_by_scheme(results), _busiest_links(results).values(), strict=True):
        own = [each for each in results.summary["clos"] if each["scheme"] == rows.label]
        computed, how = (
            min(each["computed"] for each in own),
            "in the measurement" if rows.kind == "measured" else "in the model",
        )
        overload = f"overloads no link {how}."
        if peaks.max() > OVERLOADED:
            when = scenario_in_words(rows, int(peaks.argmax()))
            overload = f"offers a link {peaks.max():.0%} of its capacity {how}, {when}."
        if measured := [_measured_capacity(each) for each in own if each["measured"] is not None]:
            least = share_in_words(min(measured, key=lambda each: each.value), 1)
            yield Finding(
                f"{rows.label} has a measured effective capacity of {least} at the least, where the model "
                f"predicted {percent(computed, 1)}. It {overload}"
            )
        else:
            yield Finding(
                f"{rows.label} {overload}", f"Its modelled effective capacity is {computed:.0%} at the least."
            )


def capacity_table(results: Results) -> Table:
    peaks = {
        (rows.label, name): peak
        for rows, own in zip(rows_by_scheme(results), _busiest_links(results).values(), strict=True)
        for name, peak in zip(rows.scenarios, own, strict=True)
    }
    rows = [
        [
            each["scheme"],
            each["scenario"],
            percent(peaks[each["scheme"], each["scenario"]], 1),
            percent(each["computed"], 1),
            share_in_words(_measured_capacity(each), 1),
            percent(each["egress_imbalance"], 1),
        ]
        for each in results.summary["clos"]
    ]
    header = ["Scheme", "Failure", "Busiest link, offered", "Effective capacity, computed"]
    header += [] if results.summary["model_only"] else ["Effective capacity, measured", "Egress imbalance"]
    return Table(header, [row[: len(header)] for row in rows], 2)


def survey_table(results: Results) -> Table:
    rows = []
    for label, own in results.table("clos_survey").groupby("scheme", sort=False):
        least = own.groupby(["failing", "count"])["capacity"].min()
        entries = own.groupby("failing")["table_entries"].max()
        masked = [number((least[kind] == 1).sum() if kind in entries else None) for kind in ("links", "l2")]
        rows.append(
            [
                str(label),
                number(own["upflow"].max()),
                *masked,
                *(number(entries.get(kind)) for kind in ("none", "l1", "l2")),
            ]
        )
    entries_for = [f"Entries, {case}" for case in ("no failure", "L1 failures", "masked L2 failures")]
    return Table(["Scheme", "Most upflow", "Always masked, links", "Always masked, L2", *entries_for], rows)


def survey_findings(results: Results) -> Iterator[Finding]:
    for label, upflow, links, switches, *_ in survey_table(results).rows:
        if number(None) in (links, switches):  # the survey left them out
            yield Finding(f"With any of these trunks, the upflow of {label} is at most {upflow} links.")
            continue
        yield Finding(
            f"With any of these trunks, {label} keeps its full capacity with {links} failed links, or with "
            f"{switches} failed L2 switches.",
            f"Its upflow is at most {upflow} links.",
        )
