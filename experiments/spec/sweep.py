"""The key `sweep`: values for other keys, or cases that set several together, of which every combination is run."""

import copy
import json
import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

from pydantic import TypeAdapter, ValidationError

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
            cases = spec.sweep[key]
            for own, each in (cases[value] if isinstance(cases, dict) else {key: value}).items():
                with located(f"sweep: {key}: {value}: {own}" if isinstance(cases, dict) else f"sweep: {key}"):
                    _assign(content, own.split("."), _in_full(own, copy.deepcopy(each)))
            settings[key] = (
                json.dumps(value, ensure_ascii=False).replace('"', "")
                if isinstance(value, dict | list)
                else str(value)
            )
        yield settings, content


def _in_full(key: str, value: Any) -> Any:
    """Not in a short form, so that a later key can set a part of it. A mistake is named with its point."""
    if key in ("topology", "demands", "tunnels", "failures", "traffic") and isinstance(value, str | list):
        with suppress(ValidationError):
            annotation: Any = ExperimentSpec.model_fields[key].annotation
            kind = TypeAdapter[Any](annotation)
            return kind.dump_python(kind.validate_python(value), mode="json", exclude_unset=True)
    return value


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
