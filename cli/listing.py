"""`wanlab list`."""

import json
from enum import StrEnum
from typing import Annotated

import typer

from wanlab.cli.terminal import say


class Kind(StrEnum):
    examples = "examples"
    schemes = "schemes"
    networks = "networks"


def list_things(kind: Annotated[Kind | None, typer.Argument(help="Only these.")] = None) -> None:
    """List the shipped examples, the schemes and the built-in networks."""
    from wanlab.algorithms import builtin_schemes
    from wanlab.algorithms.planning.own_schemes import installed_schemes
    from wanlab.experiments import example_names, load_experiment
    from wanlab.topologies import builtin_networks

    if kind in (None, Kind.examples):
        _print_group("Examples", {name: load_experiment(name).spec.description for name in example_names()})
    if kind in (None, Kind.schemes):
        described = {name: scheme.__doc__ or "" for name, scheme in builtin_schemes().items()}
        described |= {
            name: f"From the entry point {point.value}." for name, point in installed_schemes().items()
        }
        _print_group(
            "Schemes",
            described | {"WIRING-ROUTING": "For a Clos router, such as optimal-wcmp or baseline-ecmp."},
        )
    if kind is None:
        say(
            f"Networks\n  {len(builtin_networks())}, such as zoo/Ibm and sndlib/abilene: wanlab list networks"
        )
    elif kind is Kind.networks:
        say("\n".join(builtin_networks()))


def _print_group(title: str, descriptions: dict[str, str]) -> None:
    width = max(map(len, descriptions)) + 2
    say(title)
    for name, description in descriptions.items():
        say(f"  {name:<{width}}" + description.partition("\n")[0])
    say()


def schema() -> None:
    """Print the JSON Schema of experiment files, for an editor's completion."""
    from wanlab.experiments.spec.schema import experiment_schema

    print(json.dumps(experiment_schema(), indent=2))
