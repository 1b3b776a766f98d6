"""Does tasks, and keeps the prepared schemes and the running network from one to the next."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from wanlab.algorithms.models.fluid import predict_sending
from wanlab.algorithms.planning.own_schemes import is_ours
from wanlab.algorithms.planning.planner import Contender, Plan, Planner
from wanlab.algorithms.programs.listing import listing_programs
from wanlab.common.errors import WanlabError
from wanlab.common.progress import hearing_warnings, warn
from wanlab.controller.errors import ControllerError, DisconnectedError
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.links.catalog import usual_daemons
from wanlab.emulation.offer import seed_of
from wanlab.experiments.execution.costs import cost_of
from wanlab.experiments.execution.forecast import foreseen_doubts
from wanlab.experiments.execution.paths import kept_paths
from wanlab.experiments.execution.tasks import Outcome, Product, Step, Task
from wanlab.experiments.experiment import Experiment
from wanlab.experiments.studies.catalog import studies_in
from wanlab.experiments.studies.findings import Findings, joined
from wanlab.experiments.studies.subject import Subject
from wanlab.testbed.gap import hashed_loss, random_share
from wanlab.testbed.offers import planned_offer
from wanlab.testbed.tcp_doubts import with_clock_judged
from wanlab.testbed.uncertainty import margins
from wanlab.topologies.scenarios import Scenario

if TYPE_CHECKING:
    from wanlab.testbed.handle import TestbedHandle

Result = TypeVar("Result")
RESTARTS = 2
"""For one task."""


class Worker:
    def __init__(self, model_only: bool, testbeds: int = 1) -> None:
        """`testbeds` is how many share this machine."""
        self.model_only, self._testbeds = model_only, testbeds
        self._point: int | None = None
        self._planners: dict[int, Planner] = {}
        self._errors: dict[int, Exception] = {}
        self._testbed: TestbedHandle | None = None

    def run_all(self, experiment: Experiment, tasks: Sequence[Task]) -> Iterator[tuple[Task, Product]]:
        for task, following in zip_longest(tasks, tasks[1:]):
            yield task, self.run(experiment, task, following)

    def run(self, experiment: Experiment, task: Task, following: Task | None = None) -> Product:
        """If the `following` task is another scenario of the scheme, it is planned while this one is measured.

        Warnings go with the product, so that they come to the run alike from any process, and are there on resuming.
        """
        heard: list[str] = []
        try:
            with hearing_warnings(heard.append), _with_users_warnings(experiment.contenders[task.scheme]):
                product = self._run(experiment, task, following)
        except Exception as error:
            vars(error).setdefault("warnings", heard)
            raise
        return (
            replace(product, warnings=heard)
            if isinstance(product, Outcome)
            else product | {"warnings": heard}
        )

    def _run(self, experiment: Experiment, task: Task, following: Task | None) -> Product:
        if task.point != self._point:
            self._point, self._planners, self._errors = task.point, {}, {}
        if task.part is Step.DESCRIBE:
            return self._describe(experiment, task.scheme)
        subject = Subject(experiment, task.scheme, self._planner(experiment, task.scheme))
        if task.part is Step.STUDY:
            return self._study(subject)
        planner = subject.planner
        scenario = planner.problem.scenarios[task.part]
        plan = planner.plan(scenario)
        modelled = Outcome(plan.prediction.demand, plan.prediction, np.nan)
        if planner.has_model:
            paths = None if experiment.settings else kept_paths(planner.problem, plan)
            delays, model = plan.forwarding.mean_delay(), plan.prediction
            open_loss = None
            if (
                experiment.contenders[task.scheme].is_given_rates
                and (model.sent < model.demand * (1 - 1e-9)).any()
            ):
                open_loss = predict_sending(planner.problem, scenario, plan.forwarding, model.demand).loss
            modelled = Outcome(
                plan.routing.rates,
                plan.prediction,
                plan.seconds,
                model_delay=delays,
                paths=paths,
                uncut_loss=plan.uncut.loss if plan.uncut else None,
                open_loss=open_loss,
            )
        if self.model_only:
            return modelled
        upcoming = None
        if following and following[:2] == task[:2] and isinstance(following.part, int):
            upcoming = planner.problem.scenarios[following.part]
        return self._emulated(subject, partial(_measure, subject, scenario, plan, modelled, upcoming))

    def give_up(self, point: int, scheme: int) -> None:
        """It has taken on no task that it was not asked to finish."""

    def close(self) -> None:
        if self._testbed:
            self._testbed.close()
        self._testbed = None

    def _planner(self, experiment: Experiment, place: int) -> Planner:
        if place in self._errors:  # tasks that were handed out ahead must not each wait for the same end
            raise self._errors[place]
        if place not in self._planners:
            try:
                self._planners[place] = Planner(experiment.contenders[place], experiment.spec.admission)
            except (WanlabError, MemoryError) as error:
                self._errors[place] = error
                raise
        return self._planners[place]

    def _describe(self, experiment: Experiment, place: int) -> Findings:
        writes_programs = experiment.spec.schemes[place].write_lp
        if writes_programs:
            self._planners.pop(place, None)
            with listing_programs() as programs:
                self._planner(experiment, place).plan(Scenario())
            if is_ours(experiment.contenders[place].scheme):  # a large problem is solved in another form
                del self._planners[place]
        described = (planner := self._planner(experiment, place)).describe()
        found = Findings(scheme=described)
        if not self.model_only:
            described["warnings"] += foreseen_doubts(experiment, place, planner)
            subject = Subject(experiment, place, planner)
            found["cost"] = list(cost_of(subject, self._daemons(subject)))
        if writes_programs:
            found["programs"] = programs
            if not programs:
                described["warnings"].append(f"{planner.label}: it solved no program to write")
        return found

    def _daemons(self, subject: Subject) -> int:
        experiment, place, planner = subject
        nodes, stated = len(planner.problem.network.nodes), experiment.spec.emulation.daemons
        if planner.addresses.scripted:  # its own `ovs-vsctl` would see only the first
            return 1
        return min(nodes, stated or usual_daemons(experiment.links_of(place), nodes, self._testbeds))

    def _study(self, subject: Subject) -> Findings:
        return joined(
            self._emulated(subject, partial(study.run, subject))
            if study.uses_the_wire(subject.experiment.spec) and not self.model_only
            else study.run(subject, None)
            for study in studies_in(subject.experiment.spec)
        )

    def _emulated(self, subject: Subject, work: Callable[["TestbedHandle"], Result]) -> Result:
        """If the switches or the controller die, or part in mid-change, the work is repeated on a new network."""
        # Imported late: Mininet does not load on every system, and --model-only must.
        from wanlab.testbed.handle import TestbedHandle

        (experiment, place, planner), restarts = subject, 0
        wanted = (
            planner.addresses,
            experiment.links_of(place),
            experiment.control_of(place),
            self._daemons(subject),
        )
        if (old := self._testbed) and (old.addresses, old.links, old.control, old.daemons) != wanted:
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


@contextmanager
def _with_users_warnings(contender: Contender) -> Iterator[None]:
    """A user's scheme warns as any Python code does."""
    if is_ours(contender.scheme):
        yield
        return
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn(f"{contender.label}: {message}")
        yield


