"""Does tasks, and keeps the prepared schemes and the running network from one to the next."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from wanlab.algorithms.clos.scheme import ClosScheme
from wanlab.controller.errors import ControllerError, DisconnectedError
from wanlab.emulation.errors import EmulationError
from wanlab.experiments.execution.tasks import DESCRIBE, STUDY, Outcome, Product, Task
from wanlab.experiments.experiment import Experiment
from wanlab.experiments.planner import Plan, Planner
from wanlab.experiments.studies.clos import study_capacity
from wanlab.experiments.studies.findings import Findings
from wanlab.experiments.studies.timeline import study_timeline
from wanlab.experiments.studies.tracking import track_demands
from wanlab.topologies.progress import warn
from wanlab.topologies.scenarios import Scenario

if TYPE_CHECKING:
    from wanlab.experiments.emulator import Emulator

Result = TypeVar("Result")
RESTARTS = 2
"""For one task."""


class Worker:
    def __init__(self, model_only: bool) -> None:
        self.model_only = model_only
        self._point: int | None = None
        self._planners: dict[int, Planner] = {}
        self._emulator: Emulator | None = None

    def run_all(self, experiment: Experiment, tasks: Sequence[Task]) -> Iterator[tuple[Task, Product]]:
        for task in tasks:
            yield task, self.run(experiment, task)

    def run(self, experiment: Experiment, task: Task) -> Product:
        if task.point != self._point:
            self._point, self._planners = task.point, {}
        if task.scheme not in self._planners:
            self._planners[task.scheme] = Planner(
                experiment.contenders[task.scheme], experiment.spec.admission
            )
        planner = self._planners[task.scheme]
        if task.scenario == DESCRIBE:
            return Findings(scheme=planner.describe())
        if task.scenario == STUDY:
            return self._study(experiment, task.scheme, planner)
        scenario = planner.problem.scenarios[task.scenario]
        plan = planner.plan(scenario)
        if self.model_only:
            return Outcome(plan.routing.rates, plan.prediction, plan.seconds)
        return self._emulated(planner, partial(_measure, experiment, planner, scenario, plan))

    def close(self) -> None:
        if self._emulator:
            self._emulator.close()
        self._emulator = None

    def _study(self, experiment: Experiment, place: int, planner: Planner) -> Findings:
        spec, scheme = experiment.spec, planner.scheme
        study: Callable[[Emulator | None], Findings]
        if spec.tracking:
            series = experiment.tracked_rates or spec.tracking.drifting_series(planner.problem)
            return track_demands(planner, series, spec.tracking.interval)
        if spec.timeline:
            study = partial(study_timeline, experiment, place, planner)
        elif isinstance(scheme, ClosScheme):
            study = partial(study_capacity, planner, scheme, spec.emulation.pace())
        else:
            return {}
        return study(None) if self.model_only else self._emulated(planner, study)

    def _emulated(self, planner: Planner, work: Callable[["Emulator"], Result]) -> Result:
        """If the switches or the controller die, or part in mid-change, the work is repeated on a new network."""
        # Imported late: Mininet does not load on every system, and --model-only must.
        from wanlab.experiments.emulator import Emulator

        restarts = 0
        if self._emulator and self._emulator.plan != planner.addresses:
            self.close()
        while True:
            emulator = self._emulator = self._emulator or Emulator(planner.addresses)
            try:
                return work(emulator)
            except (EmulationError, ControllerError) as error:
                if restarts == RESTARTS or (emulator.is_alive() and not isinstance(error, DisconnectedError)):
                    raise
            warn("the switches or the controller stopped; starting them again and repeating the scenario")
            restarts += 1
            self.close()


def _measure(
    experiment: Experiment, planner: Planner, scenario: Scenario, plan: Plan, emulator: "Emulator"
) -> Outcome:
    settings = experiment.spec.emulation
    reported = emulator.set_up(scenario, planner.compile(plan, emulator.program))
    measurements = tuple(
        emulator.measure(plan.offer(repeat), settings.pace()) for repeat in range(settings.repeats)
    )
    facts = emulator.facts | {"rules_reported": sum(reported.values())}
    return Outcome(plan.routing.rates, plan.prediction, plan.seconds, measurements, facts)
