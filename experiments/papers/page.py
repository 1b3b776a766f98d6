"""The page of a reproduction, and its figures as a table."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from wanlab.common.writing import replacing
from wanlab.experiments.papers.parts import Exhibit, Figure, Paper
from wanlab.experiments.recording.files import write_table
from wanlab.reports.findings.parts import Section
from wanlab.reports.findings.trust import trust_findings
from wanlab.reports.page.assets import render
from wanlab.reports.page.report import save_figure
from wanlab.reports.reading.results import REPORT, Results

EXPERIMENTS, RESULTS = "experiments", "results"
_TEMPLATE = Path(__file__).with_name("web") / "paper.html.jinja"


def write_paper_page(
    folder: Path, paper: Paper, exhibits: Sequence[Exhibit], found: Mapping[str, Any], is_quick: bool
) -> Path:
    reported = {name: own for name, own in found.items() if isinstance(own, Results)}
    doubts = [
        f"{name}: {each.short} {each.more}" for name, own in reported.items() for each in trust_findings(own)
    ]
    doubts += [
        f"{name}: {each['scheme']} has no result at point {each['point']}: {each['why']}"
        for name, own in reported.items()
        for each in own.summary.get("failed_schemes", ())
    ]
    rows = [(each.title, *figure) for each in exhibits for figure in each.figures]
    write_table(folder, "comparison", pd.DataFrame(rows, columns=["exhibit", *Figure._fields]))
    page = render(
        _TEMPLATE,
        paper=paper,
        is_quick=is_quick,
        exhibits=[(each, save_figure(Section(each.name, "", "", each.drawing), folder)) for each in exhibits],
        reported=reported,
        doubts=doubts,
        versions=next(iter(reported.values())).summary["versions"],
    )
    with replacing(folder, REPORT) as file:
        file.write(page.encode())
    return folder / REPORT
