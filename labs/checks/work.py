"""Running a student's files."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from wanlab.algorithms.planning.planner import Planner
from wanlab.common.errors import InputError, located
from wanlab.common.user_code import run_file, running_user_code
from wanlab.experiments.experiment import load_experiment


def defined_in(path: Path, name: str) -> Any:
    with located(path):
        found = vars(run_file(path))
        if name not in found:
            raise InputError(f"it must define {name}")
        return found[name]


def function_in(path: Path, name: str) -> Callable[..., Any]:
    """Its exceptions are reported at their line in the student's file."""
    function = defined_in(path, name)

    def call(*arguments: object) -> Any:
        with located(path), running_user_code(path):
            return function(*arguments)

    return call


def planner_for(experiment: Mapping[str, Any], scheme: Path | str) -> Planner:
    """The experiment is the check's own, so that changing the student's copy cannot make the task easier."""
    named = {"file": str(scheme)} if isinstance(scheme, Path) else scheme
    return Planner(load_experiment({**experiment, "schemes": [named]}).contenders[0], "throttle")
