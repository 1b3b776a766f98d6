"""Memory, descriptors and rules over 500 scenarios on one network (3 minutes)."""

from pathlib import Path

from benchmarks.tools import QUICK_SCENARIOS, family, megabytes
from wanlab.experiments import load_experiment
from wanlab.experiments.emulator import Emulator
from wanlab.experiments.planner import Planner
from wanlab.topologies.progress import track

SCENARIOS = 500


def main() -> None:
    experiment = load_experiment(QUICK_SCENARIOS)
    planner, scenarios = Planner(experiment.contenders[0], "throttle"), experiment.problem.scenarios
    with Emulator(planner.addresses) as emulator:
        for done in track(range(SCENARIOS + 1), "Soaking"):
            scenario = scenarios[done % 50]
            plan = planner.plan(scenario)
            rules = emulator.set_up(scenario, planner.compile(plan, emulator.program))
            emulator.measure(plan.offer(), experiment.spec.emulation.pace())
            if done % 100 == 0:
                descriptors = sum(len(list(Path(f"/proc/{pid}/fd").iterdir())) for pid in family())
                print(
                    f"after {done}: {megabytes():.0f} MB, {descriptors} descriptors, {sum(rules.values())} rules",
                    flush=True,
                )
