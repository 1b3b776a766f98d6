"""A running link's new settings, in the words of Mininet's `TCLink`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from wanlab.topologies.builder import DEFAULT_CAPACITY
from wanlab.topologies.network import PLAIN, LinkTraits, Network
from wanlab.topologies.readers.attributes import rate_and_traits
from wanlab.topologies.readers.mininet import link_options
from wanlab.topologies.scripted import Wire

_SET_BY = {"delay": ("delay",), "loss": ("loss",), "max_queue_size": ("queue_packets", "queue_seconds")}


def reconfigured(
    network: Network,
    shares: dict[Wire, tuple[float, LinkTraits]],
    wire: Wire,
    settings: Mapping[str, Any],
    keeps_the_rest: bool,
) -> Network:
    """`shares` has the wires that make up a link together, and is changed too.

    Unless it `keeps_the_rest`, what is not given goes back to none, as in Mininet.
    """
    place = network.link_index[wire.arc]
    whole = float(network.capacities[place])
    share, old = shares.get(wire, (1.0, network.link_traits[place]))
    rate, traits = rate_and_traits(link_options(dict(settings)))
    if keeps_the_rest:
        given = [key for setting in settings for key in _SET_BY.get(setting, ())]
        traits = replace(old, **{key: getattr(traits, key) for key in given})
    if rate is None:
        rate = share * whole if keeps_the_rest else max(share * whole, DEFAULT_CAPACITY)
    members = {own: (part * whole, each) for own, (part, each) in shares.items() if own.arc == wire.arc}
    members[wire] = rate, traits
    capacities = network.capacities.copy()
    capacities[place] = total = sum(part for part, _ in members.values())
    if wire in shares:
        shares |= {own: (part / (total or 1), each) for own, (part, each) in members.items()}
    quickest = min((each for _, each in members.values()), key=lambda each: each.delay)
    kept = {arc: each for arc, each in {**network.traits, wire.arc: quickest}.items() if each != PLAIN}
    return replace(network.with_capacities(capacities), traits=kept)
