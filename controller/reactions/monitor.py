"""A detector behind the sniffers on each link of the WAN. It is told nothing by the sender."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from wanlab.algorithms.large_flows.detection import (
    DetectorSettings,
    FlowId,
    Key,
    SlidingDetector,
    rates_by_link,
)
from wanlab.algorithms.large_flows.server import LargeFlow
from wanlab.algorithms.routing import Within
from wanlab.common.arrays import Floats
from wanlab.controller.reactions.interface import Sniffers
from wanlab.topologies.addresses import SITE_BITS, Addressing
from wanlab.topologies.network import Arc
from wanlab.topologies.opened import wan_of
from wanlab.topologies.readers.packets import Packets


class Monitor:
    def __init__(self, sniffers: Sniffers, addresses: Addressing, settings: DetectorSettings) -> None:
        self._sniffers, self._addresses, self._links = sniffers, addresses, wan_of(addresses.network).links
        # The source's site is kept under every key, since a flow is rerouted from where it enters.
        key: Key = "source-prefix" if settings.key == "destination" else settings.key
        self._source_bits = settings.source_bits
        self._detectors = [
            SlidingDetector(key, 32 - SITE_BITS + self._source_bits, settings.counters, settings.window)
            for _ in self._links
        ]

    def read(self) -> Iterator[tuple[int, Packets]]:
        """Count what has passed since the last call, and give it by link."""
        for link, packets in self._sniffers.read():
            self._detectors[link].add(packets)
            yield link, packets

    def large_flows(self, now: float, threshold: float) -> tuple[list[LargeFlow], Floats]:
        """Largest first, each sized on the links by which it leaves its source; and the rest of each link's load."""
        by_link, per_rate = rates_by_link(self._detectors, now), self._sniffers.bytes_per_rate
        sizes: Counter[FlowId] = Counter()
        for link, (flows, _) in zip(self._links, by_link, strict=True):
            for flow, size in flows.items():
                if self._addresses.place_of(flow.source)[0] == link.source:
                    sizes[flow] += size  # type: ignore[assignment]
        large = {flow: size / per_rate for flow, size in sizes.most_common() if size / per_rate >= threshold}
        background = np.array([total - sum(flows.get(flow, 0) for flow in large) for flows, total in by_link])
        return [self._described(flow, size) for flow, size in large.items()], background / per_rate

    def first_seen(self, packets: Packets, pair: Arc, within: Within) -> float | None:
        fits = np.ones(len(packets), dtype=bool)
        for end, node, hosts in zip(
            ("source", "target"), pair, (within.sources, within.targets), strict=True
        ):
            first = int(self._addresses.host_address(node, hosts.start))
            fits &= (first <= packets[end]) & (packets[end] < first + len(hosts))
        return float(packets["time"][fits].min()) if fits.any() else None

    def _described(self, flow: FlowId, size: float) -> LargeFlow:
        (source, first), (target, host) = map(self._addresses.place_of, (flow.source, flow.target))
        ports = (flow.source_port, flow.target_port, flow.protocol) if flow.protocol else None
        within = Within.around((first, host), self._source_bits)._replace(ports=ports)
        return LargeFlow((source, target), within, size)
