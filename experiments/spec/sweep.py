"""The key `sweep`: lists of values for other keys, of which every combination is run."""

import copy
import json
import math
from collections.abc import Iterator
from itertools import product
from typing import Any

from wanlab.common.errors import InputError, located, unknown
from wanlab.experiments.spec.experiment import ExperimentSpec

MAX_POINTS = 100_000


def sweep_points(spec: ExperimentSpec) -> Iterator[tuple[dict[str, str], dict[str, Any]]]:
    """Each point's settings in words, and its experiment. The last key changes fastest."""
    if (count := math.prod(map(len, spec.sweep.values()))) > MAX_POINTS:
        raise InputError(f"sweep: {count:,} points are more than the limit of {MAX_POINTS:,}")
    base = spec.model_dump(mode="json", exclude_unset=True, exclude={"sweep"})
    for values in product(*spec.sweep.values()):
        content, settings = copy.deepcopy(base), {}
        for key, value in zip(spec.sweep, values, strict=True):
            with located(f"sweep: {key}"):
                _assign(content, key.split("."), copy.deepcopy(value))
            settings[key] = (
                json.dumps(value, ensure_ascii=False).replace('"', "")
                if isinstance(value, dict | list)
                else str(value)
            )
        yield settings, content


def _assign(content: Any, path: list[str], value: Any) -> None:
    """In a list of schemes or classes, a name picks those that have it."""
    step, rest = path[0], path[1:]
    if isinstance(content, list) and rest:
        named = [each for each in content if isinstance(each, dict)]
        chosen = [each for each in named if step in (each.get("label"), each.get("name"))]
        if not chosen:
            raise unknown("name", step, [each.get("label") or each.get("name", "") for each in named])
        for each in chosen:
            _assign(each, rest, value)
    elif not isinstance(content, dict):
        raise InputError(f"there is no key {step!r} to set here; sweep over the whole value instead")
    elif rest:
        _assign(content.setdefault(step, {}), rest, value)
    else:
        content[step] = value
