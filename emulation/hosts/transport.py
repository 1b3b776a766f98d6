"""What sends and receives one kind of traffic."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from wanlab.common.arrays import Floats, Ints
from wanlab.emulation.frames import FiveTuple
from wanlab.emulation.hosts.fates import Fates
from wanlab.emulation.hosts.hosts import Hosts
from wanlab.emulation.hosts.schedule import Schedule
from wanlab.emulation.offer import Offer


class Start(NamedTuple):
    monotonic: float
    time_of_day: float


class Transport(ABC):
    """It is given the packets of its own flows. Call `connect`, `load`, `begin`, `wait` and `fates` in that order."""

    target_port: ClassVar[int]

    def __init__(self, hosts: Hosts, offer: Offer, schedule: Schedule, seconds: float) -> None:
        self._hosts, self._offer, self._schedule, self._seconds = hosts, offer, schedule, seconds
        connected = np.flatnonzero(offer.connections[schedule.flow_of])
        keys = schedule.five_tuple_keys()[connected]
        _, first, self._connection_of = np.unique(keys, return_index=True, return_inverse=True)
        self.openers = schedule.only(connected[first])
        """The first packet of each connection."""
        self.connection_bytes = np.bincount(self._connection_of, schedule.metered_bytes[connected])

    def five_tuples(self) -> list[FiveTuple]:
        """Of the connections."""
        ends = self._hosts.ends([self._offer.flows[place] for place in self.openers.flow_of])
        return [
            FiveTuple(*own, port, self.target_port)
            for own, port in zip(ends, self.openers.source_ports.tolist(), strict=True)
        ]

    @abstractmethod
    def connect(self, seconds: float, stretch: float) -> int:
        """Every connection sends its first packet. Returns how many could not be made in `seconds`."""

    def load(self) -> None:  # noqa: B027 - for those that need it
        """All else that takes time before the start."""

    @abstractmethod
    def begin(self, start: Start, measured: tuple[float, float], end: float) -> None:
        """Times are seconds from the start. Nothing is sent after the `end`."""

    @abstractmethod
    def wait(self) -> None:
        """Until all is sent."""

    @abstractmethod
    def fates(self, random_drops: Ints) -> Fates:
        """Call once the network is empty, with the numbers of the datagrams that links dropped at random."""

    @abstractmethod
    def counted_at(self, arrived_at: Floats, measured: tuple[float, float], queue_seconds: float) -> Floats:
        """Per packet, the moment for which it counts as delivered; or infinity."""

    def close(self) -> None:  # noqa: B027
        """Leave nothing running."""
