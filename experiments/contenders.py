"""An entry of `schemes` as a contender: the scheme with its own problem, and what is laid over its plans."""

from dataclasses import replace
from pathlib import Path

from wanlab.algorithms.baselines.ospf import Ospf, costs_of
from wanlab.algorithms.clos.fabric import Fabric
from wanlab.algorithms.planning.planner import Contender, Planner
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.scheme import Scheme
from wanlab.common.errors import InputError
from wanlab.emulation.traffic import Traffic
from wanlab.experiments.spec.experiment import ExperimentSpec
from wanlab.experiments.spec.schemes import SchemeSpec
from wanlab.testbed.offers import acknowledged_classes
from wanlab.topologies.opened import wan_of


def contender_of(
    whole: ExperimentSpec, spec: SchemeSpec, problem: Problem | None, fabric: Fabric | None, folder: Path
) -> Contender:
    """A lone Clos router has no `problem` yet, since each scheme wires it anew."""
    on_top = None
    scheme: Scheme
    if problem is None:
        if whole.clos is None or spec.model_extra or spec.tunnels or spec.large_flows or not spec.name:
            raise InputError("a Clos router's scheme is a name such as optimal-wcmp, with no options")
        label = spec.label or spec.name
        scheme, problem = whole.clos.build(
            spec.name, whole.demands, whole.failures, whole.beta, folder, whole.table_size
        )
    else:
        scheme = spec.build(folder)
        label, on_top = spec.label or spec.usual_label or scheme.name, spec.on_top_of(scheme)
        if spec.tunnels:
            rule = spec.tunnels.build(wan_of(problem.network), folder)
            problem = replace(problem, tunnel_rule=rule, class_tunnel_rules={})
    if on_top and isinstance(scheme, Ospf):  # on OSPF, that is the paper's own method
        if scheme != Ospf():
            raise InputError("large_flows: the routers then have quick timers, which cannot be set")
        scheme, on_top = on_top, None
    acknowledged = acknowledged_classes(traffic_under(whole, spec, problem))
    return _steerable(Contender(label, scheme, problem, fabric, on_top, acknowledged), spec)


def traffic_under(whole: ExperimentSpec, scheme: SchemeSpec, problem: Problem) -> dict[str, Traffic]:
    """By class."""
    stated = {each.name: each.traffic for each in whole.classes}
    return {
        each.name: (scheme.traffic or stated.get(each.name) or whole.traffic).build()
        for each in problem.demands.classes
    }


def _steerable(contender: Contender, spec: SchemeSpec) -> Contender:
    """Real routers and users' controllers steer every switch themselves."""
    if contender.fabric and (contender.has_routers or not contender.has_model):
        who = "real OSPF routers" if contender.has_routers else "your own controller"
        raise InputError(
            f"{who} cannot steer the switches of an emulated Clos router; leave out 'emulate', or take the scheme ecmp"
        )
    if not contender.has_routers:
        return contender
    problem = contender.problem
    costs_of(problem.network)
    if spec.reaction not in ("recompute", "detect"):
        raise InputError("reaction: routers react by themselves")
    if not problem.table_room:
        return contender
    planner, routes = Planner(contender, "open"), len(problem.network.nodes) - 1
    fits = min(problem.table_room.values()) >= routes and not any(
        planner.plan(s).uncut for s in problem.scenarios
    )
    return replace(contender, is_refused=not fits)
