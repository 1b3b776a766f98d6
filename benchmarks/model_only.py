"""Model-only runs: the smallest beside the release, and long ones on all cores beside one (3 minutes)."""

from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

from benchmarks.tools import flexile_files, run_as_a_command, run_released
from wanlab.experiments import Results

SMALLEST: dict[str, Any] = {
    "topology": [["A", "B", 10], ["B", "C", 10], ["A", "C", 10]],
    "demands": [["A", "C", 8], ["A", "B", 5]],
    "failures": "single-link",
    "schemes": ["ecmp", "smore"],
}
Run = Callable[[], tuple[Results, float]]


def compare(name: str, ours: Run, other: Run, others_name: str, repeats: int) -> None:
    """They take turns, since the machine's speed drifts."""
    first, second = zip(*((ours()[1], other()[1]) for _ in range(repeats)), strict=True)
    ratio = median(theirs / own for own, theirs in zip(first, second, strict=True))
    print(
        f"{name}: {median(first):.1f} s; {others_name} {median(second):.1f} s, {ratio:.2f} times as long",
        flush=True,
    )


def main() -> None:
    asked = "model-only", SMALLEST, "--model-only"
    compare("three nodes", partial(run_as_a_command, *asked), partial(run_released, *asked), "the release", 7)
    ibm = flexile_files("ibm")
    for name, keys in {
        "four schemes on IBM": ibm | {"schemes": ["smore", "max-flow", "ecmp", "flexile"]},
        "a sweep of SMORE on IBM": ibm
        | {"schemes": ["smore"], "sweep": {"demands.scale": [0.8, 1, 1.2, 1.4]}},
        "SMORE on GEANT": SMALLEST
        | {"topology": "zoo/Geant2012", "demands": {"model": "gravity"}, "schemes": ["smore"]},
    }.items():
        run = partial(run_as_a_command, "model-only", keys, "--model-only")
        compare(name, run, partial(run, "--workers", "1"), "one worker", 1)
