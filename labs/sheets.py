"""Marks, written down: for the class, for each student, and for other programs."""

import csv
import io
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree import ElementTree

from matplotlib.figure import Figure

from wanlab.common.cells import escaped_cell, printable
from wanlab.common.writing import replacing
from wanlab.labs.grading import Grade, Mark
from wanlab.labs.handed_in.choosing import Standing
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


def score_in_words(grade: Grade) -> str:
    """Empty for work that is left for the instructor: a zero would be taken for its mark."""
    return str(score_of(grade.marks)[0]) if grade.standing.has_score else ""


def write_sheets(folder: Path, lab: str, grades: Sequence[Grade], left_out: Sequence[str]) -> None:
    def write(text: str, *path: str) -> None:
        with replacing(folder, *path) as file:
            file.write(text.encode(errors="backslashreplace"))

    for each in grades:
        lines = [*_heading(each), *(feedback_lines(each.marks, left_out) if each.standing.has_score else ())]
        write(
            "".join(f"{printable(line)}\n" for line in lines), FEEDBACK, each.submission.name, "feedback.txt"
        )
        write(
            json.dumps(_for_gradescope(each, left_out), indent=2),
            FEEDBACK,
            each.submission.name,
            "results.json",
        )
    write(_junit(lab, grades, left_out), "junit.xml")
    with figure_style(), replacing(folder, "grades.png") as file:
        _draw(grades).savefig(file, format="png", dpi=140)
    write(_sheet(grades), SHEET)


def _heading(grade: Grade) -> list[str]:
    if grade.standing is Standing.GRADED:
        return [f"Graded: {', '.join(grade.files)}.", *grade.remarks]
    return (
        []
        if grade.standing.has_score
        else [*grade.remarks, "It has no mark yet: your instructor will look at it."]
    )


def _sheet(grades: Sequence[Grade]) -> str:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    last = ["status", "student_id", "graded_files", "remarks"]
    parts = [f"part {m.part}" if m.part in last else escaped_cell(m.part) for m in grades[0].marks]
    writer.writerow(["submission", "score", "max_score", *parts, *last])
    for each in grades:
        points = [mark.points if each.standing.has_score else "" for mark in each.marks]
        words = [each.standing, each.submission.student_id, "; ".join(each.files), " ".join(each.remarks)]
        name, most = escaped_cell(each.submission.name), score_of(each.marks)[1]
        writer.writerow([name, score_in_words(each), most, *points, *map(escaped_cell, words)])
    return text.getvalue()


def _for_gradescope(grade: Grade, left_out: Sequence[str]) -> dict[str, object]:
    output = " ".join([*_heading(grade), _left_out(left_out)]).strip()
    if not grade.standing.has_score:
        return {"output": output, "tests": []}
    tests = [
        {
            "name": m.part,
            "score": m.points,
            "max_score": m.max_points,
            "output": m.reason,
            "output_format": "text",
        }
        for m in grade.marks
    ]
    return {"score": score_of(grade.marks)[0], "output": output, "tests": tests}


def _left_out(parts: Sequence[str]) -> str:
    return f"Left out: {', '.join(parts)}." if parts else ""


def _junit(lab: str, grades: Sequence[Grade], left_out: Sequence[str]) -> str:
    root = ElementTree.Element("testsuites", name=printable(lab))
    for each in grades:
        name, marks = printable(each.submission.name), each.marks if each.standing.has_score else ()
        skipped = [*(mark.part for mark in each.marks if not marks), *left_out]
        counts = {
            "tests": len(marks) + len(skipped),
            "failures": sum(not m.is_full for m in marks),
            "skipped": len(skipped),
        }
        suite = ElementTree.SubElement(root, "testsuite", {k: str(n) for k, n in counts.items()}, name=name)
        for mark in marks:
            case = ElementTree.SubElement(suite, "testcase", classname=name, name=mark.part)
            if not mark.is_full:
                ElementTree.SubElement(case, "failure", message=printable(mark.reason))
        for part in skipped:
            ElementTree.SubElement(
                ElementTree.SubElement(suite, "testcase", classname=name, name=part), "skipped"
            )
    return ElementTree.tostring(root, encoding="unicode")


def _draw(grades: Sequence[Grade]) -> Figure:
    by_part = list(zip(*(each.marks for each in grades), strict=True))
    marked = sum(each.standing.has_score for each in grades)
    figure, (axes,) = panels(height=1 + 0.35 * len(by_part))
    counts = [sum(mark.is_full for mark in marks) for marks in by_part]
    axes.bar_label(axes.barh([marks[0].part for marks in by_part], counts), padding=3)
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel=f"Submissions that have it right, of {marked} marked", xlim=(0, 1.06 * max(marked, 1)))
    return figure
