"""What the hosts are asked to send, how much of the machine that may take, and what came of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.topologies.demands import SCATTERED, Flow

MAX_EMULATED_NODES = 400
MAX_TCP_CONNECTIONS = 20_000
MAX_STRETCH = 100
Kind: TypeAlias = Literal["probes", "udp", "tcp"]
Arrivals: TypeAlias = Literal["even", "poisson", "bursts"]


@dataclass(frozen=True)
class Traffic:
    """Probes are the fluid model made of packets: evenly spaced, and each with a five-tuple of its own."""

    kind: Kind = "probes"
    arrivals: Arrivals = "even"
    connections: int = 0
    """Five-tuples a flow."""
    congestion: str = "cubic"
    burst: int = 10
    """Packets back to back, where they arrive in bursts."""


PROBES = Traffic()


@dataclass(frozen=True, eq=False)
class Offer:
    """All arrays are per flow."""

    flows: tuple[Flow, ...]
    rates: Floats
    hops: Floats
    """The links a packet is expected to cross. This only budgets the switches' work."""
    labels: Floats
    """The labels a packet is expected to carry. This only sizes its padding."""
    is_split: Flags
    """Whether it is expected to be hashed over several paths. Such probes are more and smaller."""
    seed: int = 0
    """Chooses the source ports, and all else that is random."""
    keeps_port: Flags | bool = False
    """Whether probes are one five-tuple all the same."""
    traffic: Mapping[str, Traffic] = field(default_factory=dict)
    """By class; probes unless given."""
    strict_priority: bool = False
    longest_delay: float = 0.0
    """What a packet is expected to take at most. This only times the start and the end."""

    def traffic_of(self, flow: Flow) -> Traffic:
        """A crowd of small flows has no few connections, whatever its class."""
        return PROBES if flow.hosts == SCATTERED else self.traffic.get(flow.traffic_class, PROBES)

    def per_flow(self, key: str) -> Ints:
        if not self.traffic:
            return np.full(len(self.rates), getattr(PROBES, key))
        return np.array([getattr(self.traffic_of(flow), key) for flow in self.flows])

    @cached_property
    def connections(self) -> Ints:
        return self.per_flow("connections")

    @cached_property
    def is_tcp(self) -> Flags:
        return self.per_flow("kind") == "tcp"

    @cached_property
    def work(self) -> Floats:
        """The switches that a packet passes; for TCP, its acknowledgement's too."""
        return (self.hops + 1) * (self.rates > 0) * (1 + self.is_tcp)


@dataclass(frozen=True)
class Pace:
    seconds: float = 2.5
    """The shortest measured time. It grows if `min_packets` would not fit."""
    min_packets: int = 100
    """For every flow, however small, so that one packet is at most a point of its loss."""
    packet_rate: float | None = None
    """Packets a second through all switches together. Measured on this machine unless given."""
    retries: int = 2
    """How often a disturbed window is repeated, each time at half the speed."""
    warm_up: float | None = None
    """Before the measured time, where links have queues. It follows from those and the delays unless given."""
    stretch: float = 1.0
    """Every delay and duration takes so many times as long, and the machine's packets go that much further."""
    is_adaptive: bool = False
    """Whether a shorter look with fewer packets will do, where it leaves nothing in doubt."""


@dataclass(frozen=True, eq=False)
class Measurement:
    """Times are the input's own, unless they say otherwise. What a window cannot tell is None."""

    sent: Ints
    received: Ints
    """Packets per flow, counted at the source and the target host. For TCP, the application's writes."""
    link_load: Floats
    """Per link, in the input's units."""
    seconds: float
    """By the wall clock."""
    scale: float
    """Emulated Mbit/s for each Mbit/s of the input."""
    disturbances: tuple[str, ...]
    """Why the last attempt is not to be trusted, if it is not."""
    attempts: int = 1
    link_offered: Floats | None = None
    link_dropped: Ints | None = None
    """Per link: what it was handed, in the input's units, and the packets that it dropped."""
    mean_delay: Floats | None = None
    p99_delay: Floats | None = None
    """Per flow, one way."""
    class_p99_delay: dict[str, float] | None = None
    retransmits: Floats | None = None
    """Per flow; not a number unless it is TCP."""
    connection_flow: Ints | None = None
    connection_share: Floats | None = None
    connection_links: Ints | None = None
    """Per connection: its flow, its share of that, and a row of the links that it was seen on, padded with -1."""
    stretch: float = 1.0
    unconnected: int = 0
    """TCP connections that could not be made."""

    @property
    def dropped_packets(self) -> int:
        """Those that did not arrive. TCP sends them again, so where there is any, those that the links dropped."""
        if (
            self.retransmits is not None
            and self.link_dropped is not None
            and np.isfinite(self.retransmits).any()
        ):
            return int(self.link_dropped.sum())
        return int((self.sent - self.received).sum())
