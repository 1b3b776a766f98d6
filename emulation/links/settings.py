"""A running link's new settings, in the words of Mininet's `TCLink`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from wanlab.topologies.builder import DEFAULT_CAPACITY
from wanlab.topologies.network import PLAIN, Arc, Network
from wanlab.topologies.readers.attributes import rate_and_traits
from wanlab.topologies.readers.mininet import link_options

_SET_BY = {"delay": ("delay",), "loss": ("loss",), "max_queue_size": ("queue_packets", "queue_seconds")}


def reconfigured(network: Network, arc: Arc, settings: Mapping[str, Any], keeps_the_rest: bool) -> Network:
    """Unless it `keeps_the_rest`, what is not given goes back to none, as in Mininet."""
    place, capacities = network.link_index[arc], network.capacities.copy()
    rate, traits = rate_and_traits(link_options(dict(settings)))
    if keeps_the_rest:
        given = [key for setting in settings for key in _SET_BY.get(setting, ())]
        traits = replace(network.link_traits[place], **{key: getattr(traits, key) for key in given})
    if rate is not None or not keeps_the_rest:
        capacities[place] = max(capacities[place], DEFAULT_CAPACITY) if rate is None else rate
    kept = {own: each for own, each in {**network.traits, arc: traits}.items() if each != PLAIN}
    return replace(network.with_capacities(capacities), traits=kept)
