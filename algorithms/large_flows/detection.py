"""Finds the large flows in a stream of packets, in fixed memory.

Space-Saving (Metwally, Agrawal and El Abbadi, ICDT 2005) keeps a few counters. A new flow takes over the
smallest, so a count is never too low, and too high by at most the total divided by the number of counters.
"""

from collections import Counter, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from wanlab.topologies.addresses import SITE_BITS
from wanlab.topologies.readers.packets import Packets

Key: TypeAlias = Literal["destination", "source-destination", "source-prefix", "five-tuple"]
IPV6_LONGER = 32


@dataclass(frozen=True)
class DetectorSettings:
    key: Key = "source-destination"
    prefix_length: int = 4
    """Bits of the source address beyond its site's."""
    interval: float = 4.0
    window: float = 2.0
    counters: int = 1000

    @property
    def source_bits(self) -> int:
        """How many bits of the source address beyond its site's tell flows apart."""
        return {"destination": 0, "source-prefix": self.prefix_length}.get(self.key, SITE_BITS)


class FlowId(NamedTuple):
    """Fields that the key leaves out are zero."""

    source: int
    target: int
    protocol: int
    source_port: int
    target_port: int
    is_ipv6: bool = False


class SpaceSaving:
    def __init__(self, counters: int) -> None:
        self.counts: dict[Any, int] = {}
        self.errors: dict[Any, int] = {}
        """By how much each count may be too high."""
        self.total = 0
        self._counters = counters

    def add(self, sizes: Mapping[Any, int]) -> None:
        """A batch at once: every newcomer inherits the smallest count, and the largest counts are kept."""
        counts, errors = self.counts, self.errors
        inherited = min(counts.values()) if len(counts) == self._counters else 0
        self.total += sum(sizes.values())
        counts.update({flow: counts.get(flow, inherited) + size for flow, size in sizes.items()})
        kept = (
            sorted(counts, key=counts.__getitem__)[-self._counters :]
            if len(counts) > self._counters
            else counts
        )
        self.counts = {flow: counts[flow] for flow in kept}
        self.errors = {flow: errors.get(flow, inherited) for flow in kept}

    def add_packets(self, packets: Packets, key: Key, prefix_length: int = 32) -> None:
        """An IPv6 prefix is 32 bits longer, so that /16 stands for /48."""
        of_ipv6: Mapping[Any, int] = {}
        if packets["is_ipv6"].any():
            of_ipv6, packets = (
                _ipv6_sizes(packets[packets["is_ipv6"]], key, prefix_length),
                packets[~packets["is_ipv6"]],
            )
        addresses = packets["target"].astype(np.uint64)
        if key != "destination":
            hidden = 32 - prefix_length if key == "source-prefix" else 0
            addresses |= packets["source"].astype(np.uint64) >> hidden << hidden << 32
        ports = np.zeros(len(packets), dtype=np.uint64)
        if key == "five-tuple":
            for field in ("protocol", "source_port", "target_port"):
                ports = ports << 16 | packets[field]
        order = np.lexsort((ports, addresses))
        addresses, ports = addresses[order], ports[order]
        first = np.flatnonzero(
            np.r_[len(order) > 0, (addresses[1:] != addresses[:-1]) | (ports[1:] != ports[:-1])]
        )
        sizes = np.add.reduceat(packets["size"][order].astype(np.int64), first) if len(first) else first
        found = zip(addresses[first].tolist(), ports[first].tolist(), sizes.tolist(), strict=True)
        self.add({**{high << 48 | low: size for high, low, size in found}, **of_ipv6})

    def certain(self) -> Counter[FlowId]:
        """What each flow from `add_packets` is sure to have sent."""
        return Counter({_unpacked(flow): count - self.errors[flow] for flow, count in self.counts.items()})


_PANES = 8


class SlidingDetector:
    """The window slides by whole panes, each with a summary of its own. Their error bounds add up."""

    def __init__(self, key: Key, prefix_length: int, counters: int, window: float) -> None:
        self._key: Key = key
        self._prefix_length, self._counters, self._pane_seconds = prefix_length, counters, window / _PANES
        self._panes: deque[tuple[int, SpaceSaving]] = deque(maxlen=_PANES + 1)

    def add(self, packets: Packets) -> None:
        numbers = (packets["time"] // self._pane_seconds).astype(np.int64)
        for number in np.unique(numbers).tolist():
            if not self._panes or number > self._panes[-1][0]:
                self._panes.append((number, SpaceSaving(self._counters)))
            self._panes[-1][1].add_packets(packets[numbers == number], self._key, self._prefix_length)

    def _rates(self, now: float) -> tuple[dict[int, float], float]:
        current = int(now / self._pane_seconds + 1e-9)
        panes = [pane for number, pane in self._panes if current - _PANES <= number < current]
        seconds, sizes = max(1, min(current, _PANES)) * self._pane_seconds, Counter[int]()
        for pane in panes:
            sizes.update({flow: count - pane.errors[flow] for flow, count in pane.counts.items()})
        total = sum(pane.total for pane in panes)
        return {flow: size / seconds for flow, size in sizes.items()}, total / seconds


def rates_by_link(
    detectors: Sequence[SlidingDetector], now: float
) -> list[tuple[dict[FlowId, float], float]]:
    """Bytes a second for each flow and in all, over the last window of finished panes.

    A flow that stands out on one link is given on all, or one that has just moved would lose its part on the other.
    """
    by_link = [each._rates(now) for each in detectors]
    sure = {
        flow
        for each, (rates, total) in zip(detectors, by_link, strict=True)
        for flow, rate in rates.items()
        if rate >= total / each._counters
    }
    return [
        ({_unpacked(f): rate for f, rate in rates.items() if f in sure}, total) for rates, total in by_link
    ]


def _ipv6_sizes(packets: Packets, key: Key, prefix_length: int) -> Counter[FlowId]:
    hidden = {"destination": 128, "source-prefix": 128 - IPV6_LONGER - prefix_length}.get(key, 0)
    addresses, sizes = packets["ipv6_addresses"].astype(">u4").tobytes(), Counter[FlowId]()
    for place, (size, *rest) in enumerate(
        packets[["size", "protocol", "source_port", "target_port"]].tolist()
    ):
        source, target = divmod(int.from_bytes(addresses[32 * place : 32 * place + 32]), 2**128)
        protocol, source_port, target_port = rest if key == "five-tuple" else (0, 0, 0)
        sizes[FlowId(source >> hidden << hidden, target, protocol, source_port, target_port, True)] += size
    return sizes


def _unpacked(flow: int | FlowId) -> FlowId:
    if isinstance(flow, FlowId):
        return flow
    return FlowId(
        flow >> 80, flow >> 48 & 0xFFFFFFFF, flow >> 32 & 0xFFFF, flow >> 16 & 0xFFFF, flow & 0xFFFF
    )
