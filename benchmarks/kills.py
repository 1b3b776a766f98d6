"""Twenty kills at random moments of an emulated run, each followed by --resume (4 minutes)."""

import json
import random
import shutil
import subprocess
import time
from pathlib import Path

import pandas as pd

from benchmarks.tools import QUICK_SCENARIOS, WANLAB, run
from wanlab.common.progress import track
from wanlab.experiments import Results

KILLS = 20
MODEL_COLUMNS = ["scheme", "scenario", "source", "target", "demand", "allocated", "model_loss"]


def _saved(folder: Path) -> int:
    return len(list(folder.glob("unfinished/*.npz")))


def main() -> None:
    folder, moments = Path("results/bench/kills"), random.Random(1)
    shutil.rmtree(folder, ignore_errors=True)
    unbroken = run("unbroken", QUICK_SCENARIOS, model_only=True)
    (file := unbroken.folder / "experiment.yaml").write_text(json.dumps(QUICK_SCENARIOS))
    command = [*WANLAB, "run", str(file), "--out", str(folder), "--resume"]
    saved = []
    for _ in track(range(KILLS), "Killing"):
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            # Most kills wait for progress, or all would fall into the start of the network.
            awaited = _saved(folder) + moments.choice([0, 1, 2, 2])
            while _saved(folder) < awaited and process.poll() is None:
                time.sleep(0.01)
            time.sleep(moments.uniform(0, 2))
            process.kill()
        saved.append(_saved(folder))
    subprocess.run(command, capture_output=True, check=False)
    flows = Results(folder).table("flows")
    pd.testing.assert_frame_equal(flows[MODEL_COLUMNS], unbroken.table("flows")[MODEL_COLUMNS])
    print(f"tasks saved after each kill: {saved}")
    print(
        f"{flows['scenario'].nunique()} scenarios, each once, with the model columns of an unbroken run; "
        f"{flows['measured_loss'].isna().sum()} rows unmeasured",
        flush=True,
    )
