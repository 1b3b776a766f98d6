"""A sniffer on every link of the WAN, for as long as live traffic flows."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from wanlab.emulation.frames import ETHERNET_BYTES, FREE_BYTES, LABEL_BYTES
from wanlab.emulation.hosts.agents import Listener
from wanlab.emulation.measuring.timeline_traffic import LiveTraffic
from wanlab.topologies.addresses import ALL_SITES
from wanlab.topologies.opened import OpenedNetwork
from wanlab.topologies.readers.packets import Packets, decode


class LinkSniffers:
    def __init__(self, traffic: LiveTraffic) -> None:
        self._traffic, self.bytes_per_rate = traffic, traffic.bytes_per_rate
        network = traffic.data_plane.addresses.network
        whole = network.wan_links if isinstance(network, OpenedNetwork) else np.arange(len(network.links))
        self._link_of = np.repeat(whole[whole >= 0], 2)
        """Per socket. The links of a trunk count as one."""
        self._listener = Listener.on_links(
            traffic.data_plane.devices, compress(network.link_index, whole >= 0)
        )
        self._missed = 0

    def read(self) -> Iterator[tuple[int, Packets]]:
        """Sizes are what links meter."""
        arrivals = self._listener.arrivals()
        self._missed += arrivals.dropped
        packets = decode(self._traffic.time_of(arrivals.time), arrivals.data)
        is_bottom = arrivals.data[:, ETHERNET_BYTES + 2 :: LABEL_BYTES] & 1
        labels = (1 + is_bottom.argmax(axis=1)) * (arrivals.socket % 2)
        packets["size"] = np.maximum(packets["size"] + LABEL_BYTES * labels + ETHERNET_BYTES - FREE_BYTES, 0)
        ours = packets["target"] & int(ALL_SITES.netmask) == int(ALL_SITES.network_address)
        ours &= ~packets["is_ipv6"]
        links = self._link_of[arrivals.socket]
        for link in np.unique(links).tolist():
            yield link, packets[ours & (links == link)]

    def stop(self) -> int:
        self._listener.stop()
        return self._missed
