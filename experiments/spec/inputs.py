"""An experiment's keys as a problem: every file read, and every model drawn."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from wanlab.algorithms.clos.fabric import Fabric
from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Floats
from wanlab.common.errors import InputError, located
from wanlab.common.progress import collected_notes, note
from wanlab.experiments.spec.applications import asks_the_testbed
from wanlab.experiments.spec.demands import build_demands, usual_demands
from wanlab.experiments.spec.experiment import ExperimentSpec
from wanlab.experiments.spec.routers import fabric_of, notes_on, weakened
from wanlab.topologies.demands import Demands
from wanlab.topologies.network import Network
from wanlab.topologies.scripted import ScriptedNetwork


class Inputs(NamedTuple):
    problem: Problem
    tracked_rates: list[Floats]
    """If `tracking` names a file, its matrices."""
    fabric: Fabric | None = None
    rewired: tuple[tuple[str, Fabric, Problem], ...] = ()
    """The same with all emulated routers wired in another way, for comparison."""


def build_inputs(spec: ExperimentSpec, folder: Path) -> Inputs:
    """What was assumed of tunnels, failures and series joins the demands' notes."""
    with collected_notes() as notes:
        inputs = _with_the_right_hosts(spec, folder)
    problem = inputs.problem
    notes = [*problem.demands.notes, *notes, *spec.failures.notes(problem.scenarios)]
    demands = replace(problem.demands, notes=tuple(dict.fromkeys(notes)))
    return inputs._replace(problem=replace(problem, demands=demands))


def _with_the_right_hosts(spec: ExperimentSpec, folder: Path) -> Inputs:
    """A user's controller gets a script's own network, unless the rest of the experiment is about another."""
    topology = spec.topology
    if not (topology and topology.script(folder)):
        return _build_inputs(spec, folder, with_hosts=False)
    if topology.hosts and spec.routers:
        raise InputError("routers: this does not go with a script's own hosts")
    if topology.hosts is not None or not any(each.is_a_controller for each in spec.schemes):
        return _build_inputs(spec, folder, bool(topology.hosts))
    failure = None
    if any(asks_the_testbed(each.app or (), folder) for each in spec.schemes):
        why = "an application imports wanlab"
    elif spec.routers or topology.prune_leaves or topology.largest_component:
        why = "the experiment changes its nodes"
    else:
        try:
            return _build_inputs(spec, folder, with_hosts=True)
        except InputError as error:
            failure, why = error, f"with them, {error}"
    note(f"the script's own hosts, names and ports are not used, but wanlab's: {why}")
    try:
        return _build_inputs(spec, folder, with_hosts=False)
    except InputError as error:
        raise failure or error from None


def _build_inputs(spec: ExperimentSpec, folder: Path, with_hosts: bool) -> Inputs:
    with located("topology"):
        if spec.topology is None:
            raise InputError("this is required")
        network = spec.topology.build(folder, with_hosts)
    # Demands are drawn and scaled on the network as it is stated: no failure may change them.
    with located("routers"):
        wan = weakened(network, spec.routers) if spec.routers else network
        fabric = fabric_of(network, wan, spec.routers)
    with located("tracking"):
        series = spec.tracking.read_series(network, folder, spec.demands) if spec.tracking else []
    demands, own_rates = _build_demands(spec, network, folder, series)
    if isinstance(network, ScriptedNetwork):
        with located("demands"):
            network.require_hosts_for(flow.pair for flow in demands)
    with located("past_demands"):
        earlier = tuple(
            demands.rates_from(each)
            for past in spec.past_demands
            for each in past.as_read_by(spec.demands).build_series(network, folder)
        )
    with located("tunnels"):
        by_class = {each.name: each.tunnels.build(wan, folder) for each in spec.classes if each.tunnels}
        plain = Problem(
            wan,
            demands,
            (),
            spec.tunnels.build(wan, folder),
            by_class,
            earlier,
            {},
            spec.priority == "strict",
        )
    on = partial(_on, spec, plain, folder, own_rates)
    problem, tracked = (
        on(fabric.network if fabric else wan),
        [demands.rates_from(each) for each in series],
    )
    if not fabric:
        return Inputs(problem, tracked)
    for words in notes_on(fabric, spec.routers):
        note(words)
    rewired = ((wiring, _rewired(spec, network, wan, wiring, on)) for wiring in ("baseline", "optimal"))
    return Inputs(problem, tracked, fabric, tuple((wiring, *own) for wiring, own in rewired if own))


def _rewired(
    spec: ExperimentSpec, stated: Network, wan: Network, wiring: str, on: Callable[[Network], Problem]
) -> tuple[Fabric, Problem] | None:
    routers = {
        n: own.model_copy(update={"wiring": wiring}) if own.emulate else own
        for n, own in spec.routers.items()
    }
    with suppress(InputError):  # a failure may name a trunk's link by its L1 switch
        if routers != spec.routers and not spec.augment and (fabric := fabric_of(stated, wan, routers)):
            return fabric, on(fabric.network)
    return None


def _on(
    spec: ExperimentSpec, problem: Problem, folder: Path, own_rates: Mapping[int, Floats], network: Network
) -> Problem:
    """With the failures and the table sizes, which may name the switches of routers."""
    assert spec.topology
    groups = spec.build_risk_groups(network)
    with located("failures"):
        scenarios = spec.failures.as_read_by(spec.topology).build(network, groups, folder, own_rates)
    with located("table_size"):
        room = spec.table_size.room(network) if spec.table_size else {}
    return replace(problem, network=network, scenarios=scenarios, table_room=room)


def _build_demands(
    spec: ExperimentSpec, network: Network, folder: Path, series: list[Demands]
) -> tuple[Demands, dict[int, Floats]]:
    """Every flow of any scenario, and the rates of the listed scenarios that have their own."""
    if spec.demands is None and not spec.classes:
        return usual_demands(network, folder), {}
    demands = usual = build_demands(spec.demands, spec.classes, spec.beta, network, folder)
    with located("tracking"):
        for matrix in series:
            demands = demands.including(matrix)
    own = {}
    for place, listed in enumerate(spec.failures.listed or ()):
        if listed.demands:
            with located(f"failures[{place}]"):
                own[place] = build_demands(
                    listed.demands.as_read_by(spec.demands), spec.classes, spec.beta, network, folder
                ).scaled(listed.scale)
                demands = demands.including(own[place])
        elif listed.scale != 1:
            own[place] = usual.scaled(listed.scale)
    return demands, {place: demands.rates_from(matrix) for place, matrix in own.items()}
