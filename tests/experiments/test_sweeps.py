import numpy as np
import pytest

from wanlab.experiments import load_experiment, run_experiment
from wanlab.experiments.studies.tracking import in_force
from wanlab.topologies import InputError
from wanlab.topologies.demand_models import drifting

LINE = {
    "topology": [["A", "B", 1], ["B", "C", 1]],
    "demands": [["A", "C", 1]],
    "schemes": ["max-flow", "ncflow"],
}


def test_a_sweep_runs_every_combination(tmp_path):
    sweep = {"topology.capacity": [1, 4], "demands.scale": [2, 8], "schemes.ncflow.clusters": [2]}
    results = run_experiment(LINE | {"sweep": sweep}, tmp_path, model_only=True)
    table = results.table("sweep")
    assert list(table["total_flow"]) == pytest.approx([1, 1, 1, 1, 2, 2, 4, 4])
    assert list(table["demands.scale"]) == [2, 2, 8, 8] * 2
    assert list(results.table("flows")["point"]) == list(table["point"])
    assert (tmp_path / "figures/flow-and-speed.png").exists()


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"demands.scael": [1]}, "did you mean 'scale'"),
        ({"demands.scale": [1, -1]}, "sweep at demands.scale = -1: demands.scale"),
        ({"schemes.ncflo.seed": [1]}, "did you mean 'ncflow'"),
    ],
)
def test_a_bad_point_is_refused_before_any_is_run(sweep, message):
    with pytest.raises(InputError, match=message):
        load_experiment(LINE | {"sweep": sweep}).points()


@pytest.mark.parametrize(
    ("seconds", "carried"),
    [(0, [1, 2, 3, 4, 5]), (5, [1, 1.5, 2.5, 3.5, 4.5]), (10, [1, 1, 2, 3, 4]), (20, [1, 1, 1, 2, 2])],
)
def test_a_slow_solver_falls_behind_rising_demands(seconds, carried):
    series = [np.array([rate]) for rate in (1.0, 2.0, 3.0, 4.0, 5.0)]
    steps = in_force(series, lambda _: seconds, interval=10)
    found = [sum(share * np.minimum(old, new).sum() for old, share in own) for new, own in steps]
    assert found == pytest.approx(carried)


def test_drifting_demands_change_as_much_as_asked():
    series = np.array(drifting(np.ones(2000), 40, 0.35, seed=1))
    change = np.linalg.norm(np.diff(series, axis=0), axis=1) / np.linalg.norm(series[:-1], axis=1)
    assert change.mean() == pytest.approx(0.35, abs=0.05)


def test_tracking_follows_a_file_of_matrices(tmp_path, write):
    series = write("d.tab", "s t h tm\n0 1 0 0.5\n0 1 1 3\n1 0 1 0.25\n")
    experiment = {
        "topology": [[0, 1, 1]],
        "demands": str(series),
        "schemes": ["max-flow"],
        "tracking": {"demands": str(series)},
    }
    table = run_experiment(experiment, tmp_path / "out", model_only=True).table("tracking")
    assert list(table["carried"]) == pytest.approx([0.5, 1.25], abs=0.01)


def test_a_sweep_sets_several_keys_together(tmp_path):
    cases = {
        "thin": {"topology": [["A", "B", 10]], "demands": [["A", "B", 20]]},
        "wide": {"topology": [["X", "Y", 100]], "demands": [["X", "Y", 20]]},
    }
    keys = cases["thin"] | {"schemes": ["max-flow"], "sweep": {"network": cases, "demands.scale": [1, 10]}}
    sweep = run_experiment(keys, tmp_path, model_only=True).table("sweep")
    assert sweep["network"].tolist() == ["thin", "thin", "wide", "wide"]
    assert sweep["total_flow"].tolist() == pytest.approx([10, 10, 20, 100])


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"case": {"thin": 5}}, "case: give a list of values, or cases"),
        ({"scheme": {"thin": {"beta": 0.9}}}, "has a column of this name"),
        ({"case": {"thin": {"beta": 2}}}, "sweep at case = thin: beta"),
    ],
)
def test_a_mistake_in_the_cases_is_named(tmp_path, sweep, message):
    keys = {"topology": [["A", "B", 10]], "demands": [["A", "B", 20]], "schemes": ["ecmp"], "sweep": sweep}
    with pytest.raises(InputError, match=message):
        run_experiment(keys, tmp_path, model_only=True)


def tracked(write, **tracking):
    series = write("d.tab", "s t h tm\n0 1 0 50\n0 1 1 150\n0 1 2 300\n")
    return {
        "topology": [[0, 1, 100], [0, 2, 100], [2, 1, 100]],
        "demands": str(series),
        "schemes": ["ecmp", "smore"],
        "tracking": {"demands": str(series), **tracking},
    }


def test_tracking_sets_the_peak_beside_the_least(tmp_path, write, no_report):
    table = run_experiment(tracked(write), tmp_path, model_only=True).table("tracking")
    assert table["peak_utilization"].tolist() == pytest.approx([0.5, 1.5, 3, 0.25, 0.75, 1.5], abs=0.01)
    assert table["least_peak_utilization"].tolist() == pytest.approx([0.25, 0.75, 1.5] * 2)
    assert table["measured"].isna().all()


@pytest.mark.emulation
def test_a_step_of_tracking_is_measured(tmp_path, write):
    keys = tracked(write, measure=1) | {"schemes": ["ecmp"], "admission": "open", "emulation": {"seconds": 1}}
    results = run_experiment(keys, tmp_path)
    table = results.table("tracking")
    assert results.trusted and table["measured"].notna().tolist() == [False, True, False]
    assert table["measured"][1] == pytest.approx(100, rel=0.02)
    assert table["measured_low"][1] < table["measured"][1] < table["measured_high"][1]
    assert "In 1 measured step, ecmp delivered 66." in results.report.read_text()
