"""Wrong answers lose their points, and are told why."""

from collections import Counter
from pathlib import Path

import pytest

from wanlab.labs import Work
from wanlab.labs.catalog import lab_named
from wanlab.labs.checks import large_flows
from wanlab.labs.grading import grade

CASES = Path(__file__).parents[1] / "cases/grading"


def mark(lab, part, folder, name, work):
    lab = lab_named(lab)
    lab.start(folder, solved=True)
    (folder / name).write_text(work)
    return grade(lab, folder, [each for each in lab.parts if each.name == part], 1)[0]


@pytest.mark.parametrize(
    ("case", "part", "name", "expected"),
    [
        ("lab2-calls-ours", "percentile", "percloss.py", "line 3: this calls ready-made code"),
        ("lab2-exits", "percentile", "percloss.py", "exits before it has answered"),
        ("lab2-strict-inequality", "edges", "percloss.py", "Exactly β of the time is enough"),
        ("lab4-never-ends", "guarantees", "detector.py", "line 2: it is still computing after 1 s"),
        (
            "lab4-unbounded-memory",
            "fixed-memory",
            "detector.py",
            "neither the packets nor a counter for every flow",
        ),
        ("lab6-subclasses-ours", "abilene", "mine.py", "this calls ready-made code"),
    ],
)
def test_known_wrong_answers(tmp_path, monkeypatch, case, part, name, expected):
    if "never" in case:
        monkeypatch.setitem(Work.run.__kwdefaults__, "seconds", 1)
        monkeypatch.setattr("wanlab.labs.work._WAITING_FACTOR", 120)
    found = mark(case[3], part, tmp_path, name, (CASES / f"{case}.py").read_text())
    assert found.points == 0 and expected in found.reason


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        (["a"], "count_flows must return a dictionary"),
        ({"a": 6, "b": 2, "c": 2}, "3 flows are counted"),
        ({"b": 5, "c": 5}, "a sent 60% of all bytes, and was missed"),
        ({"a": 1, "b": 9}, "but counts 1. A newcomer inherits"),
        ({"a": 12, "b": 2}, "but counts 12. Evict the smallest"),
        ({"a": 6, "b": 2}, "the counts do not add up"),
    ],
)
def test_each_broken_guarantee_of_a_detector_has_its_hint(counts, expected):
    assert expected in large_flows._fault(counts, Counter(a=6, b=2, c=2), 2)


@pytest.mark.parametrize(
    ("work", "expected"),
    [
        ("\nWIRING = [:\n", "wiring.py: line 2: "),
        ("WIRING = ['ABC'] * 5", "WIRING must list 6 switches, each as 3 letters."),
        ("WIRING = ['ABC'] * 6", "trunk A has 3 links, but 6 are plugged in."),
    ],
)
def test_an_illegal_wiring_has_its_hint(tmp_path, work, expected):
    assert expected in mark("clos", "masks-failures", tmp_path, "wiring.py", work).reason


def test_a_larger_table_is_no_solution(tmp_path):
    work = (
        (lab_named("3").home / "solution/small-tables.yaml")
        .read_text()
        .replace("table_size: 14", "table_size: 99")
    )
    assert "'table_size' has changed" in mark("3", "fits", tmp_path, "small-tables.yaml", work).reason


@pytest.mark.parametrize(
    ("text", "points"),
    [
        *(
            (each, 1)
            for each in ("37.5", "37,5 %", "'37.5%'", "37,500", "75/2", "about 37.5 per cent", "3.75e1")
        ),
        *((each, 0) for each in ("0.375", "nan", "[37.5]", "", "{", "375", "37,5 or 40", "3,7,5", "1/0")),
    ],
)
def test_answers_as_people_write_them(tmp_path, text, points):
    found = mark("1", "ecmp_loss_at_24", tmp_path, "answers.yaml", f"\ufeffecmp_loss_at_24: {text}\r\n")
    assert found.points == points and "37.5" not in found.reason
