"""The linear program, with a variable for each target and link (Abuzaid et al., NSDI 2021, Equation 6)."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wanlab.algorithms.any_path.commodities import AnyPathFlow, Commodities
from wanlab.algorithms.any_path.splits import hop_splits
from wanlab.algorithms.arrays import grouping, identity, sums
from wanlab.algorithms.models.fluid import fair_rates
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.paths.graph import link_ends
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.algorithms.programs.methods import Method
from wanlab.algorithms.programs.units import unit_for
from wanlab.algorithms.routing import Routing
from wanlab.common.arrays import Floats, Ints


def exact_bound(commodities: Commodities, asked: Floats, capacity: Floats) -> float:
    return _Program(commodities, asked, capacity, "interior-only").bound


def exact_routing(commodities: Commodities, demand: Floats, capacity: Floats) -> tuple[Routing, float]:
    """And the bound that proves it. `demand` is per flow."""
    found = exact_flow(commodities, commodities.asked(demand), capacity)
    rates, splits = commodities.rates(found.sent, demand), hop_splits(commodities, found.on_link, capacity)
    forwarding = Forwarding(commodities.network, commodities.demands, Routing(rates, splits))
    fitting = fair_rates(forwarding, rates, capacity)
    return Routing(fitting, splits, float(found.sent.sum())), max(found.bound, float(rates.sum()))


def exact_flow(commodities: Commodities, asked: Floats, capacity: Floats) -> AnyPathFlow:
    """Conservation and capacities hold only within the solver's tolerance."""
    program = _Program(commodities, asked, capacity, "interior")
    lp, unit, (tails, heads) = program.lp, program.unit, link_ends(commodities.network)
    # A unit of flow is worth more than the longest path costs, and the least load has no cycle.
    lp.maximize(
        (float(asked.shape[1] * len(capacity)), program.sent), (-1.0, program.on_link), method="primal"
    )
    on_link = unit * lp.values(program.on_link).clip(0).reshape(len(asked), -1) * (capacity > 0)
    for target, load in zip(commodities.targets.tolist(), on_link, strict=True):
        _clear_crumbs(load, target, tails, heads, asked.shape[1])
    sent = sums(program.pairs, lp.values(program.sent).clip(0), asked.size).reshape(asked.shape)
    return AnyPathFlow(unit * sent, on_link, program.bound)


class _Program:
    def __init__(self, commodities: Commodities, asked: Floats, capacity: Floats, method: Method) -> None:
        (tails, heads), (targets, nodes), links = link_ends(commodities.network), asked.shape, len(capacity)
        self.pairs = np.flatnonzero(asked)
        self.unit = unit = unit_for(asked.ravel()[self.pairs], capacity)
        self.lp = lp = LinearProgram("the most flow over any path")
        self.on_link = lp.variables(targets * links)
        self.sent = lp.variables(len(self.pairs), upper=asked.ravel()[self.pairs] / unit)
        # Conservation: away from the target, what leaves a node less what enters is what it sends.
        leaving = sparse.kron(
            identity(targets), grouping(tails, nodes) - grouping(heads, nodes), format="csr"
        )
        away = np.flatnonzero(np.arange(nodes) != commodities.targets[:, None])
        sending = grouping(self.pairs, asked.size)
        lp.constrain([(leaving[away], self.on_link), (-sending[away], self.sent)], 0, 0)
        rows = lp.constrain(
            [(sparse.hstack([identity(links)] * targets), self.on_link)], upper=capacity / unit
        )
        lp.maximize((1.0, self.sent), method=method)
        self.bound = min(commodities.bound(lp.duals(rows).clip(0), asked, capacity), float(asked.sum()))


def _clear_crumbs(load: Floats, target: int, tails: Ints, heads: Ints, nodes: int) -> None:
    """Within the solver's tolerance, flow may run into a dead end or round a cycle. Those links are emptied."""
    load[tails == target] = 0
    while len(used := np.flatnonzero(load)):
        stuck = used[~np.isin(heads[used], np.append(tails[used], target))]
        if not len(stuck):
            ends = tails[used].astype(np.int32), heads[used].astype(np.int32)
            graph = sparse.csr_array((np.ones(len(used)), ends), shape=(nodes, nodes))
            _, cycle_of = connected_components(graph, connection="strong")
            circling = used[cycle_of[tails[used]] == cycle_of[heads[used]]]
            if not len(circling):
                return
            stuck = circling[load[circling].argmin()]
        load[stuck] = 0
