"""Writes the manual's lists of keys and columns from the code: `python -m tests.reference`."""

import dataclasses
import json
from pathlib import Path
from typing import get_args, get_type_hints

import numpy as np
from pydantic import BaseModel, TypeAdapter

from wanlab.algorithms import builtin_schemes
from wanlab.algorithms.options import IS_A_RATE
from wanlab.algorithms.planning.application import Application
from wanlab.experiments.spec.experiment import ExperimentSpec
from wanlab.experiments.spec.schema import meanings
from wanlab.reports.reading.columns import FILES

DOCS = Path(__file__).parents[1] / "docs"
GENERATED = "<!-- `./run docs` writes this page from {}. Change it there. -->"
KEYS = """# Keys

These are all the keys of an [experiment file](experiments.md). A key that is not listed is an error, and so is
one that would have no effect. A *rate* is a number of Mbit/s, or has a unit, as in `10 Gbps`. A *short form* is
a single value in the place of a mapping: `topology: zoo/Abilene` means `topology: {file: zoo/Abilene}`. Where
the default is a dash, the key is off, or its meaning says what is done."""
COLUMNS = """# Columns

These are the columns of the CSV files in a [result folder](result-folder.md). A *share* runs from 0 to 1, and
rates are those of the network in the file, whatever scale it was emulated at. Measured columns are empty under
`--model-only`, and modelled ones for a controller of your own."""
BOUNDS = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "to", "exclusiveMaximum": "below"}
KINDS = {"string": "text", "integer": "whole number", "number": "number", "boolean": "true or false"}


def models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for each in get_args(annotation):
        yield from models_in(each)


def sections():
    """Each kind of mapping, under the key nearest the top that takes it."""
    found, waiting = {}, [("", ExperimentSpec)]
    for path, model in waiting:
        if model not in found:
            found[model] = path
            waiting += [
                (f"{path}.{key}".lstrip("."), inner)
                for key, field in model.model_fields.items()
                for inner in models_in(field.annotation)
            ]
    order = ["", *ExperimentSpec.model_fields]
    return dict(sorted(found.items(), key=lambda each: order.index(each[1].partition(".")[0])))


def type_in_words(schema, paths):
    if "$ref" in schema:
        path = paths[schema["$ref"].rpartition("/")[2]]
        return f"[`{path}`](#{path.replace('.', '')})"
    if "anyOf" in schema:
        return ", or ".join(
            type_in_words(each, paths) for each in schema["anyOf"] if each.get("type") != "null"
        )
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{each}`" for each in schema.get("enum") or [schema["const"]])
    if schema.get("type") in ("array", "object"):
        inner = schema.get("items") or schema.get("additionalProperties")
        has_keys = isinstance(inner, dict) and "$ref" in inner
        kind = "list" if schema["type"] == "array" else "mapping"
        return f"{kind} of {type_in_words(inner, paths)}" if has_keys else kind
    if schema.get("format") == "rate":
        return "rate"
    bounds = " ".join(
        f"{word} {schema[key]:,.10g}" for key, word in BOUNDS.items() if schema.get(key, 1e9) < 1e9
    )
    return f"{KINDS.get(schema.get('type'), 'see the meaning')} {bounds}".strip()


def default_in_words(value):
    if isinstance(value, BaseModel):
        stated = value.model_dump(exclude_unset=True)
        return default_in_words(next(iter(stated.values()), None))
    if value in (None, "", (), {}):
        return "–"
    if isinstance(value, float):
        return f"`{np.format_float_positional(value, trim='-')}`"
    return "`{}`".format(json.dumps(value).replace('"', ""))


def table(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def keys_page():
    header, found = ["Key", "Type", "Default", "Meaning"], sections()
    paths = {model.__name__: path for model, path in found.items()}
    parts = [GENERATED.format("the docstrings in experiments/spec/ and of the schemes' options"), KEYS]
    for model, path in found.items():
        types, meaning = model.model_json_schema()["properties"], meanings(model)
        rows = [
            [
                f"`{key}`",
                type_in_words(types[key], paths),
                "required"
                if field.is_required()
                else default_in_words(field.get_default(call_default_factory=True)),
                meaning[key],
            ]
            for key, field in model.model_fields.items()
        ]
        parts += [f"## `{path}`" if path else "## The top level", table(header, rows)]
    parts.append(
        "## Options of the schemes\n\nAn option goes beside the scheme's name, as in `{name: ffc, failures: 2}`."
    )
    for name, scheme in (builtin_schemes() | {"app` and `controller": Application}).items():
        if dataclasses.is_dataclass(scheme):
            parts += [f"### `{name}`", table(header, option_rows(scheme))]
    return "\n\n".join(parts) + "\n"


def option_rows(scheme):
    hints, meaning = get_type_hints(scheme, include_extras=True), meanings(scheme)
    for field in dataclasses.fields(scheme):
        if field.init:
            is_a_rate = IS_A_RATE in get_args(hints[field.name])
            kind = "rate" if is_a_rate else type_in_words(TypeAdapter(hints[field.name]).json_schema(), {})
            yield [f"`{field.name}`", kind, default_in_words(field.default), meaning[field.name]]


def columns_page():
    parts = [GENERATED.format("reports/reading/columns.py"), COLUMNS]
    for name, file in FILES.items():
        rows = [[f"`{column}`", *own] for column, own in file.columns.items()]
        parts += [f"## `{name}.csv`", file.about, table(["Column", "Type", "Meaning"], rows)]
    return "\n\n".join(parts) + "\n"


PAGES = {DOCS / "keys.md": keys_page, DOCS / "columns.md": columns_page}

if __name__ == "__main__":
    for page, text in PAGES.items():
        page.write_text(text())
