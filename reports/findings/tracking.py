"""How much of a changing demand each scheme satisfied, and what its solving time cost."""

from collections.abc import Iterator
from typing import Any

from wanlab.common.cells import Table
from wanlab.common.words import counted
from wanlab.reports.findings.parts import Finding
from wanlab.reports.findings.ranking import leaders
from wanlab.reports.findings.words import listed, number, percent, share_in_words
from wanlab.reports.reading.causes import NO_LOSS
from wanlab.reports.reading.intervals import Estimate
from wanlab.reports.reading.results import Results


def tracking_table(results: Results) -> Table:
    seconds = results.table("tracking").groupby("scheme")["allocate_seconds"].mean()
    rows = [
        [
            label,
            number(seconds[label]),
            percent(own["satisfied"]),
            percent(own["satisfied_if_instant"]),
            number(own.get("peak_over_least")),
        ]
        for label, own in _by_scheme(results).items()
    ]
    return Table(
        [
            "Scheme",
            "Seconds to allocate",
            "Demand satisfied",
            "If it took no time",
            "Peak load, over the least",
        ],
        rows,
    )


def tracking_findings(results: Results) -> Iterator[Finding]:
    schemes = _by_scheme(results)
    best = leaders({label: Estimate(own["satisfied"]) for label, own in schemes.items()}, max, NO_LOSS)
    most = percent(schemes[best[0]]["satisfied"])
    yield Finding(f"{listed(best)} satisfied most of the changing demand in the model: {most}.")
    for label, own in schemes.items():
        cost = round(100 * (own["satisfied_if_instant"] - own["satisfied"]), 2) + 0.0
        yield Finding(
            f"If its plans took no time to compute, {label} would satisfy {cost:.2f} percentage points more."
        )
        if wire := own.get("on_the_wire"):
            yield Finding(
                f"In {counted(wire['steps'], 'measured step')}, {label} delivered "
                f"{share_in_words(Estimate.of(wire, 'measured'))} of the demand, where the model predicted "
                f"{percent(wire['model'])}."
            )


def _by_scheme(results: Results) -> dict[str, dict[str, Any]]:
    return {label: each["tracking"] for label, each in results.summary["schemes"].items()}
