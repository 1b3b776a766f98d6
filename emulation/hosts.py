"""What the hosts send and receive: a schedule's datagrams and TCP writes, and the fate of each."""

import time
from ipaddress import IPv4Address

import numpy as np

from wanlab.common.arrays import Floats, Ints
from wanlab.emulation import packets
from wanlab.emulation.agents import Listener, Sender
from wanlab.emulation.devices import Devices
from wanlab.emulation.fates import Fates
from wanlab.emulation.packets import FiveTuple
from wanlab.emulation.schedule import Schedule
from wanlab.emulation.tcp import Endpoints, TcpHosts, Writes
from wanlab.emulation.traffic import Offer
from wanlab.topologies.addresses import GATEWAY_MAC, HOSTS_PER_SITE
from wanlab.topologies.demands import SCATTERED


class Hosts:
    """Their datagram agents, which last as long as the network."""

    def __init__(self, devices: Devices) -> None:
        self.devices, self.plan = devices, devices.plan
        self.sender, self.receiver = Sender(devices), Listener.on_hosts(devices)
        self._window = 0

    def load(self, offer: Offer, schedule: Schedule, seconds: float, sender: Sender | None = None) -> None:
        """Give the usual sender, or another, a new window's datagrams."""
        plan, sender = self.plan, sender or self.sender
        self._window += 1
        sites = {node: str(site.network_address) for node, site in plan.sites.items()}
        templates = [
            packets.template(
                plan.host_mac(flow.source),
                plan.host_mac(flow.target) if plan.is_flat else GATEWAY_MAC,
                sites[flow.source],
                sites[flow.target],
                plan.dscp(flow.traffic_class),
            )
            for flow in offer.flows
        ]
        hosts = np.array([flow.hosts for flow in offer.flows])[schedule.flow_of]
        scattered = (hosts == SCATTERED).all(axis=1)
        hosts[scattered] = 1 + np.random.default_rng(offer.seed).integers(
            HOSTS_PER_SITE, size=(scattered.sum(), 2)
        )
        hosts *= not plan.is_flat
        headers = packets.stamped_headers(
            templates, schedule.flow_of, schedule.frame_bytes, schedule.source_ports, hosts, self._window
        )
        senders = self._ends(offer, 0)[schedule.flow_of]
        sender.admit(np.ones(len(offer.flows)))
        sender.load(schedule.times * seconds, senders, schedule.flow_of, schedule.frame_bytes, headers)

    def arrival_times(self, offer: Offer, schedule: Schedule) -> tuple[Floats, int, int]:
        """Per datagram, when it reached its own target, or infinity; those of earlier windows; and those dropped."""
        arrivals = self.receiver.arrivals()
        stamps = arrivals.data.reshape(-1).view(packets.STAMP)
        ours = (stamps["window"] == self._window) & (stamps["sequence"] < len(schedule.flow_of))
        sequence, times = stamps["sequence"][ours].astype(np.int64), arrivals.time[ours]
        at_target = self._ends(offer, 1)[schedule.flow_of[sequence]] == arrivals.socket[ours]
        arrived_at = np.full(len(schedule.flow_of), np.inf)
        np.minimum.at(arrived_at, sequence[at_target], times[at_target])
        return arrived_at, int((~ours).sum()), arrivals.dropped

    def _ends(self, offer: Offer, end: int) -> Ints:
        return np.array([self.plan.network.node_index[flow.pair[end]] for flow in offer.flows])


