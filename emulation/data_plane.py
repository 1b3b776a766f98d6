"""Switches, links and traffic, and how a measurement is made on them. Everything here runs inside a sandbox."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wanlab.common.arrays import Floats, Ints
from wanlab.emulation import packets
from wanlab.emulation.agents import Arrivals, Listener, Sender
from wanlab.emulation.devices import Devices
from wanlab.emulation.schedule import Schedule, plan_schedule
from wanlab.emulation.shaping import Shaper
from wanlab.emulation.switch_daemon import SwitchDaemon
from wanlab.emulation.traffic import Measurement, Offer, Pace
from wanlab.emulation.window import GRACE, WindowRecord, next_seconds
from wanlab.topologies.addresses import HOSTS_PER_SITE, AddressPlan
from wanlab.topologies.demands import SCATTERED
from wanlab.topologies.network import Arc

HEADROOM = 0.4
"""The share of the measured forwarding rate that is used."""
MAX_PACKET_RATE = 120_000.0
"""More gains no accuracy, and a fixed rate sends the same packets on every machine that reaches it."""


class DataPlane:
    def __init__(self, plan: AddressPlan, outside_faults: Callable[[], list[str]]) -> None:
        """Lays the network out. The controller can be started after this, and `start` called after that.

        `outside_faults` says what has gone wrong beyond the data plane since it was last asked.
        """
        self.plan, self.outside_faults = plan, outside_faults
        self.daemon = SwitchDaemon()
        self.devices = Devices(plan)
        self.sender, self.receiver = Sender(self.devices), Listener.on_hosts(self.devices)
        self.window = 0
        self._failed: frozenset[Arc] = frozenset()
        self._packet_rate = 0.0

    def start(self, send_first_packet: Callable[[], None]) -> None:
        self.devices.start()
        send_first_packet()
        self.daemon.enlarge_buffers()
        interfaces = [self.devices.interface(arc) for arc in self.plan.ports]
        self.shaper = Shaper(interfaces, self.daemon.send_buffer_bytes())

    def fail(self, failed: frozenset[Arc]) -> frozenset[Arc]:
        """Make just these directions fail. Returns those whose ports went down; the others drop silently."""
        self._failed = failed
        return self.devices.cut(failed)

    def forwarding_rate(self, offer: Offer) -> float:
        """Packets a second through all switches, from a burst of the offer with no shaping."""
        schedule = plan_schedule(offer, 1.0, 1, 40_000)
        rates = []
        for _ in range(2):  # the first burst also pays for filling the datapath's cache
            self.load(offer, schedule, 0.0)
            before, start = self.devices.port_counters()[0], time.monotonic()
            self.sender.begin(start)
            self.sender.departures()
            self.daemon.wait_until_idle()
            rates.append((self.devices.port_counters()[0] - before) / (time.monotonic() - start))
            self.receiver.arrivals()
        return max(rates)

    def packet_rate(self, offer: Offer, pace: Pace) -> float:
        """The budget: as given, or measured once."""
        if not (pace.packet_rate or self._packet_rate):
            self._packet_rate = min(HEADROOM * self.forwarding_rate(offer), MAX_PACKET_RATE)
        return pace.packet_rate or self._packet_rate

    def measure(self, offer: Offer, pace: Pace) -> Measurement:
        """A window that the emulator disturbed is repeated with the same packets at half the speed."""
        if not offer.rates.any():
            nothing = np.zeros(len(offer.flows), dtype=np.int64)
            return Measurement(nothing, nothing, np.zeros(len(self.plan.network.links)), 0.0, 0.0, ())
        schedule = plan_schedule(offer, pace.seconds, pace.min_packets, self.packet_rate(offer, pace))
        seconds, needed = schedule.seconds, []
        for _ in range(1 + pace.retries):
            record = self._run_window(offer, schedule, seconds)
            needed.append(record.shortest_seconds())
            found = record.measurement(len(offer.flows))
            if not (disturbances := (*self.outside_faults(), *found.disturbances)):
                break
            seconds = next_seconds(seconds, needed)
        return replace(found, attempts=len(needed), disturbances=disturbances)

    def load(self, offer: Offer, schedule: Schedule, seconds: float) -> None:
        """Give the sender a new window's packets."""
        plan = self.plan
        self.window += 1
        sites = {node: str(site.network_address) for node, site in plan.sites.items()}
        templates = [
            packets.template(
                plan.host_mac(flow.source),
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
        headers = packets.stamped_headers(
            templates, schedule.flow_of, schedule.frame_bytes, schedule.source_ports, hosts, self.window
        )
        senders = self._hosts(offer, 0)[schedule.flow_of]
        self.sender.load(schedule.times * seconds, senders, schedule.flow_of, schedule.frame_bytes, headers)

    def _hosts(self, offer: Offer, end: int) -> Ints:
        return np.array([self.plan.network.node_index[flow.pair[end]] for flow in offer.flows])

    def own_drops(self) -> int:
        return self.daemon.dropped_packets() + self.devices.port_counters()[1]

    def _run_window(self, offer: Offer, schedule: Schedule, seconds: float) -> WindowRecord:
        network = self.plan.network
        interfaces = [self.devices.interface(link.arc) for link in network.links]
        working = np.array([link.arc not in self._failed for link in network.links])
        quota = network.capacities * working * schedule.bytes_per_unit
        self.outside_faults()
        self.daemon.forget_cached_flows()
        self.load(offer, schedule, seconds)
        drops_before = self.own_drops()

        head_start = self.shaper.open(self.devices.by_interface(quota / seconds), seconds)
        start, wall_start = time.monotonic(), time.time()
        self.sender.begin(start)
        time.sleep(seconds / 2)
        self.shaper.verify()
        time.sleep(max(0.0, start + 0.95 * seconds - time.monotonic()))
        buffer_use = self.daemon.send_buffer_use()
        carried, closed_at = self.shaper.close(at=start + seconds * (1 + GRACE))
        departures = self.sender.departures()
        self.daemon.wait_until_idle()
        arrivals = self.receiver.arrivals()
        arrived_at, stale = self.arrival_times(offer, schedule, arrivals)

        return WindowRecord(
            schedule=schedule,
            seconds=seconds,
            sent=departures.sent,
            arrived_at=arrived_at - wall_start,
            quota=quota,
            carried=np.array([carried[each] for each in interfaces], dtype=float),
            head_start=head_start,
            closed_at=closed_at - start,
            sender_lag=float(departures.lag.max()),
            own_drops=self.own_drops() - drops_before + arrivals.dropped,
            stale_packets=stale,
            send_buffer_use=buffer_use,
            clock_jump=abs(time.time() - wall_start - (time.monotonic() - start)),
        )

    def arrival_times(self, offer: Offer, schedule: Schedule, arrivals: Arrivals) -> tuple[Floats, int]:
        """Per packet, when it reached its own target, or infinity; and how many came from earlier windows."""
        stamps = arrivals.data.reshape(-1).view(packets.STAMP)
        ours = (stamps["window"] == self.window) & (stamps["sequence"] < len(schedule.flow_of))
        sequence, times = stamps["sequence"][ours].astype(np.int64), arrivals.time[ours]
        at_target = self._hosts(offer, 1)[schedule.flow_of[sequence]] == arrivals.socket[ours]
        arrived_at = np.full(len(schedule.flow_of), np.inf)
        np.minimum.at(arrived_at, sequence[at_target], times[at_target])
        return arrived_at, int((~ours).sum())
