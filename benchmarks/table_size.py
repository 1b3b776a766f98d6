"""bounded-tables against its LP bound and greedy, on the paper's networks with a tenth of its demands (6 minutes)."""

from dataclasses import replace

import numpy as np

from benchmarks.tools import costing
from wanlab.algorithms import Problem, TunnelRule, validate
from wanlab.algorithms.bounded_tables.scheme import BoundedTables, BoundedTablesGreedy
from wanlab.topologies import Network, Scenario
from wanlab.topologies.demand_models import random_demands
from wanlab.topologies.generators import barabasi_albert, bcube, mesh

PAPER_DEMANDS, PAPER_SIZES = 200_000, (500, 2000, 10_000)
GREEDY_STARTS = ("shortest", "random", "longest")


def compare(network: Network, count: int, sizes: tuple[int, ...]) -> None:
    """Demands are scaled so that, split evenly over their paths, they would just fill the busiest link."""
    unscaled = Problem(network, random_demands(network, count), tunnel_rule=TunnelRule("almost-disjoint", 10))
    with costing() as finding:
        tunnels = unscaled.tunnels
    print(f"{network.name}: {len(tunnels):,} paths for {count:,} demands in {finding}", flush=True)
    even = (unscaled.demands.rates / np.diff(tunnels.starts))[tunnels.flow_of]
    scenario = Scenario(
        rates=tuple(unscaled.demands.rates / (tunnels.incidence @ even / network.capacities).max())
    )
    for size in sizes:
        room = size * count // PAPER_DEMANDS
        limited = replace(unscaled, table_room=dict.fromkeys(network.nodes, room))
        vars(limited)["tunnels"] = tunnels
        ours = BoundedTables()
        with costing() as solving:
            ours.prepare(limited)
            routing = ours.allocate(scenario)
        validate(limited, scenario, routing)
        flow, gains = routing.rates.sum(), []
        for start in GREEDY_STARTS:
            greedy = BoundedTablesGreedy(start)
            greedy.prepare(limited)
            gains.append(f"{flow / greedy.allocate(scenario).rates.sum():.2f} ({start})")
        print(
            f"  {room:>5} paths a node: {flow / ours.lp_bound:.2%} of the LP bound, "
            f"{', '.join(gains)} times greedy, "
            f"{flow / sum(scenario.rates):.0%} of the demand; {solving}",
            flush=True,
        )


def main() -> None:
    for network in (barabasi_albert(1000, 2, 1, 10_000), bcube(30, 2, 10_000), mesh(40, 12, 10_000)):
        compare(network, PAPER_DEMANDS // 10, PAPER_SIZES)
