"""The time and memory until 40 routers have converged, beside 40 switches alone (1 minute)."""

from benchmarks.tools import costing, megabytes
from wanlab.experiments import load_experiment
from wanlab.testbed.handle import TestbedHandle
from wanlab.testbed.steering import steering_of


def main() -> None:
    keys = {
        "topology": {"generate": "mesh", "rows": 5, "columns": 8},
        "demands": "gravity",
        "schemes": ["ospf"],
    }
    (contender,) = load_experiment(keys).contenders
    cases = {
        "switches alone": None,
        "quick timers": steering_of(contender, False),
        "FRR's": steering_of(contender),
    }
    for name, steering in cases.items():
        with costing() as cost:
            testbed = TestbedHandle(contender.addresses, True, steering)
        with testbed:
            print(f"{name}: {cost.seconds:.1f} s, {megabytes():.0f} MB", flush=True)
