"""Marks, written down: for the class, for each student, and for other programs."""

import csv
import io
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

from matplotlib.figure import Figure

from wanlab.common.cells import escaped_cell, printable
from wanlab.common.writing import replacing
from wanlab.labs.grading import Mark
from wanlab.reports.figures.plotting import figure_style, panels

SHEET, FEEDBACK = "grades.csv", "feedback"


def feedback_lines(marks: Sequence[Mark], left_out: Sequence[str]) -> Iterator[str]:
    for mark in marks:
        verdict = "Right" if mark.is_full else "Not yet"
        yield f"{verdict}: [{mark.part}, {mark.points}/{mark.max_points}] {mark.reason}".rstrip()
    if left_out:
        yield _left_out(left_out)
    yield "{} of {} points.".format(*score_of(marks))


def score_of(marks: Sequence[Mark]) -> tuple[int, int]:
    return sum(mark.points for mark in marks), sum(mark.max_points for mark in marks)


def write_sheets(
    folder: Path, lab: str, by_student: Mapping[str, Sequence[Mark]], left_out: Sequence[str]
) -> None:
    def write(text: str, *path: str) -> None:
        with replacing(folder, *path) as file:
            file.write(text.encode(errors="backslashreplace"))

    for name, marks in by_student.items():
        write(
            "".join(f"{printable(line)}\n" for line in feedback_lines(marks, left_out)),
            FEEDBACK,
            name,
            "feedback.txt",
        )
        write(json.dumps(_for_gradescope(marks, left_out), indent=2), FEEDBACK, name, "results.json")
    write(_junit(lab, by_student, left_out), "junit.xml")
    with figure_style(), replacing(folder, "grades.png") as file:
        _draw(by_student).savefig(file, format="png", dpi=140)
    write(_sheet(by_student), SHEET)


def _sheet(by_student: Mapping[str, Sequence[Mark]]) -> str:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    parts = [escaped_cell(mark.part) for mark in next(iter(by_student.values()))]
    writer.writerow(["submission", "score", "max_score", *parts])
    writer.writerows(
        [escaped_cell(name), *score_of(own), *(m.points for m in own)] for name, own in by_student.items()
    )
    return text.getvalue()


def _for_gradescope(marks: Sequence[Mark], left_out: Sequence[str]) -> dict[str, object]:
    tests = [
        {
            "name": m.part,
            "score": m.points,
            "max_score": m.max_points,
            "output": m.reason,
            "output_format": "text",
        }
        for m in marks
    ]
    return {"score": score_of(marks)[0], "output": _left_out(left_out), "tests": tests}


def _left_out(parts: Sequence[str]) -> str:
    return f"Left out: {', '.join(parts)}." if parts else ""


def _junit(lab: str, by_student: Mapping[str, Sequence[Mark]], left_out: Sequence[str]) -> str:
    root = ElementTree.Element("testsuites", name=printable(lab))
    for name, marks in by_student.items():
        counts = {
            "tests": len(marks) + len(left_out),
            "failures": sum(not m.is_full for m in marks),
            "skipped": len(left_out),
        }
        suite = ElementTree.SubElement(
            root, "testsuite", {k: str(n) for k, n in counts.items()}, name=printable(name)
        )
        for mark in marks:
            case = ElementTree.SubElement(suite, "testcase", classname=printable(name), name=mark.part)
            if not mark.is_full:
                ElementTree.SubElement(case, "failure", message=printable(mark.reason))
        for part in left_out:
            ElementTree.SubElement(
                ElementTree.SubElement(suite, "testcase", classname=printable(name), name=part), "skipped"
            )
    return ElementTree.tostring(root, encoding="unicode")


def _draw(by_student: Mapping[str, Sequence[Mark]]) -> Figure:
    by_part = list(zip(*by_student.values(), strict=True))
    figure, (axes,) = panels(height=1 + 0.35 * len(by_part))
    counts = [sum(mark.is_full for mark in marks) for marks in by_part]
    axes.bar_label(axes.barh([marks[0].part for marks in by_part], counts), padding=3)
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel=f"Submissions that have it right, of {len(by_student)}", xlim=(0, 1.06 * len(by_student)))
    return figure
