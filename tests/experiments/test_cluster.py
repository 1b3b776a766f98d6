"""A real Dask scheduler and two worker processes, on loopback."""

import pandas as pd
import pytest
from distributed import LocalCluster

from wanlab.experiments import run_experiment

EXPERIMENT = {
    "topology": [["A", "B", 10], ["B", "C", 10], ["A", "C", 5]],
    "demands": [["A", "C", 12]],
    "failures": "single-link",
    "schemes": ["smore"],
    "emulation": {"seconds": 1, "packet_rate": 3000},
}
FATAL = """import os
from pathlib import Path
from wanlab.algorithms.schemes.smore import Smore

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
