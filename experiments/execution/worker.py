"""Does tasks, and keeps the prepared schemes and the running network from one to the next."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from wanlab.algorithms.planning.planner import Plan, Planner
from wanlab.common.progress import warn
from wanlab.controller.errors import ControllerError, DisconnectedError
from wanlab.emulation.errors import EmulationError
from wanlab.experiments.execution.tasks import DESCRIBE, STUDY, Outcome, Product, Task
from wanlab.experiments.experiment import Experiment
from wanlab.experiments.studies.catalog import study_in
from wanlab.experiments.studies.findings import Findings
from wanlab.experiments.studies.subject import Subject
from wanlab.testbed.offers import planned_offer
from wanlab.topologies.scenarios import Scenario

if TYPE_CHECKING:
    from wanlab.testbed.handle import TestbedHandle

Result = TypeVar("Result")
RESTARTS = 2
"""For one task."""


class Worker:
    def __init__(self, model_only: bool) -> None:
        self.model_only = model_only
        self._point: int | None = None
        self._planners: dict[int, Planner] = {}
        self._testbed: TestbedHandle | None = None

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
            return self._study(Subject(experiment, task.scheme, planner))
        scenario = planner.problem.scenarios[task.scenario]
        plan = planner.plan(scenario)
        if self.model_only:
            return Outcome(plan.routing.rates, plan.prediction, plan.seconds)
        return self._emulated(planner, partial(_measure, experiment, planner, scenario, plan))

    def close(self) -> None:
        if self._testbed:
            self._testbed.close()
        self._testbed = None

    def _study(self, subject: Subject) -> Findings:
        study = study_in(subject.experiment.spec)
        if study is None:
            return {}
        if self.model_only or not study.uses_the_wire:
            return study.run(subject, None)
        return self._emulated(subject.planner, partial(study.run, subject))

    def _emulated(self, planner: Planner, work: Callable[["TestbedHandle"], Result]) -> Result:
        """If the switches or the controller die, or part in mid-change, the work is repeated on a new network."""
        # Imported late: Mininet does not load on every system, and --model-only must.
        from wanlab.testbed.handle import TestbedHandle

        restarts = 0
        if self._testbed and self._testbed.plan != planner.addresses:
            self.close()
        while True:
            testbed = self._testbed = self._testbed or TestbedHandle(planner.addresses)
            try:
                return work(testbed)
            except (EmulationError, ControllerError) as error:
                if restarts == RESTARTS or (testbed.is_alive() and not isinstance(error, DisconnectedError)):
                    raise
            warn("the switches or the controller stopped; starting them again and repeating the scenario")
            restarts += 1
            self.close()


def _measure(
    experiment: Experiment, planner: Planner, scenario: Scenario, plan: Plan, testbed: "TestbedHandle"
) -> Outcome:
    settings = experiment.spec.emulation
    reported = testbed.route(scenario, plan.routing)
    measurements = tuple(
        testbed.measure(planned_offer(plan, repeat), settings.pace()) for repeat in range(settings.repeats)
    )
    facts = testbed.facts | {"rules_reported": sum(reported.values())}
    return Outcome(plan.routing.rates, plan.prediction, plan.seconds, measurements, facts)
