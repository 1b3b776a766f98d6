"""Routes made on the spot, for flows whose prepared paths have all failed while the network still joins them."""

import numpy as np

from wanlab.algorithms.ncflow.forms import Form
from wanlab.algorithms.paths.rules import TunnelRule
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.most_flow import most_flow
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.tunnels import Tunnels, room_left
from wanlab.topologies.scenarios import Scenario

_AS_GOOD = 0.999


def allocate_with_detours(form: Form, problem: Problem, scenario: Scenario) -> Routing:
    demand, capacity = problem.demand_in(scenario), problem.capacity_in(scenario)
    tunnels = _detours(form, problem, scenario)
    others, load = form.allocate(scenario, demand, capacity)
    if tunnels is None:
        return others
    every = np.arange(len(tunnels))
    rates = most_flow(tunnels, every, demand, room_left(capacity, load), "dual")
    # The others may have taken what only the detours need, so try letting those choose first.
    first = most_flow(tunnels, every, demand, capacity, "dual")
    if _AS_GOOD * first.sum() > rates.sum():
        after, _ = form.allocate(scenario, demand, room_left(capacity, tunnels.incidence @ first))
        if after.rates.sum() + first.sum() >= _AS_GOOD * (others.rates.sum() + rates.sum()):
            others, rates = after, first
    detoured = tunnels.routing(rates, scenario)
    replaced = {(split.node, split.match) for split in detoured.splits}
    kept = [split for split in others.splits if (split.node, split.match) not in replaced]
    admitted = others.rates + detoured.rates
    return Routing(admitted, [*kept, *detoured.splits], float(admitted.sum()))


def _detours(form: Form, problem: Problem, scenario: Scenario) -> Tunnels | None:
    stranded, flows = form.stranded(scenario), problem.demands.flows
    if not stranded.any():
        return None
    pairs = list(dict.fromkeys(flows[flow].pair for flow in np.flatnonzero(stranded)))
    table = TunnelRule().routes(problem.network.with_capacities(problem.capacity_in(scenario)), pairs)
    routes = [table[flow.pair] if needed else () for flow, needed in zip(flows, stranded, strict=True)]
    return Tunnels(problem.network, problem.demands, routes) if any(routes) else None
