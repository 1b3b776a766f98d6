"""Networks, demands and failure scenarios: types, readers and generators."""

from typing import TYPE_CHECKING

from wanlab.common.errors import InputError, WanlabError
from wanlab.common.lazy import offer_lazily

__all__ = [
    "Demands",
    "Flow",
    "InputError",
    "Link",
    "LinkTraits",
    "Network",
    "Risk",
    "Scenario",
    "TrafficClass",
    "WanlabError",
    "builtin_networks",
    "export_network",
    "generate_demands",
    "independent_failures",
    "link_risks",
    "load_demands",
    "load_network",
    "load_scenarios",
    "load_series",
    "load_tunnels",
    "single_failures",
]

if TYPE_CHECKING:
    from wanlab.topologies.builtin import builtin_networks
    from wanlab.topologies.demand_models import generate_demands
    from wanlab.topologies.demands import Demands, Flow, TrafficClass
    from wanlab.topologies.export import export_network
    from wanlab.topologies.failure_models import independent_failures, link_risks, single_failures
    from wanlab.topologies.loading import (
        load_demands,
        load_network,
        load_scenarios,
        load_series,
        load_tunnels,
    )
    from wanlab.topologies.network import Link, LinkTraits, Network
    from wanlab.topologies.scenarios import Risk, Scenario
else:
    # The process that reads a Mininet script has no need of numpy or networkx.
    offer_lazily(
        __name__,
        {
            "Demands": "topologies.demands",
            "Flow": "topologies.demands",
            "Link": "topologies.network",
            "LinkTraits": "topologies.network",
            "Network": "topologies.network",
            "Risk": "topologies.scenarios",
            "Scenario": "topologies.scenarios",
            "TrafficClass": "topologies.demands",
            "builtin_networks": "topologies.builtin",
            "export_network": "topologies.export",
            "generate_demands": "topologies.demand_models",
            "independent_failures": "topologies.failure_models",
            "link_risks": "topologies.failure_models",
            "load_demands": "topologies.loading",
            "load_network": "topologies.loading",
            "load_scenarios": "topologies.loading",
            "load_series": "topologies.loading",
            "load_tunnels": "topologies.loading",
            "single_failures": "topologies.failure_models",
        },
    )
