"""A class of 40 in each platform's form: twice, and beside two busy processes. Then the slowest lab (12 minutes)."""

import csv
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks.tools import WANLAB, timed
from tests.labs.classes import KINDS, exported
from wanlab.labs.catalog import lab_named


def graded(lab: str, source: Path, busy: int = 0) -> tuple[list[dict[str, str]], float]:
    out = source.parent / "grades"
    command = [
        *WANLAB,
        "lab",
        "grade",
        lab,
        source,
        "--out",
        out,
        "--overwrite",
    ]
    with ExitStack() as stack:
        for _ in range(busy):
            stack.callback(
                stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"])).kill
            )
        _, seconds = timed(lambda: subprocess.run(command, check=True, capture_output=True))
    with (out / "grades.csv").open() as file:
        return sorted(csv.DictReader(file), key=lambda row: row["student_id"]), seconds


def main() -> None:
    kinds = [*KINDS, *KINDS]
    with tempfile.TemporaryDirectory() as folder:
        for form in ("moodle", "canvas"):
            (export := Path(folder, f"{form}.zip")).write_bytes(exported(form, kinds))
            (first, *others), seconds = zip(*(graded("2", export, busy) for busy in (0, 0, 2)), strict=True)
            right = sum(
                (row["status"], row["score"]) == KINDS[kind][1:]
                for row, kind in zip(first, kinds, strict=True)
            )
            print(
                f"{form}: {right} of {len(kinds)} marks are right; the same again: {others[0] == first}, and beside "
                f"busy processes: {others[1] == first}; {', '.join(f'{each:.0f}' for each in seconds)} s",
                flush=True,
            )
        for number in range(40):
            lab_named("6").start(Path(folder, "class", f"student-{number}"), solved=number % 4 != 1)
        rows, seconds = graded("6", Path(folder, "class"))
        print(
            f"lab 6: {sum(row['score'] == row['max_score'] for row in rows)} of 40 have full marks; {seconds:.0f} s"
        )