class Transmission:
    """One schedule, sent once. Call `connect`, `load`, `begin`, `wait` and `fates` in that order."""

    def __init__(self, hosts: Hosts, offer: Offer, schedule: Schedule, seconds: float) -> None:
        self._hosts, self._offer, self._schedule, self._seconds = hosts, offer, schedule, seconds
        self._is_write = offer.is_tcp[schedule.flow_of]
        self._datagrams = schedule.only(~self._is_write)
        keys = schedule.five_tuple_keys()
        connected = np.flatnonzero(offer.connections[schedule.flow_of])
        _, first, self._connection_of = np.unique(keys[connected], return_index=True, return_inverse=True)
        self._openers = connected[first]
        """The first packet of each connection."""
        self.connection_flow: Ints = schedule.flow_of[self._openers]
        self.connection_bytes = np.bincount(self._connection_of, schedule.metered_bytes[connected])
        self._is_of_tcp, self._connected = self._is_write[self._openers], connected
        self._tcp: TcpHosts | None = None
        self.unconnected = 0

    def close(self) -> None:
        """TCP's connections are reset."""
        if self._tcp:
            self._tcp.stop()
        self._tcp = None

    def five_tuples(self) -> list[FiveTuple]:
        """Of the connections."""
        return [
            FiveTuple(int(source), int(target), port, packets.TCP_PORT if is_tcp else packets.PROBE_PORT)
            for (source, target, port), is_tcp in zip(self._addresses(), self._is_of_tcp, strict=True)
        ]

    def connect(self, seconds: float) -> None:
        """Every connection sends its first packet: a datagram, or TCP's handshake, which may take `seconds`."""
        hosts, offer, schedule = self._hosts, self._offer, self._schedule
        if len(openers := self._openers[~self._is_of_tcp]):
            hosts.load(offer, schedule.only(openers), 0.0)
            hosts.sender.begin(time.monotonic())
            hosts.sender.departures()
        if not self._is_of_tcp.any():
            return
        ends = [
            Endpoints(
                *flow.pair,
                str(source),
                str(target),
                port,
                hosts.plan.dscp(flow.traffic_class),
                offer.traffic_of(flow).congestion,
            )
            for flow, (source, target, port), is_tcp in zip(
                map(offer.flows.__getitem__, self.connection_flow),
                self._addresses(),
                self._is_of_tcp,
                strict=True,
            )
            if is_tcp
        ]
        own = schedule.only(self._is_write)
        connection_of = (np.cumsum(self._is_of_tcp) - 1)[self._connection_of[self._is_write[self._connected]]]
        writes = Writes(own.times * self._seconds, connection_of, own.flow_of, own.metered_bytes)
        self._tcp = TcpHosts(hosts.devices, ends, writes, hosts.sender.admitted)
        self.unconnected = int((~self._tcp.connect(seconds)).sum())

    def load(self) -> None:
        self._hosts.receiver.arrivals()
        self._hosts.load(self._offer, self._datagrams, self._seconds)

    def begin(self, measured: tuple[float, float] = (0.0, 0.0), lingering: float = 0.0) -> None:
        """TCP counts its retransmissions in the time `measured`, and goes on for `lingering` after the last write."""
        self.start, self.wall_start = time.monotonic(), time.time()
        self._hosts.sender.begin(self.start)
        if self._tcp:
            self._tcp.begin(self.start, measured, self._seconds + lingering)

    def sleep_until(self, moment: float) -> None:
        time.sleep(max(0.0, self.start + moment - time.monotonic()))

    def wait(self) -> None:
        """Until all is sent."""
        self._departures = self._hosts.sender.departures()
        self._transfers = self._tcp.transfers() if self._tcp else None
        self.close()

    def fates(self) -> Fates:
        """Call once the network is empty."""
        is_write, datagrams, count = self._is_write, self._departures, len(self._is_write)
        sent, lag, arrived_at = np.zeros(count, dtype=bool), np.zeros(count), np.zeros(count)
        arrivals, stale, dropped = self._hosts.arrival_times(self._offer, self._datagrams)
        sent[~is_write], lag[~is_write] = datagrams.sent, datagrams.lag
        arrived_at[~is_write] = arrivals - self.wall_start
        stalls, retransmits = datagrams.pauses, np.zeros(len(self._offer.flows), dtype=np.int64)
        if writes := self._transfers:
            sent[is_write], lag[is_write] = writes.departures.sent, writes.departures.lag
            arrived_at[is_write] = writes.arrived_at
            stalls = max(stalls, writes.departures.pauses, key=lambda pauses: float(pauses @ pauses))
            np.add.at(retransmits, self.connection_flow[self._is_of_tcp], writes.retransmits)
        return Fates(
            sent=sent,
            lag=lag,
            left_at=self._schedule.times * self._seconds + lag,
            arrived_at=arrived_at,
            sender_stalls=stalls,
            retransmits=retransmits,
            own_drops=dropped + datagrams.refused,
            stale_packets=stale,
            clock_jump=abs(time.time() - self.wall_start - (time.monotonic() - self.start)),
        )

    def _addresses(self) -> list[tuple[IPv4Address, IPv4Address, int]]:
        address, flows = (
            self._hosts.plan.host_address,
            map(self._offer.flows.__getitem__, self.connection_flow),
        )
        return [
            (address(flow.source, flow.hosts[0]), address(flow.target, flow.hosts[1]), port)
            for flow, port in zip(flows, self._schedule.source_ports[self._openers].tolist(), strict=True)
        ]
