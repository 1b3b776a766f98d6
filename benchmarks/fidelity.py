"""SMORE on two of Flexile's networks, in all their scenarios, beside the first release in some (6 minutes)."""

from benchmarks.tools import costing, flexile_files, run, run_released
from wanlab.experiments import load_experiment

_RELEASED_SCENARIOS = 12
"""The release takes as long for one scenario as for any other, so a few stand for all."""


def main() -> None:
    for name in ("ibm", "highwinds"):
        keys = flexile_files(name) | {"schemes": ["smore"]}
        with costing() as cost:
            results = run(f"fidelity-{name}", keys)
        summary, windows = results.summary, results.table("scenarios")["window_seconds"]
        ours = cost.seconds / summary["network"]["scenarios"]
        print(
            f"{name}: PercLoss {summary['schemes']['smore']['perc_loss']['default']}; {summary['fidelity']}"
        )
        print(
            f"  up in {summary['emulator']['start_seconds']:.1f} s; {cost}; {(windows >= 2.5).sum()} full windows"
        )
        scenarios = load_experiment(keys).problem.scenarios
        some = scenarios[1 :: len(scenarios) // _RELEASED_SCENARIOS][:_RELEASED_SCENARIOS]
        keys["failures"] = [
            {"links": sorted({tuple(sorted(arc)) for arc in s.failed}), "probability": 0.01} for s in some
        ]
        released, seconds = run_released(f"fidelity-{name}", keys)
        _, without_wire = run_released(f"fidelity-{name}-model", keys, "--model-only")
        theirs = (seconds - without_wire - released.summary["emulator"]["start_seconds"]) / (len(some) + 1)
        print(
            f"  {ours:.2f} s a scenario, all told; the release {theirs:.2f} s net: {theirs / ours:.1f} times",
            flush=True,
        )
