"""Which of this machine's workers takes which tasks. Each must prepare a scheme for itself, so it keeps to one."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from wanlab.experiments.execution.tasks import Task

_BATCH_SECONDS = 0.1
"""Quick tasks are handed out together, or the handing would take longer than they do. Half are left for others."""


@dataclass
class _Job:
    """One scheme at one point of a sweep."""

    waiting: deque[Task] = field(default_factory=deque)
    workers: set[int] = field(default_factory=set)
    prepared: set[int] = field(default_factory=set)
    first_seconds: float = 0.0
    """What a worker's first task took, in which it prepared the scheme."""
    task_seconds: float = 0.0

    def outlasts_preparing(self) -> bool:
        return len(self.waiting) * self.task_seconds > len(self.workers) * self.first_seconds


class Board:
    """The tasks that nobody has taken yet. Workers are numbers."""

    def __init__(self, always_join: bool) -> None:
        """Without `always_join`, a worker joins another's job only if it will be ready before that is done."""
        self._always_join, self._jobs = always_join, dict[tuple[int, int], _Job]()
        self._posted: set[Task] = set()

    def post(self, tasks: Sequence[Task]) -> None:
        for task in tasks:
            if task not in self._posted:
                self._posted.add(task)
                self._jobs.setdefault(task[:2], _Job()).waiting.append(task)

    def withdraw(self, point: int, scheme: int) -> None:
        self._jobs.get((point, scheme), _Job()).waiting.clear()

    def has_work_for(self, worker: int) -> bool:
        return self._job_for(worker) is not None

    def take(self, worker: int) -> list[Task]:
        if (job := self._job_for(worker)) is None:
            return []
        for (point, _), other in self._jobs.items():
            if point != job.waiting[0].point:  # a worker keeps the schemes of one point
                other.workers.discard(worker)
                other.prepared.discard(worker)
        job.workers.add(worker)
        fitting = int(_BATCH_SECONDS / job.task_seconds) if worker in job.prepared and job.task_seconds else 1
        return [job.waiting.popleft() for _ in range(max(1, min(fitting, len(job.waiting) // 2)))]

    def dismiss(self, worker: int, tasks: Sequence[Task]) -> None:
        """It has stopped, and these tasks that it took are for others."""
        for job in self._jobs.values():
            job.workers.discard(worker)
        for task in reversed(tasks):
            self._jobs[task[:2]].waiting.appendleft(task)

    def note(self, worker: int, tasks: Sequence[Task], seconds: float) -> None:
        """What the tasks that it took last have taken."""
        job = self._jobs[tasks[0][:2]]
        if worker in job.prepared:
            job.task_seconds = seconds / len(tasks)
        else:
            job.prepared.add(worker)
            job.first_seconds = seconds

    def _job_for(self, worker: int) -> _Job | None:
        jobs = [job for job in self._jobs.values() if job.waiting]
        own, untouched = (
            [job for job in jobs if worker in job.workers],
            [job for job in jobs if not job.workers],
        )
        joined = [job for job in jobs if self._always_join or job.outlasts_preparing()]
        return next(iter(own or untouched or joined), None)
