"""Analysing captures of one and three million packets (1 minute)."""

import struct
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.tools import WANLAB, costing
from wanlab.emulation.hosts.probe import HEADER, template

RECORD = np.dtype([("time", "<u4", 2), ("lengths", "<u4", 2), ("frame", HEADER)])


def write_capture(path: Path, count: int) -> None:
    """Zipf destinations and random sources, 10,000 packets a second."""
    random, frame = (
        np.random.default_rng(1),
        template("02:00:00:00:00:01", "02:00:00:00:00:00", "10.0.0.0", "10.1.0.0", 0),
    )
    with path.open("wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1))
        for numbers in np.array_split(np.arange(count), count // 50_000):
            size = len(numbers)
            records = np.frombuffer(bytearray((bytes(16) + frame) * size), RECORD)
            records["time"] = np.column_stack(np.divmod(numbers * 100, 1_000_000))
            records["lengths"] = len(frame), 1014
            records["frame"]["ip_length"] = 1000
            records["frame"]["source"] = random.integers(2**32, size=size)
            records["frame"]["target"] = 2**24 + random.zipf(1.3, size) % 2**24
            file.write(records.tobytes())


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for count in (1_000_000, 3_000_000):
            write_capture(path := Path(folder, "traffic.pcap"), count)
            command = [*WANLAB, "capture", str(path)]
            with costing() as cost:
                subprocess.run(command, check=True, capture_output=True)
            print(f"{count:,} packets, nearly all from different sources: {cost}", flush=True)
