"""The tables and the summary of a result folder, written whole or not at all."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from wanlab.algorithms.programs.pulp_bridge import readable
from wanlab.common.cells import escaped_cell
from wanlab.common.json_values import plain
from wanlab.common.writing import replacing
from wanlab.reports.reading.results import CAPTURES, PROGRAMS, SUMMARY, with_text_mapped

_ETHERNET = 1


def write_table(folder: Path, name: str, table: pd.DataFrame) -> None:
    safe = with_text_mapped(table, escaped_cell)
    with replacing(folder, f"{name}.csv") as file:
        safe.to_csv(file, index=False, float_format="%.12g", lineterminator="\n")


def write_programs(folder: Path, by_scheme: Mapping[str, list[tuple[str, str]]]) -> None:
    for stem, programs in zip(readable(by_scheme), by_scheme.values(), strict=True):
        for number, (_, text) in enumerate(programs, start=1):
            with replacing(folder, PROGRAMS, f"{stem}-{number}.lp") as file:
                file.write(text.encode())


def write_captures(folder: Path, by_scheme: Mapping[str, list[tuple[float, str]]]) -> None:
    for stem, frames in zip(readable(by_scheme), by_scheme.values(), strict=True):
        from scapy.utils import RawPcapWriter  # it takes a second to load, and few runs need it

        with replacing(folder, CAPTURES, f"{stem}.pcap") as file:
            writer = RawPcapWriter(file, linktype=_ETHERNET)  # type: ignore[arg-type, unused-ignore]
            writer.write_header(None)
            for moment, frame in frames:
                writer.write_packet(bytes.fromhex(frame), sec=int(moment), usec=int(moment % 1 * 1e6))


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    with replacing(folder, SUMMARY) as file:
        file.write(json.dumps(plain(summary), indent=2, ensure_ascii=False).encode() + b"\n")
