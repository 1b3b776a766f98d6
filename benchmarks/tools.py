"""What the benchmarks share."""

import compileall
import gc
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import highspy
import numpy as np

from wanlab.algorithms import Scheme, TunnelScheme
from wanlab.common.progress import watching
from wanlab.experiments import Results, run_experiment
from wanlab.experiments.papers.flexile_runs import authors_network
from wanlab.topologies import InputError, Network, Scenario, load_network

Result = TypeVar("Result")
WANLAB = (sys.executable, "-c", "from wanlab.cli.main import main; main()")
RELEASE = "3907f0a"
QUICK_SCENARIOS: dict[str, Any] = {
    "topology": {"generate": "mesh", "rows": 2, "columns": 3, "capacity": 100},
    "demands": {"model": "random", "count": 6, "utilization": 0.9},
    "failures": {"model": "independent", "probability": 0.05},
    "schemes": ["smore"],
    "emulation": {"seconds": 0.2, "min_packets": 20, "packet_rate": 60_000, "retries": 0},
}


def dataset(name: str) -> Path:
    if not os.environ.get("WANLAB_DATASETS"):
        raise InputError("set WANLAB_DATASETS to the folder of public data sets; see docs/results.md")
    return Path(os.environ["WANLAB_DATASETS"], name)


def flexile_files(name: str) -> dict[str, Any]:
    return authors_network(dataset(""), name)


def run(name: str, experiment: dict[str, Any] | str, model_only: bool = False) -> Results:
    """The results stay in results/bench/NAME, to be looked at."""
    return run_experiment(experiment, Path("results/bench", name), model_only=model_only, overwrite=True)


@dataclass
class Cost:
    seconds: float = 0.0
    megabytes: float = 0.0
    """The peak, over this process and all below it. Shared pages count once."""

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:.0f} MB"


@contextmanager
def costing() -> Iterator[Cost]:
    cost, done = Cost(), threading.Event()

    def watch() -> None:
        while not done.wait(2.0):
            cost.megabytes = max(cost.megabytes, megabytes())

    watcher = threading.Thread(target=watch)
    watcher.start()
    began = time.perf_counter()
    try:
        yield cost
    finally:
        cost.seconds = time.perf_counter() - began
        done.set()
        watcher.join()
        cost.megabytes = max(cost.megabytes, megabytes())


def family() -> list[int]:
    """This process and all below it."""
    children: dict[int, list[int]] = {}
    for status in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            parent = int(status.read_text().rpartition(")")[2].split()[1])
            children.setdefault(parent, []).append(int(status.parent.name))
    found = [os.getpid()]
    for pid in found:
        found += children.get(pid, [])
    return found


def megabytes() -> float:
    total = 0.0
    for pid in family():
        with suppress(OSError, IndexError):
            total += int(Path(f"/proc/{pid}/smaps_rollup").read_text().split("Pss:")[1].split()[0]) / 1024
    return total


def timed(function: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    began = time.perf_counter()
    return function(*arguments), time.perf_counter() - began


class Allocated(NamedTuple):
    flow: float
    seconds: float


def limited(scheme: Scheme, scenario: Scenario, seconds: float) -> Allocated | None:
    """One allocation of a prepared scheme, in a child that is ended if it takes longer."""
    if isinstance(scheme, TunnelScheme):
        scheme.tunnels.routing(
            np.zeros(len(scheme.tunnels)), scenario
        )  # builds the segments, which is offline work
    receiving, sending = multiprocessing.Pipe(duplex=False)

    def allocate() -> None:
        with watching(None):
            routing, taken = timed(scheme.allocate, scenario)
        sending.send(Allocated(float(routing.rates.sum()), taken))

    gc.freeze()  # or the child's collector would copy every page
    highspy.Highs.resetGlobalScheduler(True)  # its threads do not survive a fork
    child = multiprocessing.get_context("fork").Process(target=allocate)
    child.start()
    sending.close()
    try:
        return receiving.recv() if receiving.poll(seconds) else None
    finally:
        child.kill()
        child.join()
        gc.unfreeze()


def zoo_network(name: str) -> Network:
    """As the NCFlow paper has them."""
    return load_network(dataset(f"zoo/{name}.graphml"), capacity=1000).largest_component()


def run_released(name: str, experiment: dict[str, Any], *flags: str) -> tuple[Results, float]:
    """By the last release, from this repository's history. Also returns the seconds that it took."""
    folder = Path("results/bench", f"{name}-released")
    with tempfile.TemporaryDirectory() as scratch:
        (sources := Path(scratch, "wanlab")).mkdir()
        archive = subprocess.check_output(["git", "-c", "safe.directory=*", "archive", RELEASE])
        subprocess.run(["tar", "-xC", sources], input=archive, check=True)
        compileall.compile_dir(sources, quiet=2)
        (file := Path(scratch, "experiment.json")).write_text(json.dumps(experiment))
        return _run_command(file, folder, {"PYTHONPATH": scratch}, flags)


def run_as_a_command(name: str, experiment: dict[str, Any], *flags: str) -> tuple[Results, float]:
    """Timed just as the release is: from the interpreter's start until the report is drawn."""
    with tempfile.TemporaryDirectory() as scratch:
        (file := Path(scratch, "experiment.json")).write_text(json.dumps(experiment))
        return _run_command(file, Path("results/bench", name), {}, flags)


def _run_command(
    file: Path, folder: Path, variables: dict[str, str], flags: Sequence[str]
) -> tuple[Results, float]:
    """With an empty cache, so that neither finds the other's paths."""
    command = [*WANLAB, "run", str(file), "--out", str(folder), "--overwrite", *flags]
    own = os.environ | variables | {"WANLAB_CACHE": str(file.with_name("cache"))}
    _, seconds = timed(lambda: subprocess.run(command, env=own, stdout=sys.stderr))
    return Results(folder), seconds
