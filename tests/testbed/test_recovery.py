"""Switches, the controller and the emulator itself are upset. Each test finds a worker that has just measured."""

from contextlib import closing

import pytest

from tests import inside
from tests.support import listening
from wanlab.controller import ControllerError
from wanlab.emulation import EmulationError
from wanlab.experiments import load_experiment
from wanlab.experiments.execution.tasks import Step, Task
from wanlab.experiments.execution.worker import Worker
from wanlab.testbed.testbed import Testbed

pytestmark = pytest.mark.emulation

KEYS = {
    "topology": [["A", "B", 10], ["B", "C", 10]],
    "demands": [["A", "C", 5]],
    "schemes": ["smore"],
    "emulation": {"seconds": 0.2, "packet_rate": 24_000},
}
EXPERIMENT = load_experiment(KEYS)


@pytest.fixture(scope="module")
def lasting_worker():
    with closing(Worker(model_only=False)) as made:
        yield made


@pytest.fixture
def worker(lasting_worker):
    """With a network of EXPERIMENT's that is in order, whatever an earlier test left."""
    assert delivers_everything(measured(lasting_worker))
    return lasting_worker


@pytest.fixture
def doomed_worker(worker):
    """Its network is of no use afterwards."""
    yield worker
    worker.close()


def measured(worker):
    (found,) = worker.run(EXPERIMENT, Task(0, 0, 0)).measurements
    return found


def delivers_everything(found):
    return found.received[0] == found.sent[0] > 0 and not found.disturbances


@pytest.mark.parametrize("upset", [inside.wipe_and_reconnect, inside.restart_controller_over_a_stray_rule])
def test_switches_are_brought_back_to_the_intended_rules(worker, upset):
    testbed = worker._testbed
    testbed.sandbox.call(upset)
    assert testbed.sandbox.call(Testbed.rule_counts) == testbed.orders.rule_counts()
    assert delivers_everything(measured(worker)) and worker._testbed is testbed


def test_a_window_in_which_a_switch_reconnects_is_repeated(worker):
    worker._testbed.sandbox.call(inside.once_traffic_flows, inside.wipe_and_reconnect)
    found = measured(worker)
    assert found.attempts > 1 and delivers_everything(found)


def test_a_long_repeat_is_announced_and_a_short_one_is_not(worker):
    with listening() as said:
        worker._testbed.sandbox.call(inside.repeat_windows_of, 2, 30)
    assert said == [
        "The machine disturbed a measurement, so it is repeated more slowly. That takes about 60 s more."
    ]


def test_a_timeline_in_which_the_switches_stand_still_is_not_trusted(worker):
    once = load_experiment(
        KEYS | {"timeline": {"seconds": 1}, "emulation": {"packet_rate": 40_000, "retries": 0}}
    )
    worker.run(once, Task(0, 0, 0))  # a timeline has other links, and so a network of its own
    worker._testbed.sandbox.call(inside.once_traffic_flows, inside.stall)
    assert "the switches stood still" in " ".join(worker.run(once, Task(0, 0, Step.STUDY))["untrusted"])


def test_nor_is_one_whose_controller_waits_for_a_processor(doomed_worker):
    worker = doomed_worker
    timeline = {"seconds": 1, "events": [{"at": 0.3, "demands": 0.5}]}
    once = load_experiment(KEYS | {"timeline": timeline, "emulation": {"packet_rate": 40_000, "retries": 0}})
    worker.run(once, Task(0, 0, 0))
    worker._testbed.sandbox.call(inside.pretend_each_reaction_waits, 0.25)
    untrusted = worker.run(once, Task(0, 0, Step.STUDY))["untrusted"]
    assert "the controller waited 0.25 s for a processor" in " ".join(untrusted)


def test_a_dead_open_vswitch_is_restarted_and_the_scenario_repeated(worker):
    testbed = worker._testbed
    testbed.sandbox.call(inside.once_traffic_flows, inside.kill_the_switches)
    assert delivers_everything(measured(worker)) and worker._testbed is not testbed


def test_so_is_a_dead_controller(worker):
    testbed = worker._testbed
    with pytest.raises(EmulationError, match="the emulator stopped"):
        testbed.sandbox.call(inside.kill_the_controller)
    assert delivers_everything(measured(worker)) and worker._testbed is not testbed


def test_so_is_a_switch_that_hangs_up_in_mid_change(worker):
    testbed = worker._testbed
    testbed.sandbox.call(inside.hang_up_before_the_next_change)
    assert delivers_everything(measured(worker)) and worker._testbed is not testbed


def test_an_experimenters_error_is_a_failure(worker):
    with pytest.raises(ControllerError, match=r"switch 'A' refused .* of experimenter 0x00002320"):
        worker._testbed.sandbox.call(inside.draw_an_experimenters_error)


def test_an_exception_in_a_handler_is_not_lost(doomed_worker):
    with pytest.raises(ControllerError, match=r"inside\.py, line \d+\): ZeroDivisionError"):
        doomed_worker._testbed.sandbox.call(inside.break_a_handler)
