"""SMORE on IBM, settled and in a timeline, while two processes compete for the cores (4 minutes)."""

import subprocess
import sys

import pandas as pd

from benchmarks.tools import run
from wanlab.experiments import load_experiment


def main() -> None:
    """The hogs run at the emulator's own priority."""
    spin = "import os, time; os.nice(-10); end = time.time() + 600\nwhile time.time() < end: pass"
    experiment = load_experiment("ibm").spec.model_dump(exclude_unset=True) | {"schemes": ["smore"]}
    failover = load_experiment("failover").spec.model_dump(exclude_unset=True) | {"schemes": ["smore"]}
    hogs = [subprocess.Popen([sys.executable, "-c", spin]) for _ in range(2)]
    try:
        results, timeline = run("hog", experiment), run("hog-timeline", failover)
    finally:
        for hog in hogs:
            hog.kill()
            hog.wait()
    scenarios, flows = results.table("scenarios"), results.table("flows")
    trusted = flows[flows["scenario"].isin(scenarios["scenario"][scenarios["disturbances"].isna()])]
    error = (trusted["measured_loss"] - trusted["model_loss"]).abs().max()
    print(
        f"with two hogs: {results.summary['fidelity']['untrusted_scenarios']} of {len(scenarios)} scenarios "
        f"untrusted; worst error in the others {100 * error:.2f} points",
        flush=True,
    )
    print(f"the timeline is {'trusted' if timeline.trusted else 'untrusted'}")
    print(pd.DataFrame(timeline.summary["events"]).round(3).to_string())
