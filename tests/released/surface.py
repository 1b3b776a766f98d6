"""The public surface as plain data. At a release: python -m tests.released.surface > tests/released/COMMIT.yaml"""

import inspect
from importlib import import_module

import typer
import yaml

from wanlab.algorithms import builtin_schemes
from wanlab.cli.main import app
from wanlab.experiments import example_names
from wanlab.experiments.spec.clos import CLOS_SCHEMES
from wanlab.experiments.spec.schema import experiment_schema

PACKAGES = ("topologies", "algorithms", "controller", "emulation", "experiments", "labs")


def spelled(parameter):
    """Its name, with `*` before it if it is by keyword only, and `=` after it if it may be left out."""
    before = "*" if parameter.kind == parameter.KEYWORD_ONLY else ""
    after = "" if parameter.default is parameter.empty else "="
    return before + parameter.name + after


def parameters(thing):
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    return [spelled(each) for each in found]


def members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("wanlab.")]
    return sorted({name for base in own for name in vars(base) if not name.startswith("_")})


def names():
    found = {}
    for package in PACKAGES:
        module = import_module(f"wanlab.{package}")
        for name in module.__all__:
            found[f"{package}.{name}"] = parameters(thing := getattr(module, name))
            for member in members(thing) if isinstance(thing, type) else ():
                found[f"{package}.{name}.{member}"] = parameters(getattr(thing, member))
    return found


def commands(command=None, words="wanlab"):
    command = command or typer.main.get_command(app)
    found = {words: [flag for each in command.params for flag in each.opts]}
    for name, below in getattr(command, "commands", {}).items():
        found |= commands(below, f"{words} {name}")
    return found


def keys():
    """Of experiment files, as dotted paths. `[]` marks a list, and `*` stands for a name of the user's."""
    schema = experiment_schema()

    def below(part, path):
        if "$ref" in part:
            yield from below(schema["$defs"][part["$ref"].split("/")[-1]], path)
        for form in part.get("anyOf", ()):
            yield from below(form, path)
        if "items" in part:
            yield from below(part["items"], f"{path}[]")
        if isinstance(part.get("additionalProperties"), dict):
            yield from below(part["additionalProperties"], f"{path}.*")
        for key, value in part.get("properties", {}).items():
            yield f"{path}.{key}"
            yield from below(value, f"{path}.{key}")

    return sorted({path.removeprefix(".") for path in below(schema, "")})


def surface():
    schemes = {name: parameters(kind) for name, kind in builtin_schemes().items()}
    return {
        "names": names(),
        "schemes": {name: [] for name in CLOS_SCHEMES} | schemes,
        "commands": commands(),
        "examples": example_names(),
        "keys": keys(),
    }


if __name__ == "__main__":
    print(yaml.safe_dump(surface(), default_flow_style=None, width=110), end="")
