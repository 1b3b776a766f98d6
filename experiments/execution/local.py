"""Tasks on several processes of this machine, each with a testbed of its own.

The run's own process is one of them, so a short run waits for no other to start.
"""

import os
import socket
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from typing import TypeAlias

import cloudpickle

from wanlab.algorithms.baselines.pop import Pop
from wanlab.algorithms.ncflow.scheme import NcFlow
from wanlab.algorithms.planning.own_schemes import is_ours
from wanlab.algorithms.scheme import Scheme
from wanlab.common.errors import WanlabError
from wanlab.common.processor import usable_cores
from wanlab.experiments.execution.sharing import Board
from wanlab.experiments.execution.tasks import Product, Task
from wanlab.experiments.execution.worker import Worker
from wanlab.experiments.experiment import Experiment

_Answer: TypeAlias = Product | BaseException
_SCENARIOS_TO_PAY_FOR_A_START, _MOST_TESTBEDS = 8, 8
_LARGE_NODES = 100
"""A testbed of more may take gigabytes."""
_MOST_FLOWS = 2_000_000
"""Of all workers together. A million take about a gigabyte."""
_SECONDS_BETWEEN_STARTS = 0.5
"""Of workers that nobody asked for. So a run gets only as many as it lasts long enough to use."""


def usual_workers(points: Sequence[Experiment], model_only: bool) -> int:
    """As many as the cores carry faithfully, and the scenarios keep busy."""
    experiment = points[0]
    if experiment.is_survey or sys.platform == "win32":
        return 1
    contenders, problem = experiment.contenders, experiment.problem
    if model_only:
        if experiment.spec.tracking or any(_works_alone(each.scheme) for each in contenders):
            return 1  # the result of tracking is the solvers' speed
        plans = len(points) * len(contenders) * len(problem.scenarios)
        return max(1, min(usable_cores(), plans, _MOST_FLOWS // max(1, len(problem.demands))))
    if len(problem.network.nodes) > _LARGE_NODES:
        return 1
    fitting = usable_cores() // max(experiment.links_of(place).cores for place in range(len(contenders)))
    return max(1, min(fitting, len(problem.scenarios) // _SCENARIOS_TO_PAY_FOR_A_START, _MOST_TESTBEDS))


def _works_alone(scheme: Scheme) -> bool:
    """A user's scheme may count on its process. These others take all cores themselves, and are timed so."""
    return (
        not is_ours(scheme) or isinstance(scheme, Pop) or (isinstance(scheme, NcFlow) and scheme.has_clusters)
    )


class LocalWorkers:
    """This process is worker 0, and a thread of it serves each other. They end with it, however it ends."""

    def __init__(self, count: int, model_only: bool, are_needed: bool) -> None:
        """Unless the others `are_needed`, they start late, and the run goes on without one that stops."""
        self._are_needed = are_needed
        self.works_ahead = model_only
        self._own, self._board = Worker(model_only, count), Board(are_needed)
        self._call = f"serve({model_only}, {count})"
        self._points: dict[int, tuple[Experiment, bytes]] = {}
        self._answers: dict[Task, _Answer] = {}
        self._processes: list[subprocess.Popen[bytes]] = []
        self._changed, self._is_closed, self._has_lost_one = threading.Condition(), False, False
        for number in range(1, count):
            delay = 0.0 if are_needed else number * _SECONDS_BETWEEN_STARTS
            threading.Thread(target=self._serve, args=[number, delay], daemon=True).start()

    def send(self, experiment: Experiment, tasks: Sequence[Task]) -> None:
        """Start tasks early."""
        if tasks and tasks[0].point not in self._points:
            experiment.check()
            self._points[tasks[0].point] = experiment, cloudpickle.dumps(experiment)
        with self._changed:
            self._board.post(tasks)
            self._changed.notify_all()

    def run_all(self, experiment: Experiment, tasks: Sequence[Task]) -> Iterator[tuple[Task, Product]]:
        for point in [each for each in self._points if tasks and each < tasks[0].point]:
            del self._points[point]
        self.send(experiment, tasks)
        wanted = set(tasks)
        while wanted:
            with self._changed:
                self._changed.wait_for(
                    lambda: (
                        self._has_lost_one
                        or self._board.has_work_for(0)
                        or not wanted.isdisjoint(self._answers)
                    )
                )
                ready = {task: self._answers.pop(task) for task in list(self._answers) if task in wanted}
                if self._has_lost_one and not ready:
                    raise WanlabError("a worker stopped; add --resume to go on")
                taken = [] if ready else self._board.take(0)
            if taken:
                self._note(0, taken, *_answers(self._own, self._points[taken[0].point][0], taken))
            for task, product in ready.items():
                if isinstance(product, BaseException):
                    raise product
                wanted.remove(task)
                yield task, product

    def give_up(self, point: int, scheme: int) -> None:
        with self._changed:
            self._board.withdraw(point, scheme)

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for process in self._processes:
            process.kill()
            process.wait()
        self._own.close()

    def _serve(self, number: int, delay: float) -> None:
        taken: list[Task] = []
        try:
            with self._changed:
                self._changed.wait_for(lambda: self._is_closed, delay)
                if not self._wait_for_work(number):
                    return
                channel = self._start()
            with channel:
                point = channel.recv()  # it has loaded, and has none yet
                while True:
                    with self._changed:
                        if not self._wait_for_work(number):
                            return
                        taken = self._board.take(number)
                    channel.send(
                        (None if taken[0].point == point else self._points[taken[0].point][1], taken)
                    )
                    point = taken[0].point
                    self._note(number, taken, *channel.recv())
                    taken = []
        except Exception:  # whatever it was, the run must not wait for this worker
            with self._changed:
                self._has_lost_one = self._are_needed
                self._board.dismiss(number, () if self._are_needed else taken)
                self._changed.notify_all()

    def _wait_for_work(self, number: int) -> bool:
        """False if none will come."""
        self._changed.wait_for(lambda: self._is_closed or self._board.has_work_for(number))
        return not self._is_closed

    def _start(self) -> Connection:
        ours, theirs = socket.socketpair()
        with theirs:
            start = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; {self._call}"
            command = [sys.executable, "-P", "-c", start]
            self._processes.append(subprocess.Popen(command, stdin=theirs.fileno(), start_new_session=True))
        return Connection(ours.detach())

    def _note(self, number: int, taken: Sequence[Task], answers: Sequence[_Answer], seconds: float) -> None:
        with self._changed:
            self._answers.update(zip(taken, answers, strict=True))
            self._board.note(number, taken, seconds)
            self._changed.notify_all()


def _answers(worker: Worker, experiment: Experiment, tasks: Sequence[Task]) -> tuple[list[_Answer], float]:
    """And the seconds that they took. An error is kept for its task's turn, so that all before it is saved."""
    answers, began = list[_Answer](), time.monotonic()
    for task in tasks:
        try:
            answers.append(worker.run(experiment, task))
        except (WanlabError, OSError, MemoryError) as error:
            answers.append(error)
    return answers, time.monotonic() - began


def serve(model_only: bool, count: int) -> None:
    channel, experiment = Connection(os.dup(0)), None
    threading.Thread(target=_end_with_the_run, args=[os.getppid()], daemon=True).start()
    with closing(Worker(model_only, count)) as worker, suppress(EOFError, ConnectionError):
        channel.send(None)
        while True:
            parcel, tasks = channel.recv()
            experiment = cloudpickle.loads(parcel) if parcel else experiment
            try:
                answers, seconds = _answers(worker, experiment, tasks)  # type: ignore[arg-type]
            except Exception:
                answers, seconds = [RuntimeError(traceback.format_exc())] * len(tasks), 0.0
            channel.send((answers, seconds))


def _end_with_the_run(parent: int) -> None:
    """A busy worker does not read its channel."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