def _measure(
    subject: Subject,
    scenario: Scenario,
    plan: Plan,
    modelled: Outcome,
    upcoming: Scenario | None,
    testbed: "TestbedHandle",
) -> Outcome:
    experiment, place, planner = subject
    problem, settings, traffic = planner.problem, experiment.spec.emulation, experiment.traffic_of(place)
    reported = testbed.set_up(planner, scenario, traffic)
    seeds = (seed_of(settings.seed, repeat) for repeat in range(settings.repeats))
    offers = [planned_offer(problem, plan, traffic, seed) for seed in seeds]

    def plan_ahead() -> None:
        if upcoming:
            with suppress(Exception):  # it is met again in its turn, when this scenario's result is safe
                testbed.orders_for(planner, upcoming, traffic)

    found = tuple(
        with_clock_judged(offer, testbed.measure(offer, experiment.pace_of(place), plan_ahead))
        for offer in offers
    )
    facts = testbed.facts | {"rules_reported": sum(reported.values())}
    measured = replace(modelled, measurements=found, emulator=facts, notes=testbed.notes())
    if not planner.has_model:
        return measured
    return replace(
        measured,
        rounded_loss=predict_sending(problem, scenario, plan.rounded, plan.prediction.sent).loss,
        hashed_loss=np.array(
            [hashed_loss(problem, scenario, plan.rounded, *each) for each in zip(offers, found, strict=True)]
        ),
        random_share=np.array([random_share(plan.rounded, each) for each in found]),
        margins=np.array(margins(problem, scenario, plan.rounded, offers[0], found)),
    )
