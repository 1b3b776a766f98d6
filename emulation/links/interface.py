"""What every kind of link does: it lays the cables, limits and counts what crosses them, and pulls them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, Flag, auto
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.hosts.fates import Fates
from wanlab.emulation.links.cable_drops import CableDrops
from wanlab.emulation.links.counts import Counts
from wanlab.emulation.links.pulse import SLOWEST_HOP
from wanlab.emulation.links.scale import LinkScale
from wanlab.emulation.routers.router import Router
from wanlab.emulation.switches.daemon import Daemons
from wanlab.emulation.switches.ports import port_counts
from wanlab.emulation.system.commands import run_batch
from wanlab.topologies.addresses import Addressing
from wanlab.topologies.network import Arc
from wanlab.topologies.scripted import Wire

if TYPE_CHECKING:
    from wanlab.emulation.links.agent import LinkAgent


class Ability(Flag):
    """What links may have to do, beyond being a quota for one window."""

    NONE = 0
    QUEUES = auto()
    """Have delay, queues, priorities and random loss."""
    CHANGES = auto()
    """Change while traffic flows."""
    FRAMES = auto()
    """Look at each frame: to trace connections, to find loops, and to serve routers."""


class Limit(Enum):
    """How links keep to their capacities in a window."""

    NONE = auto()
    QUOTA = auto()
    QUEUES = auto()


@dataclass(frozen=True, eq=False)
class Terms:
    """What a window asks of the links. Times are seconds from its start, by the wall clock."""

    limit: Limit
    scale: LinkScale
    seconds: float
    count_at: Sequence[float] = ()
    """When to read the counters, besides before and after."""
    is_punctual: bool = False
    """Whether datagrams should meet each queue just when they are due, though that takes them a little longer."""
    slowest_hop: float = SLOWEST_HOP
    """The mean time that a switch may add where links have delay, in the input's seconds."""


class Watch(ABC):
    """The links through one window. It is made just before the first packet is sent."""

    counts: list[Counts]
    """Before the window, at the moments that the terms name, and once the network is empty."""
    random_drops: Ints = np.zeros(0, dtype=np.int64)
    """The numbers of the datagrams that stated loss took."""

    def follow(self, start: float) -> None:  # noqa: B027 - these are for those that need them
        """Do what is due while packets are sent. `start` is on the monotonic clock."""

    def sending_ended(self) -> None:  # noqa: B027
        pass

    def network_emptied(self) -> None:  # noqa: B027
        pass

    def disturbances(self, fates: Fates) -> Iterator[str]:
        """How the emulator got in the way."""
        return iter(())

    def shortest_seconds(self) -> float:
        """The shortest window that links as slow as these could serve."""
        return 0.0

    def close(self) -> None:  # noqa: B027
        """Throw away what the links still hold."""


class Rationing(Watch):
    """That of links which keep no time. They are told what share of the window's quota they may have carried."""

    @abstractmethod
    def allow(self, shares: Floats | float) -> None:
        """Roughly, while packets flow. What a link holds goes on with the next packet that comes."""

    @abstractmethod
    def release(self, shares: Floats | float) -> bool:
        """Exactly and at once, while none flows. Returns whether any link held something."""

    @abstractmethod
    def bar(self, chosen: Flags, is_barred: bool) -> None:
        """A barred link drops all that comes, and keeps what it holds."""

    @abstractmethod
    def count(self) -> Counts:
        """As if the window ended now."""


