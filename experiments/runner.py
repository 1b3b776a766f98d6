"""An experiment from start to finish."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wanlab.algorithms.errors import InvalidRoutingError, SolverError
from wanlab.algorithms.planning.own_schemes import is_ours
from wanlab.algorithms.planning.planner import addressing_of
from wanlab.algorithms.planning.reachability import unreachable_targets
from wanlab.algorithms.scheme import TunnelScheme
from wanlab.common.errors import InputError, located
from wanlab.common.progress import hearing_warnings, step, tell, track, warn
from wanlab.emulation.system.requirements import require_machine
from wanlab.experiments.execution.cluster import Cluster
from wanlab.experiments.execution.costs import Cost
from wanlab.experiments.execution.forecast import forecast
from wanlab.experiments.execution.journal import CIRCUITS, OWN_HOSTS, Journal, require_same_run, run_identity
from wanlab.experiments.execution.local import LocalWorkers, usual_workers
from wanlab.experiments.execution.tasks import Mishap, Step, Task, warnings_of
from wanlab.experiments.execution.worker import Worker
from wanlab.experiments.experiment import Experiment, load_experiment
from wanlab.experiments.recording.assembly import Assembly
from wanlab.experiments.recording.folder import output_folder
from wanlab.experiments.recording.summary import preamble
from wanlab.experiments.reporting import write_report
from wanlab.experiments.studies.clos_survey import survey
from wanlab.reports.reading.results import SUMMARY, Results

_POINTS_AHEAD = 16
"""How many points of a sweep several workers are given before their turn."""
_Executor = Worker | LocalWorkers | Cluster


def run_experiment(
    experiment: str | Path | Mapping[str, Any] | Experiment,
    out: str | Path,
    *,
    model_only: bool = False,
    overwrite: bool = False,
    resume: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
) -> Results:
    """What `wanlab run` does. If a scheme fails, the others' results are written before its error is raised."""
    results, error = run_what_can_be(experiment, out, model_only, overwrite, resume, scheduler, workers)
    if error:
        raise error
    return results


def run_what_can_be(
    experiment: str | Path | Mapping[str, Any] | Experiment,
    out: str | Path,
    model_only: bool,
    overwrite: bool,
    resume: bool,
    scheduler: str | None,
    workers: int | None,
) -> tuple[Results, Exception | None]:
    """The results of the schemes that could plan, and the error of the first that could not."""
    with hearing_warnings((voice := _Voice()).warn):
        loaded = experiment if isinstance(experiment, Experiment) else load_experiment(experiment)
        return _run(loaded, out, model_only, overwrite, resume, scheduler, workers, voice)


