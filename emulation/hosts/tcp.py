"""TCP as a transport: a schedule's packets are the application's writes, and what counts is its goodput."""

from ipaddress import IPv4Address

import numpy as np

from wanlab.common.arrays import Floats, Ints
from wanlab.emulation.frames import TCP_PORT
from wanlab.emulation.hosts.fates import Fates
from wanlab.emulation.hosts.tcp_agent import Endpoints, TcpHosts, Writes
from wanlab.emulation.hosts.tcp_settings import set_up_tcp
from wanlab.emulation.hosts.transport import Start, Transport
from wanlab.emulation.traffic import Tcp


class TcpConnections(Transport):
    target_port = TCP_PORT
    _agent: TcpHosts | None = None

    def connect(self, seconds: float, stretch: float) -> int:
        hosts, offer, schedule = self._hosts, self._offer, self._schedule
        flows = [offer.flows[flow] for flow in self.openers.flow_of]
        ends = [
            Endpoints(
                hosts.devices.host_of(flow.source),
                hosts.devices.host_of(flow.target),
                str(IPv4Address(own.source)),
                str(IPv4Address(own.target)),
                own.source_port,
                hosts.addresses.dscp(flow.traffic_class),
                offer.traffic_of(flow).congestion,
            )
            for flow, own in zip(flows, self.five_tuples(), strict=True)
        ]
        writes = Writes(
            schedule.times * self._seconds, self._connection_of, schedule.flow_of, schedule.metered_bytes
        )
        self._ends = {hosts.devices.host_of(node) for flow in flows for node in flow.pair}
        set_up_tcp(hosts.devices, self._ends, stretch)
        self._agent = TcpHosts(hosts.devices, ends, writes, hosts.sender.admitted)
        return int((~self._agent.connect(seconds)).sum())

    def begin(self, start: Start, measured: tuple[float, float], end: float) -> None:
        assert self._agent
        self._agent.begin(start.monotonic, measured, end)

    def wait(self) -> None:
        assert self._agent
        self._transfers = self._agent.transfers()
        self.close()

    def fates(self, random_drops: Ints) -> Fates:
        found, flows = self._transfers, len(self._offer.flows)
        retransmits = np.bincount(self.openers.flow_of, found.retransmits, flows)
        return Fates(
            self._schedule,
            self._seconds,
            sent=found.departures.sent,
            lag=found.departures.lag,
            arrived_at=found.arrived_at,
            lost_at_random=np.zeros(len(found.arrived_at), dtype=bool),
            sender_stalls=found.departures.pauses,
            retransmits=np.where(self._offer.per_flow("kind") == Tcp.kind, retransmits, np.nan),
        )

    def counted_at(self, arrived_at: Floats, measured: tuple[float, float], queue_seconds: float) -> Floats:
        due = self._schedule.times * self._seconds
        return writes_counted_at(self._connection_of, due, arrived_at, measured, queue_seconds)

    def close(self) -> None:
        """The connections are reset."""
        if self._agent:
            self._agent.stop()
            set_up_tcp(self._hosts.devices, self._ends, 1.0)
        self._agent = None


def writes_counted_at(
    connection_of: Ints, due: Floats, arrived_at: Floats, measured: tuple[float, float], queue_seconds: float
) -> Floats:
    """Arrays are per write, and go on beyond the measured time.

    A connection with a backlog gets what arrived in the measured time, moved by its path's delay: its goodput.
    One that has caught up by the end, or soon after, delivered all that was due. Counting its arrivals too
    would only add noise at the edges. It has caught up when a write is no later than a full queue explains.
    """
    count, lateness = int(connection_of.max(initial=0)) + 1, arrived_at - due
    is_due = (measured[0] <= due) & (due < measured[1])
    quickest, last_due, quickest_at_end = np.full(count, np.inf), np.zeros(count), np.full(count, np.inf)
    np.minimum.at(quickest, connection_of, lateness)
    np.maximum.at(last_due, connection_of[is_due], due[is_due])
    at_end = due >= last_due[connection_of]
    np.minimum.at(quickest_at_end, connection_of[at_end], lateness[at_end])
    quickest = np.where(np.isfinite(quickest), quickest, 0)
    has_caught_up, moment = quickest_at_end <= quickest + queue_seconds, arrived_at - quickest[connection_of]
    goodput = np.bincount(connection_of, (measured[0] <= moment) & (moment < measured[1]), count)
    # One that gains on its backlog will catch up, and its surplus must not make up for another's loss.
    has_caught_up |= goodput >= np.bincount(connection_of, is_due, count)
    return np.where(has_caught_up[connection_of], due, moment)
