"""Starts a shell's network, and hands the terminal to the prompt inside it."""

import cloudpickle

from wanlab.experiments.emulator import Emulator
from wanlab.experiments.experiment import Experiment
from wanlab.experiments.planner import address_plan
from wanlab.experiments.rig import Rig
from wanlab.experiments.shell.prompt import Prompt
from wanlab.experiments.shell.session import Session
from wanlab.topologies.errors import InputError


def started(experiment: Experiment) -> Emulator:
    if experiment.is_survey:
        raise InputError(f"{experiment.origin}: a survey has no one network to start")
    return Emulator(address_plan(experiment.problem))


def converse(emulator: Emulator, experiment: Experiment) -> None:
    emulator.sandbox.converse(_prompt_inside, cloudpickle.dumps(experiment))


def _prompt_inside(rig: Rig, parcel: bytes) -> None:
    session = Session(rig, cloudpickle.loads(parcel))
    try:
        Prompt(session)
    finally:
        session.stop_capture()
