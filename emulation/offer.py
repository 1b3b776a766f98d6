"""What the data plane is asked: the traffic to send, and how much of the machine that may take."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.emulation.traffic import PROBES, Traffic
from wanlab.topologies.demands import SCATTERED, Flow

MAX_STRETCH = 100


def seed_of(seed: int, repeat: int = 0) -> int:
    """No two seeds share a repeat's."""
    return int(np.random.SeedSequence([seed, repeat]).generate_state(1)[0])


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
    delays: Floats | float = 0.0
    losses: Floats | float = 0.0
    """What a packet is expected to meet: the most delay of any, and each flow's mean delay and random loss."""
    link_loads: Floats | None = None
    """Per link, what it is expected to be offered. These four only size the queues, and time the window."""
    sample: float = 1.0
    """The share of the connections that are run, where a flow is as many as make up its rate."""
    most_scale: float = np.inf
    """Emulated Mbit/s for each of the input's. Slow probes are otherwise sent faster than life."""
    must_settle: bool = False
    """Whether it may meet a meter. Its bucket must run empty first, so the window needs a warm-up."""

    def traffic_of(self, flow: Flow) -> Traffic:
        """A crowd of small flows has no few connections, whatever its class."""
        return PROBES if flow.hosts == SCATTERED else self.traffic.get(flow.traffic_class, PROBES)

    def per_flow(self, key: str) -> Ints:
        if not self.traffic:
            return np.full(len(self.rates), getattr(PROBES, key))
        return np.array([getattr(self.traffic_of(flow), key) for flow in self.flows])

    @cached_property
    def connections(self) -> Ints:
        return np.array(
            [
                self.traffic_of(flow).connections_for(rate, self.sample)
                for flow, rate in zip(self.flows, self.rates, strict=True)
            ]
            if self.traffic
            else np.zeros(len(self.rates)),
            dtype=np.int64,
        )

    @cached_property
    def is_reliable(self) -> Flags:
        return self.per_flow("is_reliable").astype(bool)

    @property
    def has_connections(self) -> bool:
        return bool(self.connections.any())

    @cached_property
    def kinds(self) -> frozenset[Traffic]:
        """All that some flow has."""
        return frozenset(map(self.traffic_of, self.flows)) if self.traffic else frozenset([PROBES])

    @cached_property
    def work(self) -> Floats:
        """The switches that a packet passes; if it is acknowledged, the acknowledgement's too."""
        return (self.hops + 1) * (self.rates > 0) * (1 + self.is_reliable)


@dataclass(frozen=True)
class Pace:
    """`packet_rate` and `retries` are about the machine. They change how long a measurement takes, and no packet."""

    seconds: float = 2.5
    """The shortest measured time. It grows if `min_packets` would not fit."""
    min_packets: int = 100
    """For every flow, however small, so that one packet is at most a point of its loss."""
    packet_rate: float | None = None
    """What the machine may be given: packets a second through all switches together. Measured unless given."""
    retries: int = 4
    """How often a disturbed window is repeated, each time at half the speed or less."""
    warm_up: float | None = None
    """The shortest time before the measured one, where links have queues. It follows from those unless given."""
    stretch: float = 1.0
    """The network is played at least so many times slower than life, with as many times the packets."""
    is_adaptive: bool = False
    """Whether the measured time and the packets are ours to choose: fewer where nothing is in doubt, or more."""
    budget: float | None = None
    """Packets through all switches for a second of the input's time. By default, what suits the kind of link."""
