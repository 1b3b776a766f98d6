"""What users' applications wrote."""

from collections.abc import Iterator

from wanlab.common.cells import Table
from wanlab.common.words import counted
from wanlab.reports.findings.parts import Finding, Section
from wanlab.reports.reading.results import Results

_SHOWN_LINES = 20


def log_findings(results: Results) -> Iterator[Finding]:
    if results.has("log"):
        for label, own in results.table("log").groupby("scheme", sort=False):
            yield Finding(f"The log of {label} has {counted(len(own), 'line')}, in log.csv.")


def log_sections(results: Results) -> Iterator[Section]:
    if results.has("log"):
        rows = results.table("log").fillna("").groupby("scheme").tail(_SHOWN_LINES).to_numpy().tolist()
        text = (
            f"Each one's last {_SHOWN_LINES} lines at most. log.csv has the last thousand of every scenario."
        )
        yield Section(
            "log", "The applications' logs", text, table=Table(["Scheme", "Scenario", "Line"], rows, 3)
        )
