"""Memory, descriptors and rules over 500 scenarios on one network (3 minutes)."""

from pathlib import Path

from benchmarks.tools import QUICK_SCENARIOS, family, megabytes
from wanlab.algorithms.planning.planner import Planner
from wanlab.common.progress import track
from wanlab.experiments import load_experiment
from wanlab.testbed.handle import TestbedHandle
from wanlab.testbed.offers import planned_offer

SCENARIOS = 500


def main() -> None:
    experiment = load_experiment(QUICK_SCENARIOS)
    planner, scenarios = Planner(experiment.contenders[0], "throttle"), experiment.problem.scenarios
    with TestbedHandle(planner.addresses) as testbed:
        for done in track(range(SCENARIOS + 1), "Soaking"):
            scenario = scenarios[done % 50]
            rules = testbed.set_up(planner, scenario, {})
            testbed.measure(planned_offer(planner.problem, planner.plan(scenario), {}), experiment.pace_of(0))
            if done % 100 == 0:
                descriptors = sum(len(list(Path(f"/proc/{pid}/fd").iterdir())) for pid in family())
                print(
                    f"after {done}: {megabytes():.0f} MB, {descriptors} descriptors, {sum(rules.values())} rules",
                    flush=True,
                )
