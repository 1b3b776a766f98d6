"""The tables and the summary of a result folder, written whole or not at all."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from wanlab.common.cells import escaped_cell
from wanlab.common.json_values import plain
from wanlab.common.writing import replacing
from wanlab.reports.results import SUMMARY, with_text_mapped


def write_table(folder: Path, name: str, table: pd.DataFrame) -> None:
    safe = with_text_mapped(table, escaped_cell)
    with replacing(folder, f"{name}.csv") as file:
        safe.to_csv(file, index=False, float_format="%.12g", lineterminator="\n")


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    with replacing(folder, SUMMARY) as file:
        file.write(json.dumps(plain(summary), indent=2, ensure_ascii=False).encode() + b"\n")
