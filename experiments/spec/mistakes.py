"""Pydantic's findings as one plain sentence."""

from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from wanlab.common.errors import unknown

Location = tuple[str | int, ...]
_PLAINER = {
    "missing": "this is required",
    "model_type": "expected keys and values",
    "dict_type": "expected keys and values",
    "tuple_type": "expected a list",
}


def describe(error: ValidationError, root: type[BaseModel]) -> tuple[Location, str]:
    """Where the first problem is, and what. A misspelt key comes first, since it explains a missing one."""
    found = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    location, kind, value = found["loc"], found["type"], found["input"]
    if kind == "extra_forbidden":
        return location, str(unknown("key", str(location[-1]), _keys_at(root, location[:-1])))
    if kind == "value_error":
        return location, found["msg"].removeprefix("Value error, ")
    problem = _PLAINER.get(kind) or found["msg"].replace("Input should", "should").split(", unable")[0]
    return location, problem + (f", not {value!r}" if isinstance(value, str | int | float) else "")


def dotted(location: Location) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


def _keys_at(model: type[BaseModel], location: Location) -> list[str]:
    for part in location:
        if isinstance(part, str) and part in model.model_fields:
            model = _model_in(model.model_fields[part].annotation) or model
    return list(model.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
