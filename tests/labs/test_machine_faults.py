"""A fault of the machine is never a student's zero."""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.labs.classes import LAB, RIGHT, inside, zipped
from tests.support import wanlab
from wanlab.emulation import EmulationError
from wanlab.labs import Work
from wanlab.labs.catalog import lab_named
from wanlab.labs.grading import grade, grade_class
from wanlab.labs.handed_in.platforms import submissions_in

MANY_CORES = """
import ctypes, pulp
ctypes.CDLL(None).mallopt(-8, 8 * 128)  # glibc's number of arenas on 128 cores
usual = pulp.getSolver
pulp.getSolver = lambda *given, **named: usual(*given, threads=128, **named)
"""


def with_failing(program, folder):
    (folder / "bin").mkdir()
    (folder / "bin" / program).write_text("#!/bin/sh\necho 'I/O error' >&2\nexit 1\n")
    (folder / "bin" / program).chmod(0o755)
    return f"{folder / 'bin'}:{os.environ['PATH']}"


def graded_through(faults, tmp_path, monkeypatch, answer):
    """The calls with these numbers break down. The solution's is the first."""
    (file := tmp_path / "class.zip").write_bytes(zipped(inside("class/ada", RIGHT)))
    ask, calls = Work._ask, iter(range(100))
    monkeypatch.setattr(Work, "_ask", lambda *given: answer if next(calls) in faults else ask(*given))
    return grade_class(LAB, submissions_in(file), LAB.parts[:1], 1)[0]


def test_a_fault_that_comes_and_goes_costs_nothing(tmp_path, monkeypatch):
    assert graded_through({1}, tmp_path, monkeypatch, {"error": "OSError"}).marks[0].is_full


@pytest.mark.parametrize("first", [0, 1])
def test_a_fault_that_stays_stops_the_grading(tmp_path, monkeypatch, first):
    with pytest.raises(EmulationError, match=r"own solution fails the part 'percentile'.*OSError"):
        graded_through(range(first, 100), tmp_path, monkeypatch, {"error": "OSError"})


def test_switches_that_fail_only_under_one_students_work_give_no_mark(tmp_path, monkeypatch):
    found = graded_through({1, 3}, tmp_path, monkeypatch, {"error": "no switch", "of_switches": True})
    assert found.standing == "machine fault" and not found.standing.has_score


@pytest.mark.emulation
def test_switches_that_do_not_start_stop_the_grading(tmp_path):
    lab_named("7").start(tmp_path / "class/right", solved=True)
    with tempfile.TemporaryDirectory(dir="/var/tmp") as broken:  # the work sees a /tmp of its own
        Path(broken).chmod(0o755)
        path = with_failing("ovsdb-tool", Path(broken))
        done = wanlab(
            "lab", "grade", "7", "class", "--out", "out", cwd=tmp_path, env=os.environ | {"PATH": path}
        )
    assert done.returncode == 3 and "could not start Open vSwitch" in done.stderr
    assert not (tmp_path / "out/grades.csv").exists()


def test_without_namespaces_right_work_has_full_marks_or_the_grading_stops(tmp_path):
    lab_named("3").start(tmp_path / "class/right", solved=True)
    path = with_failing("unshare", tmp_path)
    done = wanlab("lab", "grade", "3", "class", "--out", "out", cwd=tmp_path, env=os.environ | {"PATH": path})
    if done.returncode:
        assert done.returncode == 3 and "the user nobody, who may not read" in done.stderr
    else:
        assert "right,10,10" in (tmp_path / "out/grades.csv").read_text()


def test_the_threads_of_many_cores_cost_nothing(tmp_path):
    (lab := lab_named("6")).start(tmp_path, solved=True)
    with (tmp_path / "fair.py").open("a") as file:
        file.write(MANY_CORES)
    assert grade(lab, tmp_path, [each for each in lab.parts if each.name == "pulp"], 1)[0].is_full


def test_the_threads_of_a_desktop_leave_the_work_its_own(tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work/a.py").write_text(
        f"import resource\nMOST = resource.getrlimit({resource.RLIMIT_NPROC})[0]\n"
    )
    desktop = (
        "import threading as t, sys; t.stack_size(2**16); idle = t.Event()\n"
        "for _ in range(2050): t.Thread(target=idle.wait, daemon=True).start()\n"
        "print(flush=True); sys.stdin.read()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", desktop], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        assert Work(tmp_path / "work", 1).value("a.py", "MOST") > 4000
