"""Flow over any path: the edge form of the multi-commodity program.

Flows to one target are one commodity, which loses nothing and shrinks the program by a factor of the
number of nodes.
"""

import numpy as np
from scipy import sparse

from wanlab.algorithms.linear import LinearProgram, column, grouping, identity
from wanlab.algorithms.paths.graph import connected_flows, flow_ends, link_ends
from wanlab.topologies.demands import Demands
from wanlab.topologies.network import Floats, Network
from wanlab.topologies.scenarios import Scenario


class EdgeProgram:
    """`on_link[t, e]` is target t's traffic on link e; `sent[f]` is flow f's rate. Both are in `unit`s."""

    def __init__(self, network: Network, demands: Demands, capacity: Floats) -> None:
        nodes, links = len(network.nodes), len(network.links)
        tails, heads = link_ends(network)
        sources, targets = flow_ends(network, demands)
        self.targets, commodity = np.unique(targets, return_inverse=True)
        self.unit = float(capacity.max()) or 1.0

        self.lp = LinearProgram("the any-path program")
        self.on_link = self.lp.variables(len(self.targets) * links).reshape(-1, links)
        self.sent = self.lp.variables(len(demands))
        self.peak = self.lp.variables(1)
        # Conservation: away from the target, what leaves a node less what enters is what it sends.
        leaving = sparse.kron(identity(len(self.targets)), grouping(tails, nodes) - grouping(heads, nodes))
        sending = grouping(commodity * nodes + sources, len(self.targets) * nodes)
        away = np.flatnonzero(np.arange(nodes) != self.targets[:, None])
        self.lp.constrain([(leaving.tocsr()[away], self.on_link.ravel()), (-sending[away], self.sent)], 0, 0)
        # Capacity: no link is fuller than the peak utilisation.
        total = sparse.hstack([identity(links)] * len(self.targets))
        self.lp.constrain(
            [(total, self.on_link.ravel()), (column(-capacity / self.unit), self.peak)], upper=0
        )


def least_utilization(network: Network, demands: Demands) -> float:
    """The lowest peak utilisation at which any routing carries all demands between connected nodes."""
    program = EdgeProgram(network, demands, network.capacities)
    # Solved at a total that suits the solver's tolerances, then scaled back.
    scale = demands.total / program.unit / len(network.nodes)
    rates = demands.rates * connected_flows(network, demands, Scenario()) / program.unit / scale
    program.lp.bound(program.sent, rates, rates)
    return scale * program.lp.minimize((1.0, program.peak), method="interior")
