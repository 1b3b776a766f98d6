"""The Flow-LP over all paths, by column generation. The pricing step is the separation oracle of III-D."""

from collections.abc import Iterator

import numpy as np

from wanlab.algorithms.arrays import grouping
from wanlab.algorithms.bounded_tables.flow_lp import PathSet
from wanlab.algorithms.paths.batch import BatchGraph
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.algorithms.tunnels import Tunnels
from wanlab.common.arrays import Floats, ratio
from wanlab.common.progress import track
from wanlab.topologies.demands import Demands
from wanlab.topologies.network import Network, Route

_TOLERANCE = 1e-7


def generated_paths(
    network: Network, demands: Demands, demand: Floats, capacity: Floats, room: Floats
) -> PathSet:
    """Paths on which the Flow-LP reaches the optimum that it has over all paths."""
    worth = np.array([flow.weight for flow in demands])
    unit, limited = float(demand.mean()) or 1.0, np.flatnonzero(np.isfinite(room))
    lp = LinearProgram("the any-path Flow-LP", presolve="off")
    link_rows, node_rows = (
        lp.rows(len(capacity), upper=capacity / unit),
        lp.rows(len(limited), upper=room[limited]),
    )
    demand_rows = lp.rows(len(demand), upper=demand / unit)
    lp.maximize()
    link_prices, node_prices, flow_prices = (
        np.zeros(len(capacity)),
        np.where(room < 1, np.inf, 0),
        np.zeros(len(demand)),
    )
    found: list[dict[Route, None]] = [{} for _ in demands]
    for _ in track(iter(int, 1), "Generating paths"):
        new: list[list[Route]] = [[] for _ in demands]
        for flow, route, length in _shortest(network, demands, demand, capacity, link_prices, node_prices):
            if length < worth[flow] - flow_prices[flow] - _TOLERANCE and route not in found[flow]:  # (11)
                found[flow][route] = None
                new[flow].append(route)
        if not any(new):
            break
        paths = PathSet(Tunnels(network, demands, new), demand, capacity, room)
        per_rate = grouping(
            np.arange(len(paths.flow_of)),
            len(paths.flow_of),
            ratio(np.full(len(paths.flow_of), unit), paths.path_capacity),
        )
        rules = paths.visits.tocsr()[limited] @ per_rate
        lp.columns(
            [(paths.tunnels.incidence, link_rows), (rules, node_rows), (paths.tunnels.by_flow, demand_rows)],
            paths.worth,
        )
        lp.solve("primal")
        link_prices, flow_prices = np.maximum(lp.duals(link_rows), 0), np.maximum(lp.duals(demand_rows), 0)
        node_prices[limited] = np.where(room[limited] < 1, np.inf, unit * np.maximum(lp.duals(node_rows), 0))
    return PathSet(Tunnels(network, demands, [list(routes) for routes in found]), demand, capacity, room)


def _shortest(
    network: Network,
    demands: Demands,
    demand: Floats,
    capacity: Floats,
    link_prices: Floats,
    node_prices: Floats,
) -> Iterator[tuple[int, Route, float]]:
    """(12). For each width w that a path may have: the shortest one over links that wide, where a node costs z / w."""
    graph = BatchGraph(network)
    widths = np.unique(capacity[capacity > 0])
    # Links wider than the demand count as that wide, so the first of those widths stands for them all.
    for width, narrower in zip(widths, [0, *widths], strict=False):
        flows, prices = (
            np.flatnonzero(demand > narrower),
            np.where(capacity >= width, link_prices + 1e-12, np.inf),
        )
        for part, sources, targets in graph.batches([demands.flows[flow].pair for flow in flows]):
            own = np.minimum(width, demand[flows[part]])
            lengths = graph.by_arc(prices) + node_prices[graph.heads] / own[:, None]
            distances, parents = graph.search(lengths, sources)
            total = distances[np.arange(len(sources)), targets] + node_prices[sources] / own
            steps = list(graph.steps_back(parents, np.flatnonzero(np.isfinite(total)), sources, targets))
            routes = (network.shortest_over(nodes, prices) for nodes in graph.routes(steps, targets))
            yield from zip(flows[part].tolist(), routes, total.tolist(), strict=True)
