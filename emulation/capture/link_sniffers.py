"""A sniffer on every link, for as long as live traffic flows."""

from collections.abc import Iterator

import numpy as np

from wanlab.emulation.frames import ETHERNET_BYTES, FREE_BYTES
from wanlab.emulation.hosts.agents import Listener
from wanlab.emulation.measuring.live import LiveTraffic
from wanlab.topologies.addresses import ALL_SITES
from wanlab.topologies.readers.packets import Packets, decode


class LinkSniffers:
    def __init__(self, traffic: LiveTraffic) -> None:
        self._traffic, self.bytes_per_rate = traffic, traffic.bytes_per_rate
        self._listener = Listener.on_links(traffic.data_plane.devices)
        self._missed = 0

    def read(self) -> Iterator[tuple[int, Packets]]:
        """Sizes are what links meter."""
        arrivals = self._listener.arrivals()
        self._missed += arrivals.dropped
        packets = decode(self._traffic.time_of(arrivals.time), arrivals.data)
        packets["size"] = np.maximum(packets["size"].astype(np.int64) + ETHERNET_BYTES - FREE_BYTES, 0)
        ours = packets["target"] & int(ALL_SITES.netmask) == int(ALL_SITES.network_address)
        ours &= ~packets["is_ipv6"]
        for link in np.unique(arrivals.socket).tolist():
            yield link, packets[ours & (arrivals.socket == link)]

    def stop(self) -> int:
        self._listener.stop()
        return self._missed
