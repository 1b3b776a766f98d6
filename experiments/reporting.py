"""A result folder shown, with all the studies that it holds."""

from pathlib import Path

from wanlab.experiments.studies.catalog import VIEWS
from wanlab.reports.page.report import Outline, write_page
from wanlab.reports.reading.results import Results


def write_report(folder: str | Path) -> Path:
    """What `wanlab report` does: draw the report from the folder's tables and summary."""
    return write_page(Results(folder), VIEWS)


def outline_of(results: Results) -> Outline:
    return Outline(results, VIEWS)
