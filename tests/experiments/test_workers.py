"""Several processes on one machine: who takes which task, and that the results are those of one."""

import os
import threading
import time
from contextlib import closing
from multiprocessing import Pipe

import pandas as pd
import pytest

from tests.support import listening
from wanlab.common.errors import InputError, WanlabError
from wanlab.experiments import load_experiment, run_experiment
from wanlab.experiments.execution.local import LocalWorkers
from wanlab.experiments.execution.sharing import Board
from wanlab.experiments.execution.tasks import Task
from wanlab.experiments.execution.worker import Worker

TRIANGLE = {
    "topology": [["A", "B", 10], ["B", "C", 10], ["A", "C", 10]],
    "demands": [["A", "C", 12]],
    "failures": "single-link",
}
# Each process waits until the other has come too, so both are sure to take part.
MEETING = """
import os, time
from pathlib import Path
from wanlab.algorithms.baselines.max_flow import MaxFlow
from wanlab.common.errors import InputError
from wanlab.common.progress import warn

class Meeting(MaxFlow):
    def allocate(self, scenario):
        if scenario.failed:
            folder, deadline = Path({folder!r}), time.monotonic() + 30
            (folder / f"{{os.getpid()}}.pid").touch()
            while len(list(folder.glob("*.pid"))) < 2 and time.monotonic() < deadline:
                time.sleep(0.01)
            warn(scenario.name)
            if os.getpid() != {first}:
                {in_the_other}
        return super().allocate(scenario)
"""


@pytest.fixture
def meeting(write, tmp_path):
    def keys(in_the_other="pass"):
        code = MEETING.format(folder=str(tmp_path), first=os.getpid(), in_the_other=in_the_other)
        return TRIANGLE | {"schemes": [{"file": str(write("meeting.py", code)), "label": "own"}]}

    return keys


def tasks(point, scheme, count):
    return [Task(point, scheme, each) for each in range(count)]


def test_a_worker_keeps_to_its_scheme_and_begins_another_before_it_shares_one():
    board = Board(always_join=True)
    board.post(tasks(0, 0, 3) + tasks(0, 1, 2))
    taken = [board.take(worker) for worker in (0, 1, 1, 0, 1, 0)]
    assert taken == [[(0, 0, 0)], [(0, 1, 0)], [(0, 1, 1)], [(0, 0, 1)], [(0, 0, 2)], []]


@pytest.mark.parametrize(("preparing", "joins"), [(1, True), (30, False)])
def test_a_worker_joins_only_if_it_will_be_ready_in_time(preparing, joins):
    board = Board(always_join=False)
    board.post(tasks(0, 0, 1000))
    for seconds in (preparing, 0.01):
        board.note(0, board.take(0), seconds)
    assert board.has_work_for(1) == joins and len(board.take(0)) == 10


@pytest.mark.usefixtures("no_report")
def test_two_workers_give_the_results_and_the_warnings_of_one(meeting, tmp_path):
    found, keys = [], meeting() | {"sweep": {"demands.scale": [1, 2]}}
    for workers in (2, 1):
        with listening() as said:
            results = run_experiment(keys, tmp_path / str(workers), model_only=True, workers=workers)
        found.append((results.table("flows"), sorted(said)))
    pd.testing.assert_frame_equal(found[0][0], found[1][0])
    assert (
        found[0][1] == found[1][1]
        and found[0][1].count("A-B") == 2
        and len(list(tmp_path.glob("*.pid"))) == 2
    )


@pytest.mark.parametrize(
    ("mishap", "error", "words"),
    [("raise InputError('no plan')", InputError, "no plan"), ("os._exit(9)", WanlabError, "add --resume")],
)
def test_another_workers_error_or_death_ends_the_run(meeting, tmp_path, mishap, error, words):
    with pytest.raises(error, match=words):
        run_experiment(meeting(mishap), tmp_path / "out", model_only=True, workers=2)


def test_the_run_goes_on_without_a_worker_that_nobody_asked_for(monkeypatch):
    ours, theirs = Pipe()
    theirs.send(None)
    lost, usual = threading.Event(), Worker.run

    def take_tasks_and_stop():
        theirs.recv()
        theirs.close()
        lost.set()

    threading.Thread(target=take_tasks_and_stop, daemon=True).start()
    monkeypatch.setattr("wanlab.experiments.execution.local._SECONDS_BETWEEN_STARTS", 0)
    monkeypatch.setattr(LocalWorkers, "_start", lambda _: ours)
    monkeypatch.setattr(Worker, "run", lambda *given: lost.wait(30) and usual(*given))
    wanted = tasks(0, 0, 4) + tasks(0, 1, 4)
    with closing(LocalWorkers(2, model_only=True, are_needed=False)) as workers:
        done = dict(workers.run_all(load_experiment(TRIANGLE | {"schemes": ["ecmp", "smore"]}), wanted))
    assert lost.is_set() and sorted(done) == wanted and all(done.values())


def test_a_short_run_starts_no_other_process(monkeypatch):
    started = []
    monkeypatch.setattr("wanlab.experiments.execution.local._SECONDS_BETWEEN_STARTS", 600)
    monkeypatch.setattr(LocalWorkers, "_start", started.append)
    with closing(LocalWorkers(4, model_only=True, are_needed=False)) as workers:
        done = dict(workers.run_all(load_experiment(TRIANGLE | {"schemes": ["ecmp"]}), tasks(0, 0, 4)))
    time.sleep(0.1)
    assert list(done) == tasks(0, 0, 4) and not started
