"""SMORE on Flexile's networks in all their scenarios, with full links and without, beside the release (25 minutes)."""

from typing import Any

from benchmarks.tools import flexile_files, run_as_a_command, run_released
from wanlab.experiments import Results

CASES = {"sprint": ("sprint", 1.0), "b4": ("b4", 1.0), "ibm-1.5": ("ibm", 1.5), "ibm": ("ibm", 1.0)}


def experiment(network: str, scale: float) -> dict[str, Any]:
    files = flexile_files(network)
    return files | {"demands": {"file": files["demands"], "scale": scale}, "schemes": ["smore"]}


def in_words(results: Results, seconds: float) -> str:
    summary, flows = results.summary, results.table("flows")
    error, loss = (
        100 * (flows["measured_loss"] - flows["model_loss"]).abs(),
        summary["schemes"]["smore"]["perc_loss"],
    )
    return (
        f"{seconds:.0f} s, {seconds / summary['network']['scenarios']:.2f} a scenario; a flow is off the model by "
        f"{error.mean():.3f} points on average, {error.quantile(0.99):.2f} at p99 and {error.max():.2f} "
        f"at most; PercLoss {loss['default']['measured']:.2%} for {loss['default']['model']:.2%}; "
        f"{summary['fidelity']['untrusted_scenarios']} untrusted"
    )


def main() -> None:
    for name, case in CASES.items():
        ours, theirs = (
            each(f"fidelity-{name}", experiment(*case)) for each in (run_as_a_command, run_released)
        )
        print(f"{name}: {in_words(*ours)}\n  the release: {in_words(*theirs)}")
        print(f"  {theirs[1] / ours[1]:.2f} times as fast", flush=True)
