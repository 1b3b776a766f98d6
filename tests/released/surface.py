"""The public surface as plain data. At a release: python -m tests.released.surface > tests/released/VERSION.yaml"""

import inspect
from importlib import import_module

import typer
import yaml

from wanlab.algorithms import builtin_schemes
from wanlab.cli.main import app
from wanlab.experiments import example_names

PACKAGES = ("topologies", "algorithms", "controller", "emulation", "experiments")


def parameters(thing):
    """Each as its name, with `*` before it if it is by keyword only, and `=` after it if it may be left out."""
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        "*" * (each.kind == each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty)
        for each in found
    ]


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


def surface():
    schemes = {name: parameters(kind) for name, kind in builtin_schemes().items()}
    return {"names": names(), "schemes": schemes, "commands": commands(), "examples": example_names()}


if __name__ == "__main__":
    print(yaml.safe_dump(surface(), default_flow_style=None, width=110), end="")
