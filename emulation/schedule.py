"""Scales an offer to what the machine can forward, and times every packet of it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wanlab.common.arrays import Floats, Ints
from wanlab.emulation.packets import HEADER_BYTES, LABEL_BYTES, MAX_LABELS, MAX_METERED_BYTES
from wanlab.emulation.traffic import Offer
from wanlab.topologies.replay import Replay

_FIRST_PORT, _PORTS = 1024, 65536 - 1024
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_MAX_FINENESS = 20.0
_SMALL_FLOW_SHARE = 0.75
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


def plan_schedule(offer: Offer, seconds: float, min_packets: int, packet_rate: float) -> Schedule:
    """Large flows get full packets. Small ones get `min_packets` small packets, down to one metered byte."""
    work = (offer.hops + 1) * (offer.rates > 0)
    seconds = max(seconds, min_packets * work.sum() / (_SMALL_FLOW_SHARE * packet_rate))
    bytes_per_unit, volume, counts = _share_budget(offer, work, min_packets, packet_rate * seconds)

    flow_of = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(flow_of)) - np.repeat(np.cumsum(counts) - counts, counts)
    # Packets sit near the middle of their slots, so a flow's count by any moment is its fluid share, rounded.
    # Flows are staggered a little, or all the small ones would fire at once.
    phase = 0.3 + 0.4 * (flow_of * _GOLDEN_RATIO % 1)
    times = (place + phase) / counts[flow_of]
    metered = _even_parts(volume[flow_of], counts[flow_of], place)
    padding = np.rint(LABEL_BYTES * (MAX_LABELS - offer.labels) * counts).astype(np.int64)
    frame_bytes = HEADER_BYTES + metered + _even_parts(padding[flow_of], counts[flow_of], place)
    # Select groups hash the five-tuple, so each packet of a flow has another port.
    offset = np.where(np.broadcast_to(offer.keeps_port, len(counts))[flow_of], flow_of, place)
    ports = _FIRST_PORT + (np.random.default_rng(offer.seed).integers(_PORTS) + offset) % _PORTS
    order = np.argsort(times, kind="stable")
    return Schedule(
        seconds,
        bytes_per_unit,
        times[order],
        flow_of[order],
        metered[order],
        frame_bytes[order],
        ports[order],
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


def _share_budget(offer: Offer, work: Floats, min_packets: int, budget: float) -> tuple[float, Ints, Ints]:
    """The scale, and each flow's metered bytes and packets.

    Half of what the minimums leave raises the scale. The other half cuts split flows into smaller packets,
    because the error of hashing falls with the root of their number.
    """

    def volume(scale: float) -> Ints:
        return np.ceil(offer.rates * scale).astype(np.int64)

    def counts(scale: float, fineness: float) -> Ints:
        needed = np.ceil(volume(scale) / MAX_METERED_BYTES * np.where(offer.is_split, fineness, 1))
        return np.minimum(np.maximum(needed.astype(np.int64), min_packets), volume(scale))

    half = (budget + min_packets * work.sum()) / 2
    most = budget * MAX_METERED_BYTES / float(offer.rates @ work)
    scale = _largest(lambda scale: counts(scale, 1) @ work <= half, 0, most)
    fineness = _largest(lambda fineness: counts(scale, fineness) @ work <= budget, 1, _MAX_FINENESS)
    return scale, volume(scale), counts(scale, fineness)


def _largest(fits: Callable[[float], object], low: float, high: float) -> float:
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return low


def _even_parts(total: Ints, parts: Ints, place: Ints) -> Ints:
    return total * (place + 1) // parts - total * place // parts
