"""A real Dask scheduler and two worker processes, on loopback."""

import sys
import threading
import time
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client, LocalCluster

from tests.support import CASES, listening
from wanlab.experiments import run_experiment
from wanlab.topologies import InputError

EXPERIMENT = {
    "topology": [["A", "B", 10], ["B", "C", 10], ["A", "C", 5]],
    "demands": [["A", "C", 12]],
    "failures": "single-link",
    "schemes": ["smore"],
    "emulation": {"seconds": 1},
}
USUAL_WARNING = """        __import__("warnings").warn("as Python warns")\n        return"""
FATAL = """import os
from pathlib import Path
from wanlab.algorithms.baselines.smore import Smore

class Fatal(Smore):
    def allocate(self, scenario):
        if scenario.name == "B-C" and not Path({mark!r}).exists():
            Path({mark!r}).touch()
            os._exit(1)
        return super().allocate(scenario)
"""


@pytest.fixture(scope="module")
def scheduler():
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        yield cluster.scheduler_address


@pytest.mark.emulation
def test_workers_measure_on_testbeds_of_their_own(tmp_path, scheduler):
    flows = run_experiment(EXPERIMENT, tmp_path, scheduler=scheduler).table("flows")
    assert len(flows) == 4 and (flows["received"] > 1000 / 3).all()
    assert flows["measured_loss"].tolist() == pytest.approx(flows["model_loss"].tolist(), abs=0.04)


def test_a_sweep_that_loses_a_worker_gives_what_one_machine_gives(tmp_path, write, scheduler):
    mark = tmp_path / "died"
    scheme = write("fatal.py", FATAL.format(mark=str(mark)))
    sweep = EXPERIMENT | {"schemes": [str(scheme), "ecmp"], "sweep": {"demands.scale": [0.5, 1, 2]}}
    spread = run_experiment(sweep, tmp_path / "spread", model_only=True, scheduler=scheduler)
    assert mark.exists()
    alone = run_experiment(sweep, tmp_path / "alone", model_only=True)
    pd.testing.assert_frame_equal(spread.table("flows"), alone.table("flows"))


@pytest.mark.parametrize("where", ["here", "workers", "cluster"])
def test_warnings_reach_the_terminal_the_summary_and_the_report(tmp_path, write, scheduler, where):
    case = CASES / "outside-tools/worker-warnings-lost"
    write("warns.py", (case / "warns.py").read_text().replace("        return", USUAL_WARNING))
    how = {"here": {"workers": 1}, "workers": {"workers": 2}, "cluster": {"scheduler": scheduler}}[where]
    file = write("e.yaml", (case / "experiment.yaml").read_text())
    with listening() as said:
        results = run_experiment(file, tmp_path / "out", model_only=True, **how)
    page = (tmp_path / "out/report.html").read_text()
    for each in (
        *(f"not proven in {name}" for name in ("none", "A-B", "B-C", "A-C")),
        "warns: as Python warns",
    ):
        assert said.count(each) == results.summary["warnings"].count(each) == 1 and each in page


def test_a_run_says_that_its_workers_are_paused(tmp_path, scheduler, no_report):
    def pause_at(fraction):
        client.run(lambda dask_worker: setattr(dask_worker.memory_manager, "memory_pause_fraction", fraction))

    def note(message):
        if "paused" in message:
            pause_at(0.99)

    with Client(scheduler, set_as_default=False) as client:
        client.wait_for_workers(2)
        pause_at(1e-6)
        while {each["status"] for each in client.scheduler_info()["workers"].values()} != {"paused"}:
            time.sleep(0.05)
        (rescue := threading.Timer(60, pause_at, [0.99])).start()
        try:
            with listening(note) as said:
                run_experiment(EXPERIMENT, tmp_path, model_only=True, scheduler=scheduler)
        finally:
            rescue.cancel()
    assert any("paused 2 of its 2 workers" in each and "--memory-limit 0" in each for each in said)


@pytest.fixture
def private_folder(tmp_path, monkeypatch):
    """Each process finds its own working folder under this name, so workers do not find the client's files."""
    monkeypatch.chdir(tmp_path)
    return Path("/proc/self/cwd")


def test_workers_need_no_file_of_matrices_to_track(tmp_path, write, scheduler, private_folder, no_report):
    write("series.txt", "0 0 4 0 0 0 0 0 0\n0 0 7 0 0 0 0 0 0\n")
    tracked = EXPERIMENT | {"failures": "none", "tracking": {"demands": str(private_folder / "series.txt")}}
    results = run_experiment(tracked, tmp_path / "out", model_only=True, scheduler=scheduler)
    assert results.table("tracking")["demand"].tolist() == [4, 7]


def test_workers_need_no_file_for_a_sweep(tmp_path, write, scheduler, private_folder, no_report):
    write("series.txt", "0 0 4 0 0 0 0 0 0\n0 0 7 0 0 0 0 0 0\n")
    tracked = EXPERIMENT | {"failures": "none", "tracking": {"demands": str(private_folder / "series.txt")}}
    sweep = tracked | {"sweep": {"tracking.interval": [60, 300]}}
    results = run_experiment(sweep, tmp_path / "out", model_only=True, scheduler=scheduler)
    assert results.table("tracking")["demand"].tolist() == [4, 7, 4, 7]


def test_a_module_that_workers_lack_is_named(tmp_path, write, scheduler, monkeypatch):
    with Client(scheduler, set_as_default=False) as client:
        client.wait_for_workers(2)  # one that starts later would inherit the path
    write("only_here.py", "def nothing(): pass")
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    scheme = write(
        "mine.py", "import only_here\n" + FATAL.format(mark="").replace("os._exit(1)", "only_here.nothing()")
    )
    with pytest.raises(InputError, match="a worker lacks the module only_here"):
        run_experiment(
            EXPERIMENT | {"schemes": [str(scheme)]}, tmp_path / "out", model_only=True, scheduler=scheduler
        )


def test_a_run_says_that_it_waits_for_a_worker_and_goes_on_when_one_comes(tmp_path, no_report):
    with LocalCluster(
        n_workers=0, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as empty:

        def note(message):
            if "no workers" in message:
                empty.scale(1)

        rescue = threading.Timer(60, empty.scale, [1])  # so that silence fails the test, and does not hang it
        rescue.start()
        try:
            with listening(note) as notes:
                results = run_experiment(
                    EXPERIMENT, tmp_path, model_only=True, scheduler=empty.scheduler_address
                )
        finally:
            rescue.cancel()
        assert sum(f"dask worker {empty.scheduler_address}" in each for each in notes) == 1
    assert len(results.table("flows")) == 4
