"""Every packet of an offer: its time, size and port. They follow from the packing and the seed alone."""

import zlib
from dataclasses import dataclass

import numpy as np

from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.emulation.frames import HEADER_BYTES, LABEL_BYTES, MAX_LABELS, MAX_METERED_BYTES
from wanlab.emulation.hosts.packing import Packing
from wanlab.emulation.offer import Offer
from wanlab.topologies.replay import Replay

_FIRST_PORT, _PORTS = 1024, 65536 - 1024
_GOLDEN_RATIO = (1 + 5**0.5) / 2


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

    def checksum(self) -> int:
        columns = ((self.times * 2**32).astype(np.int64), self.flow_of, self.frame_bytes, self.source_ports)
        return zlib.crc32(np.array(columns, dtype="<i8").tobytes())

    def only(self, chosen: Flags | Ints) -> "Schedule":
        columns = (self.times, self.flow_of, self.metered_bytes, self.frame_bytes, self.source_ports)
        return Schedule(self.seconds, self.bytes_per_unit, *(each[chosen] for each in columns))  # type: ignore[arg-type]


def make_schedule(offer: Offer, packing: Packing, is_steady: bool = False) -> Schedule:
    """A steady schedule is for links with queues: it is as even over any short time as over the whole."""
    seconds, bytes_per_unit, volume, counts = packing
    for_ports, for_times = np.random.default_rng(offer.seed).spawn(2)  # or ports would change with the counts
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
    ports = _FIRST_PORT + (for_ports.integers(_PORTS) + offset) % _PORTS
    if offer.connections.any():
        times, ports = _in_connections(offer, flow_of, place, times, ports, for_ports, for_times)
    return Schedule(seconds, bytes_per_unit, times, flow_of, metered, frame_bytes, ports).only(
        np.argsort(times, kind="stable")
    )


def _in_connections(
    offer: Offer,
    flow_of: Ints,
    place: Ints,
    times: Floats,
    ports: Ints,
    for_ports: np.random.Generator,
    for_times: np.random.Generator,
) -> tuple[Floats, Ints]:
    """The times and ports of probes, changed for the flows that are not probes."""
    arrivals, connections = offer.per_flow("arrivals"), offer.connections
    train = np.where(arrivals == "bursts", offer.per_flow("burst"), 1)[flow_of]
    # So many moments drawn evenly at random are a Poisson process, given its count.
    drawn = for_times.random(len(times))[np.arange(len(times)) - place % train]
    own = (np.cumsum(connections) - connections)[flow_of] + place // train % np.maximum(connections, 1)[
        flow_of
    ]
    # Ports in a row could hash more evenly than real ones.
    own_ports = _FIRST_PORT + for_ports.permutation(_PORTS)[own % _PORTS]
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


def _even_parts(total: Ints, parts: Ints, place: Ints) -> Ints:
    return total * (place + 1) // parts - total * place // parts
