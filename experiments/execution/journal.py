"""Finished tasks on disk, one file each, so that a run that is cut short loses only the task at hand."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np

from wanlab.algorithms.models.fluid import Prediction
from wanlab.common.errors import InputError
from wanlab.common.json_values import plain
from wanlab.common.writing import remove, replacing
from wanlab.emulation.measurement import Measurement
from wanlab.experiments.execution.tasks import Outcome, Product, Step, Task
from wanlab.experiments.experiment import Experiment
from wanlab.experiments.spec.experiment import ExperimentSpec
from wanlab.reports.reading.results import JOURNAL

OWN_HOSTS = "own_hosts"
"""In a run's identity: that its network has a script's hosts."""
CIRCUITS = "circuits"
"""In a run's identity: that parallel links were not merged unasked, as they are in the runs that lack it."""
_IDENTITY = "run.json"
_STEP_NUMBERS = {Step.DESCRIBE: -2, Step.STUDY: -1}
"""In the names of files, as every release has written them."""


def run_identity(experiment: Experiment, model_only: bool) -> dict[str, Any]:
    """What a run depends on: its keys, a hash of every file they name, and whether it emulates."""
    names = {name for point in experiment.points() for name in _file_names(point.spec.model_dump())}
    files = {
        name: _digest(experiment.folder / name)
        for name in sorted(names)
        if (experiment.folder / name).exists()
    }
    keys = experiment.spec.model_dump(mode="json", exclude_defaults=True)
    identity = {"keys": keys, "stated": _stated(experiment.spec), "files": files, "model_only": model_only}
    identity[CIRCUITS] = True
    has_own_hosts = (
        any(each.is_a_controller for each in experiment.spec.schemes)
        and experiment.contenders[0].problem.network.hosts
    )
    return identity | {OWN_HOSTS: True} if has_own_hosts else identity


def _stated(spec: ExperimentSpec) -> list[str]:
    """The keys that count even with their usual values."""
    steps = ["tracking.steps"] if spec.tracking and "steps" in spec.tracking.model_fields_set else []
    return [*(f"emulation.{key}" for key in spec.emulation.stated()), *steps]


def _that_count(keys: dict[str, Any]) -> dict[str, Any]:
    """Without those that only say how fast the machine may be driven, which a resumed run is free to change."""
    own = {
        key: value
        for key, value in keys.get("emulation", {}).items()
        if key not in ("packet_rate", "retries", "daemons")
    }
    return keys | {"emulation": own}


def require_same_run(folder: Path, before: dict[str, Any], now: dict[str, Any]) -> None:
    old, new = _that_count(before["keys"]), _that_count(now["keys"])
    stated = set(before.get("stated", now["stated"])) ^ set(
        now["stated"]
    )  # earlier releases did not record it
    changed = [
        *(f"the key {key!r}" for key in old | new if old.get(key) != new.get(key)),
        *(f"the key {key!r}" for key in sorted(stated)),
        *(f"the file {name}" for name, digest in now["files"].items() if before["files"].get(name) != digest),
        *(["--model-only"] if before["model_only"] != now["model_only"] else []),
    ]
    if changed:
        raise InputError(f"{folder} cannot be resumed, because the experiment has changed: {changed[0]}")


class Journal:
    def __init__(self, folder: Path) -> None:
        self.folder = folder / JOURNAL

    def identity(self) -> dict[str, Any] | None:
        try:
            return json.loads((self.folder / _IDENTITY).read_text(encoding="utf-8"))
        except FileNotFoundError:
            return None
        except ValueError:
            raise InputError(f"{self.folder / _IDENTITY} is damaged; start again with --overwrite") from None

    def begin(self, identity: dict[str, Any]) -> None:
        self.discard()
        with replacing(self.folder.parent, JOURNAL, _IDENTITY) as file:
            file.write(json.dumps(identity).encode())

    def discard(self) -> None:
        remove(self.folder)

    def is_empty(self) -> bool:
        return not any(self.folder.glob("*.npz"))

    def save(self, task: Task, product: Product) -> None:
        arrays: dict[str, Any] = {}

        def set_aside(value: Any) -> str:
            arrays[name := f"array{len(arrays)}"] = value
            return name

        record = asdict(product) if isinstance(product, Outcome) else plain(product)
        text = json.dumps(record, default=set_aside)
        with replacing(self.folder.parent, JOURNAL, self._path(task).name) as file:
            np.savez(file, record=np.frombuffer(text.encode(), np.uint8), **arrays)

    def forget(self, point: int) -> None:
        for path in self.folder.glob(f"{point}_*.npz"):
            path.unlink()

    def has(self, task: Task) -> bool:
        """A file that is damaged does not count."""
        try:
            with ZipFile(self._path(task)) as stored:
                return stored.testzip() is None
        except (OSError, ValueError, EOFError, BadZipFile, RuntimeError):
            return False

    def load(self, task: Task) -> Any:
        with np.load(self._path(task), allow_pickle=False) as stored:
            record = json.loads(stored["record"].tobytes())
            return record if isinstance(task.part, Step) else _outcome(record, stored)

    def _path(self, task: Task) -> Path:
        part = _STEP_NUMBERS[task.part] if isinstance(task.part, Step) else task.part
        return self.folder / f"{task.point}_{task.scheme}_{part}.npz"


def _outcome(record: dict[str, Any], arrays: Any) -> Outcome:
    """Keys that an earlier release did not write keep their defaults."""

    def loaded(own: dict[str, Any]) -> dict[str, Any]:
        return {key: arrays[value] if isinstance(value, str) else value for key, value in own.items()}

    def measurement(own: dict[str, Any]) -> Measurement:
        sentences: dict[str, Any] = {key: tuple(own.get(key, ())) for key in ("disturbances", "caveats")}
        return Measurement(**loaded(own) | sentences)

    return replace(
        Outcome(**loaded(record)),
        prediction=Prediction(**loaded(record["prediction"])),
        measurements=tuple(map(measurement, record["measurements"])),
    )


def _file_names(value: Any) -> Iterator[str]:
    items = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list | tuple)
        else ()
    )
    for key, item in items:
        if key == "app" and isinstance(item, list | tuple):
            yield from item
        else:
            yield from [item] if key == "file" and isinstance(item, str) else _file_names(item)


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    for each in sorted(path.iterdir()) if path.is_dir() else [path]:
        if each.is_file():
            with each.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
