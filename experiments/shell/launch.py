"""Starts a shell's network, and hands the terminal to the prompt inside it."""

import cloudpickle

from wanlab.algorithms.planning.planner import address_plan
from wanlab.common.errors import InputError
from wanlab.experiments.experiment import Experiment
from wanlab.experiments.shell.prompt import Prompt
from wanlab.experiments.shell.state import ShellState
from wanlab.testbed.handle import TestbedHandle
from wanlab.testbed.testbed import Testbed


def started(experiment: Experiment) -> TestbedHandle:
    if experiment.is_survey:
        raise InputError(f"{experiment.origin}: a survey has no one network to start")
    return TestbedHandle(address_plan(experiment.problem), packet_links=True)


def converse(testbed: TestbedHandle, experiment: Experiment) -> None:
    testbed.sandbox.converse(_prompt_inside, cloudpickle.dumps(experiment))


def _prompt_inside(testbed: Testbed, parcel: bytes) -> None:
    state = ShellState(testbed, cloudpickle.loads(parcel))
    try:
        Prompt(state)
    finally:
        state.stop_capture()
