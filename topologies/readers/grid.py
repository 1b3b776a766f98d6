"""Rows of cells from CSV and its relatives, or from a workbook, as people and spreadsheets save them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from functools import lru_cache
from typing import Any
from warnings import catch_warnings, simplefilter
from zipfile import ZipFile

from wanlab.common.errors import InputError
from wanlab.common.text import MAX_FILE_BYTES, Source
from wanlab.common.words import counted
from wanlab.topologies.readers.headings import is_money, rate_unit_in
from wanlab.topologies.readers.unused import unused

SPACES = " "
WORKBOOK = "xlsx"
TITLE_ROWS = 30
_SAMPLE_LINES = 60
_SHOWN_WITH = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)|([$€£¥%])')
_UNIT_SHOWN = re.compile(r"(?i)[kmgt]?(bps|b/s|bits?(/s)?)|[kmgt]b?|[muµμn]?s|h|hours|days|years|%")


@dataclass
class Grid:
    """Without blank rows, comments, or empty columns on the left."""

    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    sheet: str = ""
    comments: list[tuple[int, list[str]]] = field(default_factory=list)
    """Those above the first row, with their lines."""

    def stated_unit(self, header: int, notes: list[str]) -> float | None:
        """Of rates, if just one is named above that row, or in the sheet's name."""
        above = [*(cells for _, cells in self.comments), *self.rows[: max(header, 0)], [self.sheet]]
        for cells in above if (unit := rate_unit_in(" | ".join(map(" ".join, above)))) else ():
            if rate_unit_in(text := " ".join(filter(None, cells))):
                notes.append(f"numbers without a unit take that of {text[:80]!r}")
                break
        return unit

    def uncomment_header(self, is_header: Callable[[list[str]], bool]) -> None:
        """numpy, among others, writes it as the last comment."""
        if self.comments and self.rows:
            line, cells = self.comments[-1]
            cells = [cells[0].lstrip("# "), *cells[1:]][
                self.delimiter == SPACES and not cells[0].strip("#") :
            ]
            if len(cells) == len(self.cells(0)) and is_header(cells) and not is_header(self.cells(0)):
                self.rows.insert(0, cells)
                self.lines.insert(0, line)
                self.comments.pop()

    def place(self, row: int) -> str:
        return f"sheet {self.sheet!r}, row {self.lines[row]}" if self.sheet else f"line {self.lines[row]}"

    def cells(self, row: int) -> list[str]:
        """Trimmed, and without empty cells at the end."""
        cells = [cell.strip() for cell in self.rows[row]]
        while cells and not cells[-1]:
            cells.pop()
        return cells


def titles_above(row: int) -> list[str]:
    return [f"{counted(row, 'row')} above the table not used"] if row else []


def is_workbook(source: Source) -> bool:
    return source.data.startswith(b"PK\x03\x04")  # as any zip file does


def read_grids(source: Source) -> list[Grid]:
    """One for a text file; one for each visible sheet of a workbook that has anything in it."""
    grids = _sheets(source) if is_workbook(source) else [_delimited(source.text)]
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
            if not (text := "".join(row).strip()) or text.startswith(
                "```"
            ):  # as pasted from a chat or a wiki
                continue
            if not (row[0].startswith("#") and _is_comment(row, delimiter)):
                grid.rows.append(row)
                grid.lines.append(reader.line_num)
            elif not grid.rows:
                grid.comments.append((reader.line_num, row))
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
                "hidden sheet", (each.title for each in book.worksheets if each not in visible)
            )
        for sheet in visible:
            sheet.reset_dimensions()  # some programs write wrong ones
        return {sheet.title: [tuple(map(_as_shown, row)) for row in sheet.iter_rows()] for sheet in visible}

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


def _as_shown(cell: Any) -> Any:
    """A number with the unit, the percent sign or the currency that its format shows. Anything else as it is."""
    value = cell.value
    if isinstance(value, timedelta):
        return f"{value.total_seconds() / 3600!r} h"
    shown, factor = _format(cell.number_format or "")
    if shown and value is not None:
        with suppress(ValueError, TypeError):  # digits that were kept as text count too
            return f"{_as_text(float(f'{float(value) * factor:.15g}'))} {shown}"
    return value


@lru_cache(maxsize=256)
def _format(number_format: str) -> tuple[str, float]:
    """What it shows beside a number, and by what it multiplies that: commas after the digits divide by a thousand."""
    first = number_format.split(";")[0]
    shown = "".join("".join(parts) for parts in _SHOWN_WITH.findall(first)).strip()
    digits = re.sub(r'"[^"]*"|\\.|\[[^\]]*\]', "", first)
    if re.match(r"(\[[^\]]*\])*\[[<>=]", first) or not (_UNIT_SHOWN.fullmatch(shown) or is_money(shown)):
        return "", 1.0
    thousands = re.search(r"[0#?](,+)[^0#?]*$", digits)
    return shown, (100.0 if "%" in digits else 1.0) / 1000.0 ** len(thousands[1] if thousands else "")


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.17e}"
    return "" if value is None else str(value)
