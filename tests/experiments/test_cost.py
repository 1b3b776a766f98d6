"""How much of the machine a run takes: its packets, its workers, and what it says of that beforehand."""

import subprocess
import sys
from contextlib import closing

import pytest

from tests.support import wanlab
from wanlab.algorithms.planning.planner import Planner
from wanlab.common.errors import InputError
from wanlab.emulation.links.catalog import usual_daemons
from wanlab.emulation.links.kernel_links import KernelLinks
from wanlab.emulation.links.packet_links import PacketLinks
from wanlab.experiments import Results, load_experiment
from wanlab.experiments.execution import costs, local
from wanlab.experiments.execution.forecast import forecast
from wanlab.experiments.execution.tasks import Step, Task
from wanlab.experiments.execution.worker import Worker
from wanlab.topologies.series import SeriesReader

LINE = {"topology": [["A", "B", 10]], "schemes": ["ecmp"], "admission": "open"}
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


@pytest.fixture
def cost(monkeypatch):
    def of(keys, slowness=1.0):
        monkeypatch.setattr(costs, "slowness", lambda: slowness)
        found = Worker(model_only=False).run(load_experiment(keys), Task(0, 0, Step.DESCRIBE))
        return costs.Cost(*found["cost"])

    return of


def test_the_forecast_names_the_key_that_shortens_the_run(cost):
    def said(workers=1, **keys):
        return forecast([(cost(MESH | {"emulation": keys | {"packet_rate": 60_000}}), 13)], 1, workers)

    assert said(seconds=60).startswith("Emulating takes about 13 min. A lower emulation.seconds")
    assert "about 7 min" in said(2, seconds=60) and "emulation.min_packets" in said(min_packets=50_000)


def test_the_forecast_follows_the_plan_the_machine_and_the_study(cost):
    light, full = (cost(LINE | {"demands": [["A", "B", rate]]}) for rate in (5, 11))
    assert full.scenario > 3 * light.scenario and not full.study
    assert cost(LINE | {"demands": [["A", "B", 11]]}, 10).scenario == pytest.approx(
        10 * full.scenario, rel=0.2
    )
    router = cost("clos")
    assert router.study > router.scenario


@pytest.mark.parametrize(
    ("cores", "keys", "workers"), [(2, {}, 1), (4, {}, 2), (4, {"traffic": "tcp"}, 1), (64, {}, 2)]
)
def test_workers_follow_the_cores_and_the_scenarios(monkeypatch, cores, keys, workers):
    monkeypatch.setattr(local.os, "sched_getaffinity", lambda _: range(cores))
    assert local.usual_workers([load_experiment(MESH | keys)], False) == workers


@pytest.mark.parametrize(
    ("keys", "workers"),
    [
        ({}, 12),
        ({"failures": "none"}, 1),
        ({"failures": "none", "schemes": ["ecmp", "smore"], "sweep": {"beta": [0.9, 0.99]}}, 4),
        ({"schemes": ["ecmp", "pop"]}, 1),
        ({"tracking": {"steps": 3}}, 1),
    ],
)
def test_a_model_only_run_takes_the_cores_that_it_has_plans_for(monkeypatch, keys, workers):
    monkeypatch.setattr(local.os, "sched_getaffinity", lambda _: range(12))
    assert local.usual_workers(load_experiment(MESH | keys).points(), True) == workers


@pytest.mark.emulation
def test_two_workers_measure_every_scenario_once_with_few_packets(write, tmp_path):
    keys = "topology: [[A, B, 9], [B, C, 9], [C, A, 9]]\ndemands: [[A, B, 2]]\nfailures: single-link\nschemes: [ecmp]"
    done = wanlab("run", write("e.yaml", keys), "--out", tmp_path / "out", "--workers", "2")
    assert done.returncode == 0 and "Emulating takes about" in done.stderr
    flows, scenarios = map(Results(tmp_path / "out").table, ("flows", "scenarios"))
    assert list(flows["measured_loss"]) == [0] * 4 and scenarios["window_seconds"].min() < 1
    assert list(flows["resolution"]) == pytest.approx(list(1 / flows["sent"]))


@pytest.mark.parametrize(
    ("cores", "links", "nodes", "testbeds", "daemons"),
    [
        (2, KernelLinks, 17, 1, 2),
        (2, KernelLinks, 3, 1, 1),
        (2, PacketLinks, 17, 1, 1),
        (8, KernelLinks, 74, 4, 2),
    ],
)
def test_daemons_follow_the_cores_that_a_testbed_has(monkeypatch, cores, links, nodes, testbeds, daemons):
    monkeypatch.setattr(local.os, "sched_getaffinity", lambda _: range(cores))
    assert usual_daemons(links, nodes, testbeds) == daemons


@pytest.mark.emulation
def test_a_scenario_that_cannot_be_planned_ahead_does_not_cost_the_one_that_is_measured(monkeypatch):
    experiment, planned = load_experiment(MESH | {"topology": [["A", "B", 9], ["B", "C", 9]]}), []
    usual = Planner.plan

    def plan(planner, scenario):
        planned.append(scenario)
        if scenario.failed:
            raise InputError("no plan")
        return usual(planner, scenario)

    monkeypatch.setattr(Planner, "plan", plan)
    with closing(Worker(model_only=False)) as worker:
        outcomes = worker.run_all(experiment, [Task(0, 0, 0), Task(0, 0, 1)])
        assert next(outcomes)[1].measurements and planned[-1] is experiment.problem.scenarios[1]
        with pytest.raises(InputError, match="no plan"):
            next(outcomes)


def test_a_model_only_run_loads_nothing_that_it_has_no_use_for(tmp_path):
    code = (
        "import sys; from wanlab.experiments import run_experiment\n"
        f"run_experiment({MESH!r}, {str(tmp_path)!r}, model_only=True, workers=1); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "wanlab.reports.page.report" in loaded
    assert not {"mininet.net", "scapy", "os_ken", "numba", "scipy.optimize"} & set(loaded)


def test_tracking_reads_each_matrix_once(write, monkeypatch):
    file, parsed = write("series.csv", "time,source,target,rate\n1,A,B,1\n2,A,B,2\n3,B,A,3\n"), []
    usual = SeriesReader.series
    monkeypatch.setattr(SeriesReader, "series", lambda *given: parsed.append(given) or usual(*given))
    keys = {"topology": [["A", "B", 9]], "demands": [["A", "B", 1]], "schemes": ["ecmp"]}
    experiment = load_experiment(keys | {"tracking": {"demands": {"file": str(file), "total": 2}}})
    experiment.check()
    assert [list(each) for each in experiment.tracked_rates] == [[2, 0], [4, 0], [0, 6]] and len(parsed) == 1
