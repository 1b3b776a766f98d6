"""Links' delays, queues and random loss: as people write them, and as an experiment sets them."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wanlab.common.errors import InputError
from wanlab.common.units import parse_seconds, parse_share
from wanlab.common.words import counted
from wanlab.topologies.network import LinkTraits, Network

MILLISECOND = 1e-3
FIBRE_KM_A_SECOND = 200_000.0
_EARTH_RADIUS_KM = 6371.0


def parse_queue(value: object) -> dict[str, Any]:
    """The keys of `LinkTraits`. A bare number is packets.

    >>> parse_queue("10 packets"), parse_queue("50 ms")
    ({'queue_packets': 10, 'queue_seconds': None}, {'queue_packets': None, 'queue_seconds': 0.05})
    """
    text = str(value).strip()
    try:
        if found := re.fullmatch(r"(?i)([1-9]\d{0,8})(?:\.0*)?\s*(?:p|pkts?|packets?)?", text):
            return {"queue_packets": int(found[1]), "queue_seconds": None}
        if text[-1:].isalpha() and (seconds := parse_seconds(text)):
            return {"queue_packets": None, "queue_seconds": seconds}
    except InputError:
        pass
    raise InputError(f"{text!r} is not a queue; write a whole number of packets, or a time as in '50 ms'")


def parse_traits(stated: Mapping[str, object], delay_unit: float = MILLISECOND) -> dict[str, Any]:
    """The keys of `LinkTraits`, from any `delay`, `queue` and `loss`. The unit is that of a bare number."""
    given = {key: value for key, value in stated.items() if value is not None and str(value).strip()}
    found = parse_queue(given["queue"]) if "queue" in given else {}
    if "delay" in given:
        found["delay"] = parse_seconds(str(given["delay"]), delay_unit)
    if "loss" in given:
        found["loss"] = parse_share(str(given["loss"]))
    return found


def written(traits: LinkTraits) -> dict[str, str]:
    """As `parse_traits` reads them back."""
    queue = (
        f"{traits.queue_packets} packets"
        if traits.queue_packets
        else traits.queue_seconds and f"{traits.queue_seconds!r} s"
    )
    values = {
        "delay": traits.delay and f"{traits.delay / MILLISECOND:.12g}",
        "queue": queue,
        "loss": traits.loss and f"{100 * traits.loss:.12g}%",
    }
    return {key: value for key, value in values.items() if value}


def with_traits(network: Network, changes: Mapping[str, Any]) -> Network:
    """On every link between switches, in place of what it had."""
    own = zip(network.link_index, network.link_traits, strict=True)
    return (
        replace(
            network,
            traits={
                arc: replace(traits, **changes) if network.hosts.isdisjoint(arc) else traits
                for arc, traits in own
            },
        )
        if changes
        else network
    )


def with_geographic_delays(network: Network) -> Network:
    """Light in fibre, along great circles. A node without coordinates is put among its neighbours."""
    places = {}
    for node in network.nodes:
        if node in network.positions:
            longitude, latitude = network.positions[node]
            if abs(longitude) > 360 or abs(latitude) > 90:
                raise InputError(
                    f"node {node!r} is at {longitude:g}, {latitude:g}, which is no longitude and latitude"
                )
            places[node] = _on_the_globe(math.radians(longitude), math.radians(latitude))
    if len({tuple(place) for place in places.values()}) < 2:
        raise InputError("'geographic' needs the nodes' longitudes and latitudes, and the network has none")
    guessed = [node for node in network.nodes if node not in places]
    graph = network.to_networkx().to_undirected()
    places |= dict.fromkeys(guessed, np.mean(list(places.values()), axis=0))
    for _ in range(50 if guessed else 0):
        for node in guessed:
            places[node] = np.mean([places[other] for other in graph[node] or [node]], axis=0)
    traits = {}
    for arc, own in zip(network.link_index, network.link_traits, strict=True):
        one, other = (places[node] for node in arc)
        angle = math.atan2(np.linalg.norm(np.cross(one, other)), one @ other)
        traits[arc] = replace(own, delay=angle * _EARTH_RADIUS_KM / FIBRE_KM_A_SECOND)
    notes = list(network.notes)
    if guessed:
        notes.append(
            f"{counted(len(guessed), 'node')} without coordinates placed by the neighbours, for the delays"
        )
    return replace(network, traits=traits, notes=tuple(notes))


def _on_the_globe(longitude: float, latitude: float) -> Any:
    return np.array(
        [
            math.cos(latitude) * math.cos(longitude),
            math.cos(latitude) * math.sin(longitude),
            math.sin(latitude),
        ]
    )
