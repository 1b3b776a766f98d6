"""Takes one request on standard input, and answers it on standard output."""

import importlib
import json
import os
import pickle
import random
import signal
import sys
from pathlib import Path
from typing import Any, NoReturn

import highspy
import numpy as np

from wanlab.common.errors import InputError, WanlabError
from wanlab.common.json_values import plain
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.system.requirements import require_machine
from wanlab.labs.child import tasks
from wanlab.labs.child.confinement import confine, limit


def main(folder: str, home: str, hidden: list[str], seconds: int, is_isolated: bool) -> None:
    task, file, arguments, forbidden = pickle.load(sys.stdin.buffer)
    answer = os.fdopen(os.dup(1), "w")
    _make_repeatable()
    for name in forbidden:
        _disarm(name)
    try:
        confine(Path(folder), Path(home), [Path(each) for each in hidden], is_isolated)
        if task in tasks.NEED_SWITCHES:
            require_machine()
    except EmulationError as error:
        print(" ".join(str(error).split()), file=answer, flush=True)
        return
    print("ready", file=answer, flush=True)
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in range(3):
        os.dup2(nowhere, stream)
    limit(seconds)
    sys.path.append(str(Path.cwd()))  # last, so that a student's `random.py` does not replace Python's
    answer.write(json.dumps(_attempt(task, Path(file), arguments, seconds)))
    answer.flush()
    os._exit(0)  # the student's threads must not keep it waiting


def _make_repeatable() -> None:
    """The same work gets the same marks each time, and on any number of cores."""
    random.seed(0)
    np.random.seed(0)
    run = highspy.Highs.run

    def run_on_one_thread(solver: highspy.Highs) -> Any:
        solver.setOptionValue("threads", 1)  # idle threads spin, and their time would count as the work's
        return run(solver)

    highspy.Highs.run = run_on_one_thread


def _attempt(task: str, file: Path, arguments: tuple[Any, ...], seconds: int) -> dict[str, Any]:
    def out_of_time(*_: object) -> NoReturn:
        raise InputError(f"it is still computing after {seconds} s. Is there a loop that never ends?")

    if hasattr(signal, "SIGXCPU"):
        signal.signal(signal.SIGXCPU, out_of_time)
    try:
        return {"result": plain(getattr(tasks, task)(file, *arguments))}
    except WanlabError as error:
        return {"error": str(error), "of_switches": isinstance(error, EmulationError)}
    except SystemExit:
        return {"error": f"{file} exits before it has answered."}
    except BaseException as error:
        return {"error": f"{file}: {type(error).__name__}: {error}"}


def _disarm(name: str) -> None:
    """A function's code is replaced, so that no other name for it works either."""
    module, _, path = name.partition(":")
    owner, (*holders, last) = importlib.import_module(module), path.split(".")
    for each in holders:
        owner = getattr(owner, each)
    if holders:
        setattr(owner, last, _refuse)
    else:
        getattr(owner, last).__code__ = _refuse.__code__


def _refuse(*_: object, **__: object) -> NoReturn:
    from wanlab.common.errors import InputError  # it runs with another module's globals

    raise InputError("this calls ready-made code for the very thing that the lab asks you to write.")
