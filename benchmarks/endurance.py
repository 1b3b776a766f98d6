"""Twenty kills with --resume, a busy machine, and a soak of 500 scenarios, all on the wire (7 minutes)."""

import json
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.tools import family, megabytes, run
from wanlab.experiments import Results, load_experiment
from wanlab.experiments.emulator import Emulator
from wanlab.experiments.planner import Planner, address_plan
from wanlab.topologies.progress import track

SMALL: dict[str, Any] = {
    "topology": {"generate": "mesh", "rows": 2, "columns": 3, "capacity": 100},
    "demands": {"model": "random", "count": 6, "utilization": 0.9},
    "failures": {"model": "independent", "probability": 0.05},
    "schemes": ["smore"],
    "emulation": {"seconds": 0.2, "min_packets": 20, "packet_rate": 10_000, "retries": 0},
}
KILLS, SOAK = 20, 500
MODEL_COLUMNS = ["scheme", "scenario", "source", "target", "demand", "allocated", "model_loss"]


def kills() -> None:
    folder, moments = Path("results/bench/kills"), random.Random(1)
    shutil.rmtree(folder, ignore_errors=True)
    unbroken = run("unbroken", SMALL, model_only=True)
    (file := unbroken.folder / "experiment.yaml").write_text(json.dumps(SMALL))
    command = [sys.executable, "-c", "from wanlab.cli.main import main; main()", "run", str(file)]
    command += ["--out", str(folder), "--resume"]
    saved = []
    for _ in track(range(KILLS), "Killing"):
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            time.sleep(moments.uniform(1.5, 6))
            process.kill()
        saved.append(len(list(folder.glob("unfinished/*.npz"))))
    subprocess.run(command, capture_output=True, check=False)
    flows = Results(folder).table("flows")
    pd.testing.assert_frame_equal(flows[MODEL_COLUMNS], unbroken.table("flows")[MODEL_COLUMNS])
    print(f"tasks saved after each kill: {saved}")
    print(
        f"{flows['scenario'].nunique()} scenarios, each once, with the model columns of an unbroken run; "
        f"{flows['measured_loss'].isna().sum()} rows unmeasured",
        flush=True,
    )


def busy_machine() -> None:
    """The hogs run at the emulator's own priority."""
    spin = "import os, time; os.nice(-10); end = time.time() + 600\nwhile time.time() < end: pass"
    experiment = load_experiment("ibm").spec.model_dump(exclude_unset=True) | {"schemes": ["smore"]}
    hogs = [subprocess.Popen([sys.executable, "-c", spin]) for _ in range(2)]
    try:
        results = run("hog", experiment)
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


def soak() -> None:
    experiment = load_experiment(SMALL)
    planner, scenarios = Planner(experiment.contenders[0], "throttle"), experiment.problem.scenarios
    with Emulator(address_plan(planner.problem)) as emulator:
        for done in track(range(SOAK + 1), "Soaking"):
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


def main() -> None:
    kills()
    busy_machine()
    soak()
