"""One schedule, sent once: each flow's packets go by the transport of its kind of traffic."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.emulation.frames import FiveTuple
from wanlab.emulation.hosts.datagrams import Datagrams
from wanlab.emulation.hosts.fates import Fates
from wanlab.emulation.hosts.hosts import Hosts
from wanlab.emulation.hosts.schedule import Schedule
from wanlab.emulation.hosts.tcp import TcpConnections
from wanlab.emulation.hosts.transport import Start, Transport
from wanlab.emulation.offer import Offer
from wanlab.emulation.traffic import Kind

_TRANSPORTS: dict[type[Transport], tuple[Kind, ...]] = {
    Datagrams: ("probes", "udp"),
    TcpConnections: ("tcp",),
}


class Transmission:
    """Its methods are those of a `Transport`, for all of them at once."""

    def __init__(self, hosts: Hosts, offer: Offer, schedule: Schedule, seconds: float) -> None:
        self._schedule, self._seconds = schedule, seconds
        self._parts: dict[Transport, Flags] = {}
        """Each with the packets that are its own."""
        for transport, kinds in _TRANSPORTS.items():
            if (own := np.isin(offer.per_flow("kind"), kinds)[schedule.flow_of]).any():
                self._parts[transport(hosts, offer, schedule.only(own), seconds)] = own
        self.connection_flow: Ints = np.concatenate([each.openers.flow_of for each in self._parts])
        self.connection_bytes: Floats = np.concatenate([each.connection_bytes for each in self._parts])
        hosts.sender.admit(np.ones(len(offer.flows)))

    def five_tuples(self) -> list[FiveTuple]:
        return [own for each in self._parts for own in each.five_tuples()]

    def connect(self, seconds: float, stretch: float) -> int:
        return sum(each.connect(seconds, stretch) for each in self._parts)

    def load(self) -> None:
        for each in self._parts:
            each.load()

    def begin(self, measured: tuple[float, float], lingering: float) -> Start:
        """What is sent again may be so for `lingering` after the last packet was due."""
        self._start = Start(time.monotonic(), time.time())
        for each in self._parts:
            each.begin(self._start, measured, self._seconds + lingering)
        return self._start

    def begin_untimed(self) -> Start:
        """In the place of `begin`, for probes alone. They then leave when `send` names them."""
        (self._probes,) = (each for each in self._parts if isinstance(each, Datagrams))
        self._start = Start(time.monotonic(), time.time())
        self._probes.begin_untimed(self._start)
        return self._start

    def send(self, places: Ints) -> None:
        self._probes.send(places)

    def take_back(self, places: Ints) -> Flags:
        return self._probes.take_back(places)

    def has_delivered_all(self) -> bool:
        return self._probes.has_delivered_all()

    def wait(self) -> None:
        for each in self._parts:
            each.wait()

    def fates(self, random_drops: Ints) -> Fates:
        found, start = [each.fates(random_drops) for each in self._parts], self._start
        return Fates(
            self._schedule,
            self._seconds,
            sent=self._merged([each.sent for each in found]),
            lag=self._merged([each.lag for each in found]),
            arrived_at=self._merged([each.arrived_at for each in found]),
            lost_at_random=self._merged([each.lost_at_random for each in found]),
            sender_stalls=max((each.sender_stalls for each in found), key=lambda own: float(own @ own)),
            retransmits=np.fmax.reduce([each.retransmits for each in found]),
            own_drops=sum(each.own_drops for each in found),
            stale_packets=sum(each.stale_packets for each in found),
            clock_jump=abs(time.time() - start.time_of_day - (time.monotonic() - start.monotonic)),
        )

    def counted_at(self, arrived_at: Floats, measured: tuple[float, float], queue_seconds: float) -> Floats:
        return self._merged(
            [each.counted_at(arrived_at[own], measured, queue_seconds) for each, own in self._parts.items()]
        )

    def close(self) -> None:
        for each in self._parts:
            each.close()

    def _merged(self, by_part: list[NDArray[Any]]) -> NDArray[Any]:
        whole = np.empty(len(self._schedule.times), by_part[0].dtype)
        for own, values in zip(self._parts.values(), by_part, strict=True):
            whole[own] = values
        return whole
