"""How much of a changing demand each scheme satisfied, and what its solving time cost."""

from collections.abc import Iterator

from wanlab.common.cells import Table
from wanlab.reports.findings.parts import Finding
from wanlab.reports.findings.ranking import leaders
from wanlab.reports.findings.words import listed, number, percent
from wanlab.reports.reading.causes import NO_LOSS
from wanlab.reports.reading.intervals import Estimate
from wanlab.reports.reading.results import Results


def tracking_table(results: Results) -> Table:
    seconds = results.table("tracking").groupby("scheme")["allocate_seconds"].mean()
    rows = [
        [label, number(seconds[label]), *map(percent, scheme["tracking"].values())]
        for label, scheme in results.summary["schemes"].items()
    ]
    return Table(["Scheme", "Seconds to allocate", "Demand satisfied", "If it took no time"], rows)


def tracking_findings(results: Results) -> Iterator[Finding]:
    shares = {label: list(each["tracking"].values()) for label, each in results.summary["schemes"].items()}
    best = leaders({label: Estimate(own[0]) for label, own in shares.items()}, max, NO_LOSS)
    yield Finding(
        f"{listed(best)} satisfied most of the changing demand in the model: {percent(shares[best[0]][0])}."
    )
    for label, (satisfied, instant) in shares.items():
        yield Finding(
            f"{label} gives up {100 * (instant - satisfied):.2f} points to the time that it takes to solve."
        )
