"""A result folder: the names of its files, and how they are read."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from wanlab.common.cells import unescaped_cell
from wanlab.common.errors import InputError, located
from wanlab.common.text import read_text
from wanlab.reports.reading.columns import TEXT_COLUMNS

RESULT_FORMAT = 1
SUMMARY, REPORT, FIGURES, JOURNAL = "summary.json", "report.html", "figures", "unfinished"
PROGRAMS, CAPTURES = "lp-files", "lsa-captures"


class Results:
    """A finished run."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._tables: dict[str, pd.DataFrame] = {}

    @cached_property
    def summary(self) -> dict[str, Any]:
        with located(self.folder / SUMMARY):
            try:
                summary = json.loads(read_text(self.folder / SUMMARY))
            except json.JSONDecodeError as error:
                raise InputError(f"line {error.lineno}: {error.msg}") from None
            written_as = summary.get("format") if isinstance(summary, dict) else None
            if written_as not in range(1, RESULT_FORMAT + 1):
                raise InputError(f"its format is {written_as}; this wanlab reads up to {RESULT_FORMAT}")
        return summary

    @property
    def report(self) -> Path:
        return self.folder / REPORT

    @property
    def trusted(self) -> bool:
        return not self.summary["fidelity"]["untrusted_scenarios"]

    def has(self, name: str) -> bool:
        return (self.folder / f"{name}.csv").exists()

    def table(self, name: str) -> pd.DataFrame:
        """One of the CSV files, such as `flows` or `links`."""
        if name not in self._tables:
            path = self.folder / f"{name}.csv"
            try:
                types = dict.fromkeys(TEXT_COLUMNS, str)
                table = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""])
            except (OSError, ValueError) as error:
                raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
            self._tables[name] = with_text_mapped(table, unescaped_cell)
        return self._tables[name]


def with_text_mapped(table: pd.DataFrame, change: Any) -> pd.DataFrame:
    changed = {}
    for column in table.select_dtypes(exclude=["number", "bool"]):
        mapping = {
            text: change(text) if isinstance(text, str) else text for text in table[column].dropna().unique()
        }
        if any(old != new for old, new in mapping.items()):
            changed[column] = table[column].map(mapping)
    return table.assign(**changed)
