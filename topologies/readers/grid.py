"""Rows of cells from CSV and its relatives, or from a workbook, as people and spreadsheets save them."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any
from warnings import catch_warnings, simplefilter
from zipfile import ZipFile

from wanlab.common.errors import InputError
from wanlab.common.text import MAX_FILE_BYTES, Source
from wanlab.topologies.readers.unused import unused

SPACES = " "
WORKBOOK = "xlsx"
_SAMPLE_LINES = 60


@dataclass
class Grid:
    """Without blank rows, comments, or empty columns on the left."""

    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    sheet: str = ""

    def place(self, row: int) -> str:
        return f"sheet {self.sheet!r}, row {self.lines[row]}" if self.sheet else f"line {self.lines[row]}"

    def cells(self, row: int) -> list[str]:
        """Trimmed, and without empty cells at the end."""
        cells = [cell.strip() for cell in self.rows[row]]
        while cells and not cells[-1]:
            cells.pop()
        return cells


def read_grids(source: Source) -> list[Grid]:
    """One for a text file; one for each visible sheet of a workbook that has anything in it."""
    grids = _sheets(source) if source.data.startswith(b"PK\x03\x04") else [_delimited(source.text)]
    for grid in grids:
        while grid.rows and not any(row[0].strip() for row in grid.rows):
            grid.rows = [row[1:] for row in grid.rows]
    if not any(grid.rows for grid in grids):
        raise InputError("the file is empty")
    return [grid for grid in grids if grid.rows]


def _delimited(text: str) -> Grid:
    declared = re.match(r'"?sep=(.)"?[,;]*\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else _delimiter(text)
    if delimiter == SPACES:
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    grid = Grid([], [], delimiter)
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        for row in reader:
            if "".join(row).strip() and not _is_comment(row, delimiter):
                grid.rows.append(row)
                grid.lines.append(reader.line_num)
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"line {(grid.lines or [0])[-1] + 1}: this is not a table ({error}); is a quote left open?"
        ) from None
    return grid


def _is_comment(row: list[str], delimiter: str) -> bool:
    """A row of several cells may start with a name such as #1, or with the heading #."""
    if row[0] == "#":
        return delimiter == SPACES or not "".join(row[1:]).strip()
    return row[0].startswith(("# ", "##")) or (row[0].startswith("#") and not "".join(row[1:]).strip())


def _delimiter(text: str) -> str:
    """The one that cuts the most lines into the same number of cells. Commas may be decimal, so they come late."""
    lines = [line for line in text[:1_000_000].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES] if line.strip()]
    lines = [re.sub(r'"[^"]*"', "x", line) for line in lines if not line.startswith("# ")]

    def steadiness(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
        return max(counts.values(), default=0)

    best = max("\t;|,", key=steadiness)
    return best if 2 * steadiness(best) >= len(lines) or (steadiness(best) > 1 and best != "\t") else SPACES


def _sheets(source: Source) -> list[Grid]:
    import openpyxl

    def values(with_formulas: bool) -> dict[str, list[tuple[Any, ...]]]:
        book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=not with_formulas)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        if not with_formulas:
            source.notes += unused(
                "hidden sheet(s)", (each.title for each in book.worksheets if each not in visible)
            )
        for sheet in visible:
            sheet.reset_dimensions()  # some programs write wrong ones
        return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in visible}

    try:
        with ZipFile(io.BytesIO(source.data)) as archive, catch_warnings():
            simplefilter("ignore")
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"unpacked, it is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
            if any(
                b"<!ENTITY" in archive.read(member)
                for member in archive.namelist()
                if member.endswith(".xml")
            ):
                raise InputError("XML entity declarations are not allowed")
            saved = values(with_formulas=False)
            written = (
                values(with_formulas=True)
                if any(None in row for rows in saved.values() for row in rows)
                else saved
            )
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever a damaged part causes
        raise InputError("this is not an xlsx workbook, or it is damaged") from None

    grids = []
    for title, rows in saved.items():
        grids.append(grid := Grid([], [], WORKBOOK, title))
        for number, (row, typed) in enumerate(zip(rows, written[title], strict=True), start=1):
            # A formula that was never calculated has no value. Its text then fails as a number would.
            cells = [
                _as_text(formula if value is None else value)
                for value, formula in zip(row, typed, strict=True)
            ]
            if "".join(cells).strip():
                grid.rows.append(cells)
                grid.lines.append(number)
    return grids


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.17e}"
    return "" if value is None else str(value)
