"""The hosts' datagram agents, and the packets that they are given and find."""

from collections.abc import Sequence
from ipaddress import IPv4Address

import numpy as np

from wanlab.common.arrays import Floats, Ints
from wanlab.emulation.frames import HELD_UNIT
from wanlab.emulation.hosts.agents import Listener, Sender
from wanlab.emulation.hosts.probe import STAMP, stamped_headers, template
from wanlab.emulation.hosts.schedule import Schedule
from wanlab.emulation.offer import Offer
from wanlab.emulation.switches.devices import Devices
from wanlab.topologies.addresses import HOSTS_PER_SITE
from wanlab.topologies.demands import SCATTERED, Flow


class Hosts:
    """They last as long as the network."""

    def __init__(self, devices: Devices, keeps_time: bool) -> None:
        self.devices, self.addresses = devices, devices.addresses
        self.sender, self.receiver = Sender(devices, keeps_time), Listener.on_hosts(devices, keeps_time)
        self._window = 0

    def load(self, offer: Offer, schedule: Schedule, seconds: float, sender: Sender | None = None) -> None:
        """Give the usual sender, or another, a new window's datagrams."""
        addresses, sender = self.addresses, sender or self.sender
        self._window += 1
        found = self.devices.ways(flow.pair for flow in offer.flows)
        ways = [found[flow.pair] for flow in offer.flows]
        templates = [
            template(way.source_mac, way.next_mac, way.source, way.target, addresses.dscp(flow.traffic_class))
            for flow, way in zip(offer.flows, ways, strict=True)
        ]
        hosts = np.array([flow.hosts for flow in offer.flows])[schedule.flow_of]
        scattered = (hosts == SCATTERED).all(axis=1)
        hosts[scattered] = 1 + np.random.default_rng(offer.seed).integers(
            HOSTS_PER_SITE, size=(scattered.sum(), 2)
        )
        hosts *= not addresses.is_flat
        headers = stamped_headers(
            templates, schedule.flow_of, schedule.frame_bytes, schedule.source_ports, hosts, self._window
        )
        listener_of = {host: place for place, host in enumerate(self.devices.hosts)}
        self._targets = np.array([listener_of[self.devices.host_of(f.target)] for f in offer.flows])[
            schedule.flow_of
        ]
        senders = np.array([sender.place_of[way.exit] for way in ways])[schedule.flow_of]
        sender.load(schedule.times * seconds, senders, schedule.flow_of, schedule.frame_bytes, headers)

    def ends(self, flows: Sequence[Flow]) -> list[tuple[int, int]]:
        """The addresses of each."""
        ways, own = self.devices.ways(flow.pair for flow in flows), not self.addresses.is_flat
        return [
            (
                int(IPv4Address(ways[flow.pair].source)) + own * flow.hosts[0],
                int(IPv4Address(ways[flow.pair].target)) + own * flow.hosts[1],
            )
            for flow in flows
        ]

    def arrivals(self) -> tuple[Ints, Floats, int, int]:
        """Since the last call: the datagrams that reached their own targets, and when; how many of earlier windows
        came; and how many the hosts dropped."""
        arrivals = self.receiver.arrivals()
        stamps = arrivals.data.reshape(-1).view(STAMP)
        ours = (stamps["window"] == self._window) & (stamps["sequence"] < len(self._targets))
        places, times = (
            stamps["sequence"][ours].astype(np.int64),
            (arrivals.time - HELD_UNIT * stamps["held"])[ours],
        )
        at_target = self._targets[places] == arrivals.socket[ours]
        return places[at_target], times[at_target], int((~ours).sum()), arrivals.dropped
