"""What a scheme is asked to solve."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wanlab.algorithms.paths.rules import RouteTable, TunnelRule
from wanlab.algorithms.tunnels import Tunnels
from wanlab.common.arrays import Flags, Floats, frozen_floats
from wanlab.topologies.demands import Demands
from wanlab.topologies.network import Network
from wanlab.topologies.scenarios import Scenario


@dataclass(frozen=True, eq=False)
class Problem:
    network: Network
    demands: Demands
    scenarios: tuple[Scenario, ...] = (Scenario(),)
    tunnel_rule: TunnelRule | RouteTable = field(default_factory=TunnelRule)
    """How to find tunnels, or the tunnels themselves."""
    class_tunnel_rules: Mapping[str, TunnelRule | RouteTable] = field(default_factory=dict)
    """For classes that do not follow `tunnel_rule`."""
    past_rates: tuple[Floats, ...] = ()
    """Earlier demands of the same flows, for an offline step to learn from."""
    table_room: Mapping[str, int] = field(default_factory=dict)
    """How many rules a routing may put on a node. Nodes not named have no limit."""
    strict_priority: bool = False
    """Whether links serve the classes in order, and not as one queue."""

    @cached_property
    def route_tables(self) -> Mapping[str, RouteTable]:
        """By class. Found on first use, since hop-by-hop schemes need none."""
        tables = {}
        for traffic_class in self.demands.classes:
            name = traffic_class.name
            rule = self.class_tunnel_rules.get(name, self.tunnel_rule)
            pairs = list(dict.fromkeys(flow.pair for flow in self.demands if flow.traffic_class == name))
            tables[name] = rule.routes(self.network, pairs) if isinstance(rule, TunnelRule) else rule
        return tables

    @cached_property
    def tunnels(self) -> Tunnels:
        routes = [self.route_tables[flow.traffic_class].get(flow.pair, ()) for flow in self.demands]
        return Tunnels(self.network, self.demands, routes)

    @cached_property
    def probabilities(self) -> Floats:
        return frozen_floats(scenario.probability for scenario in self.scenarios)

    @cached_property
    def turns(self) -> list[Flags]:
        """Per flow, who is served together: all at once, or under strict priority one class after the other."""
        demands = self.demands
        if self.strict_priority and len(demands.classes) > 1:
            return [demands.in_class(each) for each in demands.classes]
        return [np.ones(len(demands), dtype=bool)]

    def demand_in(self, scenario: Scenario) -> Floats:
        """Per flow."""
        return self.demands.rates if scenario.rates is None else np.array(scenario.rates)

    def capacity_in(self, scenario: Scenario) -> Floats:
        """Per link; zero where it has failed, and less where members of a bundle have."""
        return self.network.capacities * scenario.shares(self.network)
