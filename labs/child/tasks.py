"""What can be asked of a student's file. Each task takes the file first, and returns plain data."""

import tracemalloc
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from wanlab.algorithms.planning.own_schemes import scheme_in_file
from wanlab.algorithms.planning.planner import Contender, Planner
from wanlab.algorithms.problem import Problem
from wanlab.common.errors import InputError, located
from wanlab.common.user_code import run_file, running_user_code
from wanlab.labs.child.routings import as_data
from wanlab.topologies.loading import load_network
from wanlab.topologies.network import Arc
from wanlab.topologies.scenarios import Scenario

NEED_SWITCHES = ("journeys",)


def value(file: Path, name: str) -> Any:
    with located(file):
        found = vars(run_file(file))
        if name not in found:
            raise InputError(f"it must define {name}")
        return found[name]


def calls(file: Path, name: str, arguments: Sequence[Sequence[Any]]) -> list[Any]:
    function = _function(file, name)
    return [function(*each) for each in arguments]


def call_on_a_stream(file: Path, name: str, items: list[Any], *others: Any) -> list[Any]:
    """What it returns, and the most bytes that it held meanwhile."""
    function = _function(file, name)
    tracemalloc.start()
    return [function(iter(items), *others), tracemalloc.get_traced_memory()[1]]


def routings(file: Path, problem: Problem) -> list[Any]:
    planner = Planner(Contender(file.stem, scheme_in_file(file, None)(), problem), "throttle")
    return [as_data(planner.plan(scenario).routing) for scenario in problem.scenarios]


def experiment(file: Path, keys: list[str]) -> dict[str, Any]:
    """Those of its keys, and each scheme's plan for the intact network; and the schemes whose plan had to be cut."""
    from wanlab.experiments.experiment import load_experiment

    loaded = load_experiment(file)
    plans = {each.label: Planner(each, "throttle").plan(Scenario()) for each in loaded.contenders}
    return {
        "keys": loaded.spec.model_dump(mode="json", include=set(keys)),
        "plans": [as_data(plan.routing) for plan in plans.values()],
        "cut": [label for label, plan in plans.items() if plan.uncut],
    }


def links(file: Path) -> list[Any]:
    return list(load_network(file).links)


def journeys(file: Path, problem: Problem, cuts: list[Arc]) -> list[Any]:
    """Of probes of the first flow under a Ryu application: with nothing failed, and after each cut alone."""
    from wanlab.algorithms.planning.application import Application
    from wanlab.labs.child.probing import probe
    from wanlab.testbed.control.catalog import control_of
    from wanlab.testbed.control.interface import Use
    from wanlab.testbed.handle import TestbedHandle

    application = Application(arp="static")
    application.files = (file.absolute(),)
    contender = Contender(file.stem, application, problem)
    with TestbedHandle(contender.addresses, control=control_of(contender, Use.SCENARIOS)) as testbed:
        return [testbed.sandbox.call(probe, problem.demands.flows[0].pair, cut) for cut in (None, *cuts)]


def _function(file: Path, name: str) -> Callable[..., Any]:
    function = value(file, name)

    def call(*arguments: object) -> Any:
        with located(file), running_user_code(file):
            return function(*arguments)

    return call
