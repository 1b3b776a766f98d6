"""Tasks on several processes of this machine, each with a testbed of its own."""

import os
import socket
import subprocess
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from multiprocessing.connection import Connection, wait
from typing import Any

import cloudpickle

from wanlab.common.errors import WanlabError
from wanlab.experiments.execution.tasks import Product, Task
from wanlab.experiments.execution.worker import Worker
from wanlab.experiments.experiment import Experiment

_SCENARIOS_TO_PAY_FOR_A_START, _MOST_BY_DEFAULT = 8, 8
_LARGE_NODES = 100
"""A testbed of more may take gigabytes."""


def usual_workers(experiment: Experiment, model_only: bool) -> int:
    """As many testbeds as the cores carry faithfully, and the scenarios keep busy."""
    if model_only or experiment.is_survey or len(experiment.problem.network.nodes) > _LARGE_NODES:
        return 1
    cores = max(experiment.links_of(place).cores for place in range(len(experiment.contenders)))
    fitting = len(os.sched_getaffinity(0)) // cores
    return max(
        1, min(fitting, len(experiment.problem.scenarios) // _SCENARIOS_TO_PAY_FOR_A_START, _MOST_BY_DEFAULT)
    )


class LocalWorkers:
    """They end with this process, however it ends."""

    def __init__(self, count: int, model_only: bool) -> None:
        self._processes: dict[Any, subprocess.Popen[bytes]] = {}
        self._point_of: dict[Any, int] = {}
        start = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve({model_only}, {count})"
        for _ in range(count):
            ours, theirs = socket.socketpair()
            with theirs:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", start], stdin=theirs.fileno(), start_new_session=True
                )
            self._processes[Connection(ours.detach())] = process

    def run_all(self, experiment: Experiment, tasks: Sequence[Task]) -> Iterator[tuple[Task, Product]]:
        waiting, idle, busy = deque(tasks), list(self._processes), dict[Any, Task]()
        try:
            while waiting or busy:
                while waiting and idle:
                    channel = idle.pop()
                    busy[channel] = task = waiting.popleft()
                    is_new = self._point_of.get(channel) != task.point
                    self._point_of[channel] = task.point
                    channel.send((_parcel(experiment) if is_new else None, task))
                answering: list[Any] = wait(list(busy))
                for channel in answering:
                    error, product = channel.recv()
                    if error:
                        raise error
                    idle.append(channel)
                    yield busy.pop(channel), product
        except (EOFError, ConnectionError):
            raise WanlabError("a worker stopped; add --resume to go on") from None

    def close(self) -> None:
        for channel, process in self._processes.items():
            channel.close()
            process.kill()
            process.wait()


def _parcel(experiment: Experiment) -> bytes:
    experiment.check()
    return cloudpickle.dumps(experiment)


def serve(model_only: bool, count: int) -> None:
    channel, experiment = Connection(os.dup(0)), None
    threading.Thread(target=_end_with_the_run, args=[os.getppid()], daemon=True).start()
    with closing(Worker(model_only, count)) as worker, suppress(EOFError, ConnectionError):
        while True:
            parcel, task = channel.recv()
            experiment = cloudpickle.loads(parcel) if parcel else experiment
            try:
                answer = None, worker.run(experiment, task)  # type: ignore[arg-type]
            except (WanlabError, OSError, MemoryError) as error:
                channel.send((error, None))
            except Exception:
                channel.send((RuntimeError(traceback.format_exc()), None))
            else:
                channel.send(answer)


def _end_with_the_run(parent: int) -> None:
    """A busy worker does not read its channel."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
