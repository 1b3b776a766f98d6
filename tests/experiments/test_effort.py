"""How much of the machine a run takes: its packets, its workers, and what it says of that beforehand."""

import numpy as np
import pytest

from tests.support import wanlab
from wanlab.emulation import effort
from wanlab.emulation.traffic import Measurement, Pace
from wanlab.experiments import Results, load_experiment
from wanlab.experiments.execution import local
from wanlab.experiments.execution.forecast import forecast

MESH = {
    "topology": {"generate": "mesh", "rows": 3, "columns": 3, "capacity": 100},
    "demands": {"model": "gravity", "utilization": 0.2},
    "failures": "single-link",
    "schemes": ["ecmp"],
}


@pytest.mark.parametrize(
    ("keys", "is_adaptive"),
    [({}, True), ({"retries": 1}, True), ({"seconds": 2.5}, False), ({"min_packets": 100}, False)],
)
def test_whoever_sets_the_window_or_the_packets_gets_them(keys, is_adaptive):
    experiment = load_experiment(MESH | {"emulation": keys, "sweep": {"beta": [0.9]}})
    assert experiment.points()[0].pace_of(0).is_adaptive == is_adaptive


@pytest.mark.parametrize(
    ("received", "offered", "is_resolved"),
    [([20, 500], 1.005, True), ([20, 495], 1.005, True), ([19, 500], 1, False), ([20, 500], 1.03, False)],
)
def test_few_packets_will_not_do_beside_a_drop_or_an_overload(received, offered, is_resolved):
    found = Measurement(
        np.array([20, 500]), np.array(received), np.ones(1), 1, 1, (), link_offered=np.array([offered])
    )
    assert effort.is_resolved(found, Pace()) == is_resolved


def test_the_forecast_names_the_key_that_shortens_the_run():
    def said(workers=1, **keys):
        return forecast(load_experiment(MESH | {"emulation": keys}), 1, workers)

    assert said(seconds=60).startswith("Emulating takes about 19 min. A lower emulation.seconds")
    assert "about 10 min" in said(2, seconds=60) and "emulation.min_packets" in said(min_packets=50_000)


@pytest.mark.parametrize(
    ("cores", "keys", "workers"), [(2, {}, 1), (4, {}, 2), (4, {"traffic": "tcp"}, 1), (64, {}, 2)]
)
def test_workers_follow_the_cores_and_the_scenarios(monkeypatch, cores, keys, workers):
    monkeypatch.setattr(local.os, "sched_getaffinity", lambda _: range(cores))
    assert local.usual_workers(load_experiment(MESH | keys), False) == workers


@pytest.mark.emulation
def test_two_workers_measure_every_scenario_once_with_few_packets(write, tmp_path):
    keys = "topology: [[A, B, 9], [B, C, 9], [C, A, 9]]\ndemands: [[A, B, 2]]\nfailures: single-link\nschemes: [ecmp]"
    done = wanlab("run", write("e.yaml", keys), "--out", tmp_path / "out", "--workers", "2")
    assert done.returncode == 0 and "Emulating takes about" in done.stderr
    flows, scenarios = map(Results(tmp_path / "out").table, ("flows", "scenarios"))
    assert list(flows["measured_loss"]) == [0] * 4 and scenarios["window_seconds"].min() < 1
    assert list(flows["resolution"]) == pytest.approx(list(1 / flows["sent"]))
