"""What the hosts are asked to send, and how much of the machine that may take."""

from dataclasses import dataclass

from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.topologies.demands import Flow

MAX_EMULATED_NODES = 400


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
    """Whether it is expected to be hashed over several paths. Such a flow gets more and smaller packets."""
    seed: int = 0
    """Chooses the source ports."""
    keeps_port: Flags | bool = False
    """Whether it is one five-tuple. Otherwise it stands for many, and each packet has another source port."""


@dataclass(frozen=True)
class Pace:
    seconds: float = 2.5
    """The shortest window. It grows if `min_packets` would not fit."""
    min_packets: int = 100
    """For every flow, however small, so that one packet is at most a point of its loss."""
    packet_rate: float | None = None
    """Packets a second through all switches together. Measured on this machine unless given."""
    retries: int = 2
    """How often a disturbed window is repeated, each time at half the speed."""


@dataclass(frozen=True, eq=False)
class Measurement:
    sent: Ints
    received: Ints
    """Packets per flow, counted at the source and the target host."""
    link_load: Floats
    """Per link, in the input's units."""
    seconds: float
    scale: float
    """Emulated Mbit/s for each Mbit/s of the input."""
    disturbances: tuple[str, ...]
    """Why the last attempt is not to be trusted, if it is not."""
    attempts: int = 1
