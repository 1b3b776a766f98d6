"""Does tasks, and keeps the prepared schemes and the running network from one to the next."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from wanlab.algorithms.models.fluid import predict_sending
from wanlab.algorithms.planning.planner import Plan, Planner
from wanlab.algorithms.programs.listing import listing_programs
from wanlab.common.progress import warn
from wanlab.controller.errors import ControllerError, DisconnectedError
from wanlab.emulation.errors import EmulationError
from wanlab.experiments.execution.paths import kept_paths
from wanlab.experiments.execution.tasks import DESCRIBE, STUDY, Outcome, Product, Task
from wanlab.experiments.experiment import Experiment
from wanlab.experiments.studies.catalog import study_in
from wanlab.experiments.studies.findings import Findings
from wanlab.experiments.studies.subject import Subject
from wanlab.testbed.gap import hashed_loss
from wanlab.testbed.offers import installed_routing, planned_offer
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
        if task.scenario == DESCRIBE:
            return self._describe(experiment, task.scheme)
        subject = Subject(experiment, task.scheme, self._planner(experiment, task.scheme))
        if task.scenario == STUDY:
            return self._study(subject)
        planner = subject.planner
        scenario = planner.problem.scenarios[task.scenario]
        plan = planner.plan(scenario)
        modelled = Outcome(plan.prediction.demand, plan.prediction, np.nan)
        if planner.has_model:
            paths = None if experiment.settings else kept_paths(planner.problem, plan)
            delays = plan.forwarding.mean_delay()
            modelled = Outcome(
                plan.routing.rates, plan.prediction, plan.seconds, model_delay=delays, paths=paths
            )
        if self.model_only:
            return modelled
        return self._emulated(subject, partial(_measure, subject, scenario, plan, modelled))

    def close(self) -> None:
        if self._testbed:
            self._testbed.close()
        self._testbed = None

    def _planner(self, experiment: Experiment, place: int) -> Planner:
        if place not in self._planners:
            self._planners[place] = Planner(experiment.contenders[place], experiment.spec.admission)
        return self._planners[place]

    def _describe(self, experiment: Experiment, place: int) -> Findings:
        if not experiment.spec.schemes[place].write_lp:
            return Findings(scheme=self._planner(experiment, place).describe())
        self._planners.pop(place, None)
        with listing_programs() as programs:
            self._planner(experiment, place).plan(Scenario())
        described = self._planner(experiment, place).describe()
        if not programs:
            described["warnings"].append(
                f"{experiment.contenders[place].label}: it solved no program to write"
            )
        return Findings(scheme=described, programs=programs)

    def _study(self, subject: Subject) -> Findings:
        study = study_in(subject.experiment.spec)
        if study is None:
            return {}
        if self.model_only or not study.uses_the_wire:
            return study.run(subject, None)
        return self._emulated(subject, partial(study.run, subject))

    def _emulated(self, subject: Subject, work: Callable[["TestbedHandle"], Result]) -> Result:
        """If the switches or the controller die, or part in mid-change, the work is repeated on a new network."""
        # Imported late: Mininet does not load on every system, and --model-only must.
        from wanlab.testbed.handle import TestbedHandle
        from wanlab.testbed.steering import steering_of

        experiment, place, planner = subject
        steering = steering_of(experiment.contenders[place], bool(experiment.spec.timeline))
        restarts, wanted = 0, (planner.addresses, experiment.needs_packet_links(place), steering)
        if (old := self._testbed) and (old.plan, old.has_packet_links, old.steering) != wanted:
            self.close()
        while True:
            testbed = self._testbed = self._testbed or TestbedHandle(*wanted)
            try:
                return work(testbed)
            except (EmulationError, ControllerError) as error:
                if restarts == RESTARTS or (testbed.is_alive() and not isinstance(error, DisconnectedError)):
                    raise
            warn("the switches or the controller stopped; starting them again and repeating the scenario")
            restarts += 1
            self.close()


def _measure(
    subject: Subject, scenario: Scenario, plan: Plan, modelled: Outcome, testbed: "TestbedHandle"
) -> Outcome:
    experiment, place, planner = subject
    problem, settings, traffic = planner.problem, experiment.spec.emulation, experiment.traffic_of(place)
    if testbed.steering:
        reported = testbed.settle(scenario, planner.adverts())
    else:
        reported = testbed.route(scenario, installed_routing(planner, plan, scenario, traffic))
    offers = [planned_offer(problem, plan, traffic, repeat) for repeat in range(settings.repeats)]
    measurements = tuple(testbed.measure(offer, experiment.pace_of(place)) for offer in offers)
    facts = testbed.facts | {"rules_reported": sum(reported.values())}
    measured = replace(modelled, measurements=measurements, emulator=facts, notes=testbed.notes())
    if not planner.has_model:
        return measured
    hashed = [
        hashed_loss(problem, scenario, plan.rounded, *each) for each in zip(offers, measurements, strict=True)
    ]
    rounded = predict_sending(problem, scenario, plan.rounded, plan.prediction.sent).loss
    return replace(measured, rounded_loss=rounded, hashed_loss=np.array(hashed))
