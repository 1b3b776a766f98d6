"""Experiments that are measured on the host first, for the slow guest to measure again."""

import json
import tempfile
from pathlib import Path

from benchmarks.any_machine import EXPERIMENTS, figures
from wanlab.experiments import run_experiment

COMPARED = ("probes, random loss", "UDP, queue in packets", "Reno, random loss")
HOST_FIGURES = Path(__file__).parents[2] / "build/host-figures.json"


def measure_on_the_host():
    with tempfile.TemporaryDirectory() as scratch:
        found = {
            name: figures(run_experiment(EXPERIMENTS[name], scratch, overwrite=True)) for name in COMPARED
        }
    HOST_FIGURES.parent.mkdir(exist_ok=True)
    HOST_FIGURES.write_text(json.dumps(found))
