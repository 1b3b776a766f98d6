"""A result folder shown, with all the studies that it holds."""

from collections.abc import Iterator
from pathlib import Path

from wanlab.common.cells import Table
from wanlab.experiments.studies.catalog import VIEWS
from wanlab.reports import page
from wanlab.reports.results import Results


def write_report(folder: str | Path) -> Path:
    """What `wanlab report` does: draw the report from the folder's tables and summary."""
    return page.write_page(Results(folder), VIEWS)


def headline_tables(results: Results) -> Iterator[Table]:
    return page.headline_tables(results, VIEWS)