class Links(ABC):
    """All of a network's. Arrays are per link."""

    abilities: ClassVar[Ability]
    keeps_time: ClassVar[bool]
    """Whether it matters to the millisecond when a packet comes. Otherwise their `Watch` is a `Rationing`."""
    usual_budget: ClassVar[float]
    """Packets through all switches for a second of the input's time. Most machines manage it in real time."""
    most_packet_rate: ClassVar[float] = np.inf
    """The same for a second of the wall clock, however fast the machine."""
    cores: ClassVar[int]
    """That a testbed with such links needs."""
    cores_besides_daemons: ClassVar[int]
    """That must be free when they are wanted, so that no further switch daemon is started for them."""
    switch_settings: ClassVar[tuple[str, ...]] = ()

    def __init__(self, addresses: Addressing, routers: Mapping[str, Router], daemons: Daemons) -> None:
        """Makes an interface for each end of each cable, which a switch then takes as its port."""
        self.addresses, self.network, self._routers = addresses, addresses.network, routers
        self.daemons = daemons
        self.stated = self.network
        """With every member of its bundles. `network` has only those that work."""
        self._kept: Mapping[Arc, float] = {}
        self.ports = {wire.arc: wire.interface for wire in addresses.wires}
        self.failed: frozenset[Arc] = frozenset()
        self.capacities = self.network.capacities
        """As they are now: zero where a link has failed."""
        self._down = self._parted = frozenset[Arc]()
        self._drops = CableDrops()
        self._lay()

    @abstractmethod
    def _lay(self) -> None: ...

    @abstractmethod
    def start(self) -> None:
        """The switches' daemons have their ports."""

    @abstractmethod
    def watch(self, terms: Terms) -> Watch:
        """Limit the links as the terms say, from now."""

    def open(self, stretch: float = 1.0) -> None:  # noqa: B027
        """Between windows: those that work have their delay, and lose nothing."""

    def reset(self, strict_priority: bool, seed: int = 0) -> None:  # noqa: B027
        """Throw away what is on the links, and say how they serve the classes from now on."""

    def is_empty(self) -> bool:
        return True

    def shape(self, scale: LinkScale) -> None:
        """Give the links their present capacities, with queues. It needs `Ability.CHANGES`."""
        raise EmulationError("these links cannot change while traffic flows")

    def configure(self, wire: Wire, settings: Mapping[str, Any], keeps_the_rest: bool = False) -> bool:
        """With the settings of Mininet's `TCLink`, from the next shaping on. Returns whether the `network` changed.

        It needs `Ability.CHANGES`.
        """
        raise EmulationError("these links cannot change while traffic flows")

    @property
    def frames(self) -> "LinkAgent":
        """What sees each frame. It needs `Ability.FRAMES`."""
        raise EmulationError("these links do not look at the frames that they carry")

    def thin(self, kept: Mapping[Arc, float]) -> None:
        """From the next shaping on, just these bundles have lost members. Each is one cable, with what is left."""
        whole, self._kept = self.stated, kept
        shares = [kept.get(arc, 1.0) for arc in whole.link_index]
        self.network = whole.with_capacities(whole.capacities * shares) if kept else whole
        self.capacities = self.network.capacities * [arc not in self.failed for arc in whole.link_index]

    def degrade(self, capacities: Floats, failed: frozenset[Arc]) -> None:
        """From the next shaping on, the links have these capacities, and nothing crosses the failed ones."""
        self.capacities, self.failed = capacities, failed

    def fail(self, failed: frozenset[Arc]) -> frozenset[Arc]:
        """Make just these directions fail. Returns those whose ports went down; the others drop silently."""
        self.degrade(self.network.capacities * [arc not in failed for arc in self.network.link_index], failed)
        return self.cut(failed)

    def cut(self, arcs: frozenset[Arc]) -> frozenset[Arc]:
        """Pull the cables that have no working direction left, replug the rest, and say which are out."""
        working = self.network.link_index.keys() - arcs
        down = frozenset(arc for arc in self.ports if arc not in working and arc[::-1] not in working)
        if changes := {arc: arc not in down for arc in down ^ self._down}:
            self._plug(changes)
        self._down = down
        self._drops.now_out(wire.interface for wire in self.addresses.wires if wire.arc in down)
        parted = arcs | {arc[::-1] for arc in arcs}  # routers use no link that works one way only
        for arc in parted ^ self._parted:
            if arc[0] in self._routers:
                self._routers[arc[0]].plug(arc, arc not in parted)
        self._parted = parted
        return down

    def own_drops(self) -> int:
        """Packets that working cables have lost so far."""
        return self._drops.total({name: each.dropped_packets for name, each in port_counts().items()})

    def _plug(self, is_in: Mapping[Arc, bool]) -> None:
        lines = [f"link set {self.ports[arc]} {'up' if is_up else 'down'}" for arc, is_up in is_in.items()]
        run_batch("ip", lines, "pull or replug a cable")
