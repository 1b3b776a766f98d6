"""The tables and the summary of a result folder, written whole or not at all."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wanlab.algorithms.programs.pulp_bridge import readable
from wanlab.common.cells import escaped_cell
from wanlab.common.json_values import plain
from wanlab.common.writing import replacing
from wanlab.reports.reading.results import CAPTURES, PROGRAMS, SUMMARY

_ROWS_AT_ONCE = 100_000
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def write_table(folder: Path, name: str, table: pd.DataFrame) -> None:
    """pandas formats each cell by itself, which takes longer than planning did. Most values are repeated."""
    with replacing(folder, f"{name}.csv") as file:
        file.write(f"{','.join(map(_quoted, table.columns))}\n".encode())
        for start in range(0, len(table), _ROWS_AT_ONCE):
            columns = [_cells(column) for _, column in table.iloc[start : start + _ROWS_AT_ONCE].items()]
            file.write(("\n".join(map(",".join, zip(*columns, strict=True))) + "\n").encode())


def _cells(column: pd.Series) -> list[str]:
    places, values = pd.factorize(column)
    if pd.api.types.is_float_dtype(column):
        texts = [f"{value:z.12g}" for value in values.tolist()]
    else:
        texts = [
            _quoted(escaped_cell(each)) if isinstance(each, str) else _quoted(str(each)) for each in values
        ]
    return np.array([*texts, ""], dtype=object)[places].tolist()


def _quoted(text: str) -> str:
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def write_programs(folder: Path, by_scheme: Mapping[str, list[tuple[str, str]]]) -> None:
    for stem, programs in zip(readable(by_scheme), by_scheme.values(), strict=True):
        for number, (_, text) in enumerate(programs, start=1):
            with replacing(folder, PROGRAMS, f"{stem}-{number}.lp") as file:
                file.write(text.encode())


def write_captures(folder: Path, by_scheme: Mapping[str, list[tuple[float, str]]]) -> None:
    for stem, frames in zip(readable(by_scheme), by_scheme.values(), strict=True):
        from scapy.data import DLT_EN10MB  # scapy takes a second to load, and few runs need it
        from scapy.utils import RawPcapWriter

        with replacing(folder, CAPTURES, f"{stem}.pcap") as file:
            writer = RawPcapWriter(file, linktype=DLT_EN10MB)  # type: ignore[arg-type, unused-ignore]
            writer.write_header(None)
            for moment, frame in frames:
                writer.write_packet(bytes.fromhex(frame), sec=int(moment), usec=int(moment % 1 * 1e6))


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    with replacing(folder, SUMMARY) as file:
        file.write(json.dumps(plain(summary), indent=2, ensure_ascii=False).encode() + b"\n")
