"""The unit of work: one scheme in one scenario."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from wanlab.algorithms.fluid import Prediction
from wanlab.controller.pipeline import Program
from wanlab.emulation.traffic import Measurement
from wanlab.experiments.experiment import Experiment
from wanlab.experiments.planner import Plan, Planner, address_plan
from wanlab.topologies.network import Floats
from wanlab.topologies.scenarios import Scenario

if TYPE_CHECKING:
    from wanlab.experiments.emulator import Emulator


class Task(NamedTuple):
    """Indices into the experiment's schemes and scenarios."""

    scheme: int
    scenario: int


@dataclass(frozen=True, eq=False)
class Outcome:
    allocated: Floats
    prediction: Prediction
    allocate_seconds: float
    measurements: tuple[Measurement, ...] = ()
    """One per repeat; none under --model-only."""
    rules_reported: int | None = None


class Worker:
    """Keeps the prepared schemes and the running network from one task to the next."""

    def __init__(self, experiment: Experiment, model_only: bool) -> None:
        self.experiment, self.model_only = experiment, model_only
        self.emulator_facts: dict[str, Any] = {}
        self._planners: dict[int, Planner] = {}
        self._emulator: Emulator | None = None
        self._program: Program | None = None

    def planner(self, scheme: int) -> Planner:
        if scheme not in self._planners:
            self._planners[scheme] = Planner(
                self.experiment.contenders[scheme], self.experiment.spec.admission
            )
        return self._planners[scheme]

    def describe(self, scheme: int) -> dict[str, Any]:
        return self.planner(scheme).describe()

    def run(self, task: Task) -> Outcome:
        planner = self.planner(task.scheme)
        scenario = planner.problem.scenarios[task.scenario]
        plan = planner.plan(scenario)
        if self.model_only:
            return Outcome(plan.routing.rates, plan.prediction, plan.seconds)
        return Outcome(
            plan.routing.rates, plan.prediction, plan.seconds, *self._measure(planner, scenario, plan)
        )

    def close(self) -> None:
        if self._emulator:
            self._emulator.close()
        self._emulator = self._program = None

    def _measure(
        self, planner: Planner, scenario: Scenario, plan: Plan
    ) -> tuple[tuple[Measurement, ...], int]:
        # Imported late: Mininet does not load on every system, and --model-only must.
        from wanlab.experiments.emulator import Emulator, offer_of

        if self._emulator is None:
            self._emulator = Emulator(address_plan(planner.problem))
            self.emulator_facts = self._emulator.facts
        self._program = planner.compile(plan, self._program)
        reported = self._emulator.set_up(scenario, self._program)
        settings = self.experiment.spec.emulation
        offers = (
            offer_of(planner.problem, plan.forwarding, plan.prediction.sent, r)
            for r in range(settings.repeats)
        )
        return tuple(self._emulator.measure(offer, settings.pace()) for offer in offers), sum(
            reported.values()
        )
