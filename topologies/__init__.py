"""Networks, demands and failure scenarios: types, readers and generators."""

from wanlab.common.errors import InputError, WanlabError
from wanlab.topologies.builtin import builtin_networks
from wanlab.topologies.demand_models import generate_demands
from wanlab.topologies.demands import Demands, Flow, TrafficClass
from wanlab.topologies.export import export_network
from wanlab.topologies.failure_models import independent_failures, link_risks, single_failures
from wanlab.topologies.loading import load_demands, load_network, load_scenarios, load_series, load_tunnels
from wanlab.topologies.network import Link, LinkTraits, Network
from wanlab.topologies.scenarios import Risk, Scenario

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
