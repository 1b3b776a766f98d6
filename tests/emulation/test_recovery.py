from contextlib import closing

import pytest

from tests.emulation import inside
from wanlab.experiments import load_experiment
from wanlab.experiments.execution.tasks import Task
from wanlab.experiments.execution.worker import Worker
from wanlab.experiments.rig import Rig

pytestmark = pytest.mark.emulation
EXPERIMENT = load_experiment(
    {
        "topology": [["A", "B", 10], ["B", "C", 10]],
        "demands": [["A", "C", 5]],
        "schemes": ["smore"],
        "emulation": {"seconds": 0.5, "packet_rate": 3000},
    }
)


@pytest.fixture(scope="module")
def worker():
    with closing(Worker(model_only=False)) as made:
        made.run(EXPERIMENT, Task(0, 0, 0))
        yield made


def delivers_everything(worker):
    (found,) = worker.run(EXPERIMENT, Task(0, 0, 0)).measurements
    return found.received[0] == found.sent[0] > 0


@pytest.mark.parametrize("upset", [inside.wipe_and_reconnect, inside.restart_controller_over_a_stray_rule])
def test_switches_are_brought_back_to_the_intended_rules(worker, upset):
    emulator = worker._emulator
    emulator.sandbox.call(upset)
    assert emulator.sandbox.call(Rig.rule_counts) == emulator.program.rule_counts()
    assert delivers_everything(worker) and worker._emulator is emulator


def test_a_dead_open_vswitch_is_restarted_and_the_scenario_repeated(worker):
    emulator = worker._emulator
    emulator.sandbox.call(inside.kill_the_switches)
    assert delivers_everything(worker) and worker._emulator is not emulator
