"""Scales an offer to what the machine can forward, and times every packet of it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.emulation.packets import HEADER_BYTES, LABEL_BYTES, MAX_LABELS, MAX_METERED_BYTES
from wanlab.emulation.traffic import Offer
from wanlab.topologies.replay import Replay

_FIRST_PORT, _PORTS = 1024, 65536 - 1024
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_MAX_FINENESS = 20.0
SMALL_FLOW_SHARE = 0.75
"""The most of the budget that may go to giving every flow its minimum."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """Arrays are per packet, in sending order. Times are fractions of the window."""

    seconds: float
    bytes_per_unit: float
    """What a rate of one sends in the whole window."""
    times: Floats
    flow_of: Ints
    metered_bytes: Ints
    frame_bytes: Ints
    source_ports: Ints

    def five_tuple_keys(self) -> Ints:
        """Equal for the packets of one connection."""
        return self.flow_of * 2**16 + self.source_ports

    def only(self, chosen: Flags | Ints) -> "Schedule":
        columns = (self.times, self.flow_of, self.metered_bytes, self.frame_bytes, self.source_ports)
        return Schedule(self.seconds, self.bytes_per_unit, *(each[chosen] for each in columns))  # type: ignore[arg-type]


def shortest_window(offer: Offer, min_packets: int | Ints, packet_rate: float) -> float:
    return float((min_packets * offer.work).sum() / (SMALL_FLOW_SHARE * packet_rate))


def plan_schedule(
    offer: Offer,
    seconds: float,
    min_packets: int | Ints,
    packet_rate: float,
    is_steady: bool = False,
    most_bytes_per_rate: float = np.inf,
) -> Schedule:
    """Large flows get full packets. Small ones get `min_packets` small packets, down to one metered byte.

    A steady schedule is for links with queues: it is as even over any short time as over the whole.
    """
    seconds = max(seconds, shortest_window(offer, min_packets, packet_rate))
    bytes_per_unit, volume, counts = _share_budget(
        offer, min_packets, packet_rate * seconds, most_bytes_per_rate * seconds
    )
    random = np.random.default_rng(offer.seed)
    flow_of = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(flow_of)) - np.repeat(np.cumsum(counts) - counts, counts)
    # Packets sit near the middle of their slots, so a flow's count by any moment is its fluid share, rounded.
    # Flows are staggered a little, or all the small ones would fire at once.
    phase = 0.5 + (1.0 if is_steady else 0.4) * (flow_of * _GOLDEN_RATIO % 1 - 0.5)
    times = (place + phase) / counts[flow_of]
    metered = _even_parts(volume[flow_of], counts[flow_of], place)
    padding = np.rint(LABEL_BYTES * (MAX_LABELS - offer.labels) * counts).astype(np.int64)
    frame_bytes = HEADER_BYTES + metered + _even_parts(padding[flow_of], counts[flow_of], place)
    # Select groups hash the five-tuple, so each probe of a flow has another port.
    offset = np.where(np.broadcast_to(offer.keeps_port, len(counts))[flow_of], flow_of, place)
    ports = _FIRST_PORT + (random.integers(_PORTS) + offset) % _PORTS
    if offer.connections.any():
        times, ports = _in_connections(offer, flow_of, place, times, ports, random)
    return Schedule(seconds, bytes_per_unit, times, flow_of, metered, frame_bytes, ports).only(
        np.argsort(times, kind="stable")
    )


def _in_connections(
    offer: Offer, flow_of: Ints, place: Ints, times: Floats, ports: Ints, random: np.random.Generator
) -> tuple[Floats, Ints]:
    """The times and ports of probes, changed for the flows that are not probes."""
    arrivals, connections = offer.per_flow("arrivals"), offer.connections
    train = np.where(arrivals == "bursts", offer.per_flow("burst"), 1)[flow_of]
    # So many moments drawn evenly at random are a Poisson process, given its count.
    drawn = random.random(len(times))[np.arange(len(times)) - place % train]
    own = (np.cumsum(connections) - connections)[flow_of] + place // train % np.maximum(connections, 1)[
        flow_of
    ]
    # Ports in a row could hash more evenly than real ones.
    own_ports = _FIRST_PORT + random.permutation(_PORTS)[own % _PORTS]
    return np.where((arrivals == "even")[flow_of], times, drawn), np.where(
        connections[flow_of], own_ports, ports
    )


def replay_schedule(replay: Replay, offer: Offer, seconds: float) -> Schedule:
    """A capture's own order, spacing, ports and relative sizes, stretched or squeezed to `seconds`."""
    metered = np.maximum(replay.sizes * MAX_METERED_BYTES // replay.sizes.max(), 1)
    frame_bytes = (
        HEADER_BYTES
        + metered
        + np.rint(LABEL_BYTES * (MAX_LABELS - offer.labels)).astype(np.int64)[replay.flow_of]
    )
    ports = np.maximum(replay.source_ports, 1)
    return Schedule(
        seconds,
        metered.sum() / offer.rates.sum(),
        replay.times / replay.seconds,
        replay.flow_of,
        metered,
        frame_bytes,
        ports,
    )


def _share_budget(
    offer: Offer, min_packets: int | Ints, budget: float, most_scale: float
) -> tuple[float, Ints, Ints]:
    """The scale, and each flow's metered bytes and packets.

    Half of what the minimums leave raises the scale. The other half cuts split probes into smaller packets,
    because the error of hashing falls with the root of their number. Connections need the scale alone.
    """
    work, is_cut = offer.work, offer.is_split & (offer.connections == 0)

    def volume(scale: float) -> Ints:
        return np.maximum(np.rint(offer.rates * scale), offer.rates > 0).astype(np.int64)

    def counts(scale: float, fineness: float) -> Ints:
        needed = np.ceil(volume(scale) / MAX_METERED_BYTES * np.where(is_cut, fineness, 1))
        return np.minimum(np.maximum(needed.astype(np.int64), min_packets), volume(scale))

    def fits(scale: float) -> bool:
        return bool(counts(scale, 1) @ work <= for_scale)

    for_scale = budget if offer.connections.any() else (budget + (min_packets * work).sum()) / 2
    most = min(most_scale, budget * MAX_METERED_BYTES / float(offer.rates @ work))
    scale = most if fits(most) else _largest(fits, 0, most)
    fineness = _largest(lambda fineness: counts(scale, fineness) @ work <= budget, 1, _MAX_FINENESS)
    return scale, volume(scale), counts(scale, fineness)


def _largest(fits: Callable[[float], object], low: float, high: float) -> float:
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return low


def _even_parts(total: Ints, parts: Ints, place: Ints) -> Ints:
    return total * (place + 1) // parts - total * place // parts