class _Voice:
    """Says each thing once, and keeps the warnings that no task's product has."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._said: set[tuple[str, int | None]] = set()

    def warn(self, words: str) -> None:
        self.warnings.append(words)
        self.say([words])

    def say(self, notes: Iterable[str], point: int | None = None) -> None:
        """What is said of a `point` of a sweep is said again of the next."""
        for note in notes:
            if (note, point) not in self._said:
                self._said |= {(note, point), (note, None)}
                tell(note)


def _run(
    experiment: Experiment,
    out: str | Path,
    model_only: bool,
    overwrite: bool,
    resume: bool,
    scheduler: str | None,
    workers: int | None,
    voice: _Voice,
) -> tuple[Results, Exception | None]:
    if overwrite and resume:
        raise InputError("--overwrite and --resume do not go together")
    if workers is not None and (scheduler or workers < 1):
        raise InputError("--workers is a number from 1 up, and does not go with --scheduler")
    folder, points = Path(out), experiment.points()
    points[0].check()
    model_only = model_only or experiment.is_survey
    if model_only and any(each.is_a_controller for each in experiment.spec.schemes):
        raise InputError(f"{experiment.origin}: an 'app' has no model, so --model-only cannot run it")
    if not model_only:  # now, since planning so large a network may take an hour
        for each in points[0].contenders:
            addressing_of(each.problem, each.has_model).require_emulable()
    if not model_only and not scheduler:
        require_machine()
        for place in range(len(points[0].contenders)):
            points[0].control_of(place).require_machine()
    identity, journal = run_identity(experiment, model_only), Journal(folder)
    mishaps: list[Mishap] = []
    with output_folder(folder, overwrite or resume):
        if resume and CIRCUITS not in (journal.identity() or identity):
            experiment = experiment.as_first_released(bool(identity.get(OWN_HOSTS)))
            points = experiment.points()
            _forget_other_demands(journal, experiment)
        if not (resume and _is_finished(folder, journal, identity)):
            if not (resume and journal.identity()):
                journal.begin(identity)
            assembly = Assembly(
                preamble(experiment, model_only) | {"run": identity}, bool(experiment.spec.sweep)
            )
            try:
                count = workers or usual_workers(points, model_only)
                with closing(_executor(model_only, scheduler, count, bool(workers))) as executor:
                    mishaps = _Run(executor, journal, assembly, voice, None if scheduler else count).complete(
                        points
                    )
            finally:
                if journal.is_empty():
                    journal.discard()
            with step("Writing results"):
                assembly.add_warnings(voice.warnings)
                assembly.write(folder)
        write_report(folder)
        if not mishaps:  # or --resume could not try those schemes again
            journal.discard()
    return Results(folder), mishaps[0].error if mishaps else None


def _forget_other_demands(journal: Journal, experiment: Experiment) -> None:
    """An earlier release may have misread the demands, or drawn them wrongly. A run must not mix the two."""
    for number, point in enumerate(() if experiment.is_survey else experiment.points()):
        if journal.has(first := Task(number, 0, 0)):
            then, now = (
                journal.load(first).prediction.demand,
                point.problem.demand_in(point.problem.scenarios[0]),
            )
            if then.shape != now.shape or not np.allclose(then, now, rtol=1e-4, atol=0):
                warn(
                    "the release that began this run had other demands, which were wrong; its scenarios are run again"
                )
                journal.forget(number)


def _executor(model_only: bool, scheduler: str | None, workers: int, were_asked_for: bool) -> _Executor:
    if scheduler:
        return Cluster(scheduler, model_only)
    return (
        LocalWorkers(workers, model_only, were_asked_for or not model_only)
        if workers > 1
        else Worker(model_only)
    )


def _is_finished(folder: Path, journal: Journal, identity: dict[str, Any]) -> bool:
    if earlier := journal.identity():
        require_same_run(folder, earlier, identity)
    elif (folder / SUMMARY).exists():
        require_same_run(folder, Results(folder).summary["run"], identity)
        return True
    elif any(folder.glob("flows.csv")):
        raise InputError(
            f"{folder} holds results, but no run to resume; choose another folder or add --overwrite"
        )
    return False


class _Run:
    def __init__(
        self, executor: _Executor, journal: Journal, assembly: Assembly, voice: _Voice, workers: int | None
    ) -> None:
        self.executor, self.journal, self.assembly = executor, journal, assembly
        self._say = voice.say
        self._mishaps: dict[tuple[int, int], Mishap] = {}
        self._workers, self._has_forecast = workers, False
        """A cluster's workers are not known."""

    def complete(self, points: list[Experiment]) -> list[Mishap]:
        if (clos := points[0].spec.clos) and clos.survey:
            schemes = [(each.label or each.name or "", each.name or "") for each in points[0].spec.schemes]
            with located(points[0].origin):
                self.assembly.add_findings(survey(clos, schemes))
            return []
        numbered = self._with_lookahead(points)
        for number, point in track(numbered, "Sweeping", len(points)) if len(points) > 1 else numbered:
            self._say([*point.notes(), *point.warnings()])
            if not number:
                self._say(_foreseen_targets(point))
            # All offline steps come first, so that a scheme that cannot run says so before any measuring.
            for scheme in self._going(number, point):
                with self._sparing_the_others(number, point, scheme, len(points)):
                    self._do(point, [Task(number, scheme, Step.DESCRIBE)], "")
                    self._say(self.journal.load(Task(number, scheme, Step.DESCRIBE))["scheme"]["warnings"])
            self._forecast(number, point, len(points))
            for scheme in self._going(number, point):
                with self._sparing_the_others(number, point, scheme, len(points)):
                    self._do(
                        point,
                        _tasks(number, point, scheme)[1:-1],
                        f"{point.contenders[scheme].label}: running the scenarios",
                    )
                    self._do(point, [Task(number, scheme, Step.STUDY)], "")
            self.assembly.add_point(number, point, self.journal, list(self._mishaps.values()))
            self._say([*self.assembly.summary["assumptions"], *self.assembly.summary["warnings"]])
        return list(self._mishaps.values())

    def _going(self, number: int, point: Experiment) -> list[int]:
        return [place for place in range(len(point.contenders)) if (number, place) not in self._mishaps]

    @contextmanager
    def _sparing_the_others(self, number: int, point: Experiment, place: int, points: int) -> Iterator[None]:
        """From a scheme's own failure. A mistake in the file, or a fault of the testbed, still ends the run."""
        contender = point.contenders[place]
        is_users = contender.has_model and not is_ours(contender.scheme)
        try:
            yield
        except (SolverError, InvalidRoutingError, MemoryError, InputError) as error:
            if type(error) is InputError and not is_users:
                raise
            self._mishaps[number, place] = Mishap(number, contender.label, error)
            if len(self._mishaps) == points * len(point.contenders):
                raise next(iter(self._mishaps.values())).error from None
            self.executor.give_up(number, place)
            tell(f"{contender.label} has failed, and the run goes on without it")

    def _forecast(self, number: int, point: Experiment, points: int) -> None:
        """Once, at the first point that has anything left to emulate."""
        if self._has_forecast or not self._workers:
            return
        left = []
        for scheme in self._going(number, point):
            first, *others = _tasks(number, point, scheme)
            if (cost := self.journal.load(first).get("cost")) and (undone := self._undone(others)):
                left.append((Cost(*cost), len(undone) - 1))
        if left:
            self._has_forecast = True
            tell(forecast(left, points - number, self._workers))

    def _with_lookahead(self, points: list[Experiment]) -> Iterator[tuple[int, Experiment]]:
        """Copies of a sweep's points, so that what is built for one is let go after it."""
        waiting: deque[tuple[int, Experiment]] = deque()
        ahead = self.executor if not isinstance(self.executor, Worker) and self.executor.works_ahead else None
        for number, point in enumerate(points):
            point = replace(point) if number else point
            waiting.append((number, point))
            if ahead:
                tasks = [
                    task for scheme in range(len(point.contenders)) for task in _tasks(number, point, scheme)
                ]
                ahead.send(point, self._undone(tasks))
            if len(waiting) > _POINTS_AHEAD or not ahead:
                yield waiting.popleft()
        yield from waiting

    def _undone(self, tasks: list[Task]) -> list[Task]:
        return [task for task in tasks if not self.journal.has(task)]

    def _do(self, point: Experiment, tasks: list[Task], description: str) -> None:
        undone = self._undone(tasks)
        finishing = self.executor.run_all(point, undone)
        try:
            for task, product in track(finishing, description, len(undone)) if description else finishing:
                self.journal.save(task, product)
                self._say(warnings_of(product), task.point)
        except Exception as error:
            for each in warnings_of(error):
                warn(each)
            raise


def _foreseen_targets(point: Experiment) -> list[str]:
    """What the tunnels alone tell of beta, before an offline step that may take minutes."""
    return [
        f"{each.label}: {words}"
        for each in point.contenders
        if isinstance(each.scheme, TunnelScheme) and is_ours(each.scheme) and not each.fabric
        if len(each.problem.scenarios) > 1
        for words in unreachable_targets(each.problem, each.problem.tunnels.connected)
    ]


def _tasks(number: int, point: Experiment, scheme: int) -> list[Task]:
    scenarios = range(len(point.contenders[scheme].problem.scenarios))
    parts: list[int | Step] = [Step.DESCRIBE, *scenarios, Step.STUDY]
    return [Task(number, scheme, each) for each in parts]
