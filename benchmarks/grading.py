"""Forty submissions of the lab whose check takes longest, graded without switches, beside one (3 minutes)."""

import tempfile
from pathlib import Path

from benchmarks.tools import timed
from wanlab.labs.catalog import lab_named
from wanlab.labs.grading import grade_class
from wanlab.labs.submissions import submissions_in


def main() -> None:
    lab = lab_named("own-scheme")
    for count in (1, 40):
        with tempfile.TemporaryDirectory() as folder:
            for number in range(count):
                lab.start(Path(folder, f"student-{number}"), solved=number % 4 != 1)
            marks, seconds = timed(grade_class, lab, submissions_in(Path(folder)), lab.parts, 2)
        passed = sum(all(mark.is_full for mark in own) for own in marks.values())
        print(f"{count} submission(s) in {seconds:.0f} s; {passed} have full marks", flush=True)
