"""The offline steps of an experiment alone. They are timed, so they run one by one, in this process."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from wanlab.algorithms.errors import SolverError
from wanlab.algorithms.planning.planner import Contender, Planner
from wanlab.common.json_values import plain
from wanlab.common.progress import track, warn
from wanlab.common.writing import make_folder, replacing
from wanlab.experiments.experiment import Experiment


def offline_steps(experiment: Experiment, folder: Path) -> pd.DataFrame:
    """A row for each point and scheme, with what a summary has of the scheme. Each point is kept as it ends."""
    make_folder(folder)
    rows = []
    for number, point in enumerate(track(experiment.points(), f"{experiment.name}: offline steps")):
        if not (path := folder / f"{number}.json").exists():
            own = [dict(point.settings) | _described(each) for each in replace(point).contenders]
            with replacing(folder, path.name) as file:
                file.write(json.dumps(plain(own), indent=2).encode())
        rows += json.loads(path.read_bytes())
    return pd.DataFrame(rows)


def _described(contender: Contender) -> dict[str, Any]:
    problem = contender.problem
    row = {
        "scheme": contender.label,
        "nodes": len(problem.network.nodes),
        "scenarios": len(problem.scenarios),
    }
    _ = problem.tunnels  # they are an input, and not timed
    try:
        return Planner(contender, "throttle").describe() | row
    except SolverError as error:
        warn(str(error))
        return row | {"why": str(error)}
