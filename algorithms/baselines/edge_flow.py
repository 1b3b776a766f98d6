"""Maximum flow over any path (Abuzaid et al., NSDI 2021, Equation 6).

Flows to one target are one commodity. That loses nothing, and shrinks the program by a factor of the
number of nodes.
"""

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import grouping, identity
from wanlab.algorithms.baselines.ecmp import ecmp_splits
from wanlab.algorithms.models.fluid import fair_rates
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.paths.graph import flow_ends, link_ends
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.algorithms.routing import Match, Routing, Segment, Split
from wanlab.algorithms.scheme import Scheme
from wanlab.common.arrays import Floats, Ints
from wanlab.topologies.scenarios import Scenario


class EdgeFlow(Scheme):
    """The largest total flow over any paths, forwarded hop by hop."""

    name = "edge-flow"

    def allocate(self, scenario: Scenario) -> Routing:
        network, demands = self.problem.network, self.problem.demands
        demand, capacity = self.problem.demand_in(scenario), self.problem.capacity_in(scenario)
        nodes, links, unit = len(network.nodes), len(network.links), float(demand.mean()) or 1.0
        (tails, heads), (sources, ends) = link_ends(network), flow_ends(network, demands)
        targets, commodity = np.unique(ends, return_inverse=True)

        lp = LinearProgram(self.name)
        on_link, sent = lp.variables(len(targets) * links), lp.variables(len(demands), upper=demand / unit)
        # Conservation: away from the target, what leaves a node less what enters is what it sends.
        leaving = sparse.kron(
            identity(len(targets)), grouping(tails, nodes) - grouping(heads, nodes), format="csr"
        )
        sending = grouping(commodity * nodes + sources, len(targets) * nodes)
        away = np.flatnonzero(np.arange(nodes) != targets[:, None])
        lp.constrain([(leaving[away], on_link), (-sending[away], sent)], 0, 0)
        # Capacity.
        lp.constrain([(sparse.hstack([identity(links)] * len(targets)), on_link)], upper=capacity / unit)
        total = unit * lp.maximize((1.0, sent), method="interior")
        # The least load that carries those rates has no cycle.
        rates = lp.values(sent).clip(0)
        lp.bound(sent, rates, rates)
        lp.minimize((1.0, on_link), method="primal")

        splits = self._splits(targets, lp.values(on_link).reshape(-1, links) * (capacity > 0), capacity)
        rates = np.minimum(unit * rates, demand)
        return Routing(
            fair_rates(Forwarding(network, demands, Routing(rates, splits)), rates, capacity), splits, total
        )

    def _splits(self, targets: Ints, loads: Floats, capacity: Floats) -> list[Split]:
        """A node that the solution does not use keeps its shortest paths."""
        network = self.problem.network
        names = [network.nodes[target] for target in targets]
        shortest = ecmp_splits(network, np.where(capacity > 0, 1.0, np.inf), names)
        splits = {(split.node, split.match.target): split for split in shortest}
        for target, load in zip(names, loads, strict=True):
            used: dict[str, dict[Segment, float]] = {}
            for link in np.flatnonzero(load > 1e-9):
                used.setdefault(network.links[link].source, {})[Segment(network.links[link].arc)] = load[link]
            for node, ways in used.items():
                splits[node, target] = Split(node, Match(target=target), tuple(ways), tuple(ways.values()))
        return list(splits.values())
