"""A student's files, as a check may use them: in a child process, from which only plain data comes back."""

import json
import os
import pickle
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np
import yaml

from wanlab.algorithms.errors import InvalidRoutingError
from wanlab.algorithms.models.fluid import Prediction, predict
from wanlab.algorithms.models.validation import validate, well_formed
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing
from wanlab.common.errors import InputError, WanlabError, located
from wanlab.common.text import read_text
from wanlab.emulation.errors import EmulationError
from wanlab.labs.child.confinement import isolation
from wanlab.labs.child.routings import routing_from
from wanlab.labs.errors import BrokeDownError, NotYetError, SwitchesFailedError

SECONDS = 10
"""Of the processor, for one call. It may take six times as long by the clock, since a grader's machine is busy."""
_WAITING_FACTOR, _MOST_ANSWER_BYTES, _LOOK_SECONDS = 6, 20_000_000, 0.02
_START = (
    "import json, sys; given = json.loads(sys.argv[1]); sys.path[:] = given[0]; "
    "from wanlab.labs.child.main import main; main(*given[1:])"
)
_OUR_ANSWERS = (
    Path(__file__).resolve().parent / "checks",
    *Path(__file__).resolve().parent.glob("*/solution"),
)


class Work:
    """Every method raises `NotYetError` if the student's code fails, hangs, exits or outgrows its limits.

    `forbidden` names functions that it may not use, each as `module:function` or `module:Class.method`.

    Attributes:
        folder: A copy of the student's files.
        random: Seeded, for inputs that the student has not seen.
    """

    def __init__(
        self, folder: Path, seed: int, hidden: Sequence[Path] = (), stopped: Event | None = None
    ) -> None:
        """Another thread ends the work by setting `stopped`."""
        self._stopped = stopped or Event()
        self.folder, self.random = folder, np.random.default_rng(seed)
        self._hidden = [*_OUR_ANSWERS, *(each.resolve() for each in hidden)]
        self._answered: dict[bytes, Any] = {}

    def answers(self, file: str) -> dict[str, Any]:
        """The keys of a YAML file, with their values as text."""
        try:
            with located(file):
                text = read_text(self._existing(file)).replace("\t", " ")
                found = yaml.load(re.sub(r"(?m)^(\w+):(?=\S)", r"\1: ", text), yaml.BaseLoader)
        except (InputError, yaml.YAMLError, RecursionError) as error:
            raise NotYetError(f"{file} cannot be read: {' '.join(str(error).split())}") from None
        return (
            {key: value for key, value in found.items() if value and isinstance(value, str)}
            if isinstance(found, dict)
            else {}
        )

    def value(self, file: str, name: str) -> Any:
        """What a Python file defines under this name."""
        return self.run("value", file, name)

    def calls(
        self, file: str, function: str, arguments: Sequence[Sequence[Any]], forbidden: Sequence[str] = ()
    ) -> list[Any]:
        """What a function returns for each list of arguments."""
        found = self.run("calls", file, function, arguments, forbidden=forbidden)
        if not isinstance(found, list) or len(found) != len(arguments):
            raise NotYetError(f"{file}: {function} did not answer every call.")
        return found

    def predictions(self, file: str, problem: Problem, forbidden: Sequence[str] = ()) -> list[Prediction]:
        """What the model makes of a scheme's plan in each of the problem's scenarios, once it is validated here."""
        found = self.run("routings", file, problem, forbidden=forbidden)
        return [
            predict(problem, s, routing)
            for s, routing in zip(problem.scenarios, self.routings(found, problem), strict=True)
        ]

    def routings(self, listed: Any, problem: Problem) -> list[Routing]:
        """Validated, from what the child made of them: one for each of the problem's scenarios."""
        found = []
        for place, scenario in enumerate(problem.scenarios):
            try:
                found.append(well_formed(routing_from(listed[place])))
                validate(problem, scenario, found[-1])
            except (InvalidRoutingError, InputError, LookupError, TypeError, ValueError) as error:
                raise NotYetError(f"The plan for scenario {scenario.name!r} is not valid: {error}") from None
        return found

    def run(
        self, task: str, file: str, *arguments: object, forbidden: Sequence[str] = (), seconds: int = SECONDS
    ) -> Any:
        """One of the tasks in `wanlab.labs.child.tasks`. The same request is made only once."""
        self._existing(file)
        request = pickle.dumps((task, file, arguments, list(forbidden)))
        if request not in self._answered:
            self._answered[request] = self._ask(request, file, seconds)
        answer: Mapping[str, Any] = self._answered[request]
        if "result" in answer:
            return answer["result"]
        kind = SwitchesFailedError if answer.get("of_switches") else BrokeDownError
        raise kind(str(answer.get("error"))[:2000])

    def _existing(self, file: str) -> Path:
        if not (self.folder / file).is_file():
            raise NotYetError(f"{file} is missing.")
        return self.folder / file

    def _ask(self, request: bytes, file: str, seconds: int) -> dict[str, Any]:
        environment = {
            "PATH": os.environ.get("PATH", os.defpath),
            "OPENBLAS_NUM_THREADS": "1",
            "OMP_NUM_THREADS": "1",
            "PYTHONHASHSEED": "0",  # the order of a set must not decide a mark
            "MPLBACKEND": "agg",
            "LC_ALL": "C.UTF-8",
        }
        with (
            tempfile.TemporaryFile() as asked,
            tempfile.TemporaryFile() as answered,
            tempfile.TemporaryFile() as said,
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home,
        ):
            hidden = list(map(str, self._hidden))
            settings = json.dumps([sys.path, str(self.folder), home, hidden, seconds, bool(isolation())])
            asked.write(request)
            asked.seek(0)
            command = [*isolation(), sys.executable, "-BP", "-c", _START, settings]
            child = subprocess.Popen(
                command, stdin=asked, stdout=answered, stderr=said, env=environment, start_new_session=True
            )
            try:
                deadline = time.monotonic() + (patience := _WAITING_FACTOR * seconds)
                while child.poll() is None:
                    if self._stopped.wait(_LOOK_SECONDS):
                        raise WanlabError("the grading was stopped")
                    if time.monotonic() > deadline:
                        return {
                            "error": f"{file} gave no answer within {patience} s. Does it wait for something?"
                        }
            finally:
                with suppress(OSError):
                    child.kill() if sys.platform == "win32" else os.killpg(child.pid, signal.SIGKILL)
                child.wait()
            answered.seek(0)
            said.seek(0)
            return _understood(answered.read(_MOST_ANSWER_BYTES), said.read(2000), file)


def _understood(answer: bytes, said: bytes, file: str) -> dict[str, Any]:
    """The first line is written before any of the student's code runs, so that a fault of the machine is not theirs."""
    ready, _, rest = answer.partition(b"\n")
    if ready != b"ready":
        raise EmulationError(f"the work could not be run: {(ready or said).decode(errors='replace').strip()}")
    try:
        return {**json.loads(rest)}
    except (ValueError, TypeError, RecursionError):
        return {
            "error": f"{file} ended without an answer. It may have run out of time or memory, or ended the process."
        }
