"""Tasks on a Dask cluster. Each worker process runs one at a time, on a sandboxed testbed of its own."""

import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle

from wanlab.common.errors import InputError, WanlabError
from wanlab.common.progress import tell
from wanlab.experiments.execution.tasks import Product, Task
from wanlab.experiments.execution.worker import Worker
from wanlab.experiments.experiment import Experiment

CONNECT_SECONDS = 10
HEAD_COUNT_SECONDS = 2
"""After this long without a result, the scheduler is asked how its workers are."""
IDLE_SECONDS = 120
"""A worker ends its testbed after this long without a task, in case the run that it served was killed."""


class Cluster:
    """Dask itself gives a lost worker's tasks to the others."""

    works_ahead = True

    def __init__(self, address: str, model_only: bool) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: no Dask scheduler answers there ({error})") from None
        self._run, self._model_only = uuid.uuid4().hex, model_only
        self._sent: dict[Task, Any] = {}
        self._address, self._news = address, ""

    def send(self, experiment: Experiment, tasks: Sequence[Task]) -> None:
        """Start tasks early. The experiment goes with its inputs already read, so workers need no files."""
        if tasks := [task for task in tasks if task not in self._sent]:
            experiment.check()
            parcel = self._client.submit(bytes, cloudpickle.dumps(experiment), pure=False)
            for task in tasks:
                self._sent[task] = self._client.submit(
                    _run_task, self._run, self._model_only, parcel, task, pure=False, priority=-task.point
                )

    def run_all(self, experiment: Experiment, tasks: Sequence[Task]) -> Iterator[tuple[Task, Product]]:
        import distributed

        self.send(experiment, tasks)
        task_of = {self._sent.pop(task): task for task in tasks}
        finished: SimpleQueue[Any] = SimpleQueue()
        for future in task_of:
            future.add_done_callback(finished.put)
        try:
            while task_of:
                future = self._wait_for(finished)
                yield task_of.pop(future), future.result()
        except distributed.KilledWorker:
            raise WanlabError(
                "every worker that took one of the tasks died. If its log names the memory limit, start it with "
                "--memory-limit 0. Then add --resume to go on"
            ) from None
        except (distributed.CancelledError, OSError) as error:
            raise WanlabError(f"the cluster failed ({error}); add --resume to go on") from None

    def give_up(self, point: int, scheme: int) -> None:
        self._client.cancel(
            [self._sent.pop(task) for task in list(self._sent) if task[:2] == (point, scheme)]
        )

    def close(self) -> None:
        with suppress(Exception):  # a cluster that has gone has nothing left to release
            self._client.cancel(list(self._sent.values()))
            self._client.run(_release, self._run, on_error="ignore")
        self._client.close()

    def _wait_for(self, finished: SimpleQueue[Any]) -> Any:
        """Having no workers is no error: a batch system may start them hours later."""
        while True:
            with suppress(Empty):
                return finished.get(timeout=HEAD_COUNT_SECONDS)
            if (news := self._why_waiting()) and news != self._news:
                tell(news)
            self._news = news

    def _why_waiting(self) -> str:
        states = self._client.run_on_scheduler(
            lambda dask_scheduler: [each.status.name for each in dask_scheduler.workers.values()]
        )
        command = f"dask worker {self._address} --nthreads 1 --memory-limit 0"
        if paused := states.count("paused"):
            return (
                f"Dask has paused {paused} of its {len(states)} workers at their memory limit. "
                f"Start them again with: {command}"
            )
        return "" if states else f"the scheduler has no workers; waiting for one: {command}"


class _Resident:
    """What a worker process keeps between tasks."""

    lock = threading.RLock()
    run = ""
    worker: Worker | None = None
    point: tuple[int, Experiment] | None = None
    idle: threading.Timer | None = None


def _run_task(run: str, model_only: bool, parcel: bytes, task: Task) -> Product:
    with _Resident.lock:
        if _Resident.idle:
            _Resident.idle.cancel()
        if _Resident.run != run or _Resident.worker is None:
            _end(_Resident.run)
            _Resident.run, _Resident.worker = run, Worker(model_only)
        if _Resident.point is None or _Resident.point[0] != task.point:
            _Resident.point = task.point, _unpacked(parcel)
        try:
            return _Resident.worker.run(_Resident.point[1], task)
        finally:
            _Resident.idle = threading.Timer(IDLE_SECONDS, _end, [run])
            _Resident.idle.daemon = True
            _Resident.idle.start()


def _unpacked(parcel: bytes) -> Experiment:
    try:
        return cloudpickle.loads(parcel)
    except ImportError as error:
        raise InputError(
            f"--scheduler: a worker lacks the module {error.name}, which a scheme needs; install it on every worker"
        ) from None


def _release(run: str) -> None:
    """Not on the worker's event loop, which must not wait for a task that is still running."""
    threading.Thread(target=_end, args=[run], daemon=True).start()


def _end(run: str) -> None:
    with _Resident.lock:
        if _Resident.run == run and _Resident.worker:
            _Resident.worker.close()
            _Resident.worker = _Resident.point = None
