"""The kinds of traffic, and what the rest of wanlab must know of each. `hosts/` has the code that sends them."""

from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

Kind: TypeAlias = Literal["probes", "udp", "tcp"]
Arrivals: TypeAlias = Literal["even", "poisson", "bursts"]
MAX_CONNECTIONS_A_FLOW = 1000
MAX_RELIABLE_CONNECTIONS = 20_000
"""Each takes two sockets."""
SAMPLED_CONNECTIONS = MAX_RELIABLE_CONNECTIONS / 10
_QUEUES_TO_FILL = 5
"""An overload of a fifth fills its queue within the warm-up."""
_TCP_WARM_UP_SECONDS, _TCP_WARM_UP_TRIPS = 2.0, 30
_RETRANSMISSION_SECONDS = 0.25
"""Linux waits at least 0.2 s before it sends a segment again unasked."""


@dataclass(frozen=True)
class Traffic:
    kind: ClassVar[Kind]
    keys: ClassVar[frozenset[str]] = frozenset()
    """The fields that an experiment file may set."""
    is_reliable: ClassVar[bool] = False
    """Whether what is lost is sent again. Such traffic needs a way back, and is judged by when it arrives."""

    arrivals: Arrivals = "even"
    connections: int = 0
    """Five-tuples a flow."""
    burst: int = 10
    """Packets back to back, where they arrive in bursts."""
    congestion: str = "cubic"
    connection_rate: float | None = None
    """In place of `connections`: a flow is as many as make up its rate."""

    def connections_for(self, rate: float, sample: float = 1.0) -> int:
        """Of a flow that sends at this rate. Only connections that adapt their rates need be sampled."""
        if self.connection_rate is None:
            return self.connections
        count = rate / self.connection_rate
        return max(1, round(count * sample if self.is_reliable else min(count, MAX_CONNECTIONS_A_FLOW)))

    def in_words(self) -> str:
        """Equal for equal traffic.

        >>> Tcp(congestion="reno", connections=2).in_words()
        'tcp (reno, 2 connections)'
        """
        if not self.keys:
            return self.kind
        arrivals = f"bursts of {self.burst}" if self.arrivals == "bursts" else self.arrivals
        count = "1 connection" if self.connections == 1 else f"{self.connections} connections"
        size = f"connections of {self.connection_rate:g} Mbit/s" if self.connection_rate else count
        return f"{self.kind} ({self.congestion if 'congestion' in self.keys else arrivals}, {size})"

    def margins(self, wait: float, delay: float) -> tuple[float, float]:
        """How long it flows before and after the measured time, where links have queues.

        `delay` is the longest path's, and `wait` is that with a full queue.
        """
        return _QUEUES_TO_FILL * wait, wait


@dataclass(frozen=True)
class Probes(Traffic):
    """The fluid model made of packets: evenly spaced, and each with a five-tuple of its own."""

    kind = "probes"


@dataclass(frozen=True)
class Udp(Traffic):
    kind = "udp"
    keys = frozenset({"arrivals", "connections", "connection_rate", "burst"})

    arrivals: Arrivals = "poisson"
    connections: int = 4


@dataclass(frozen=True)
class Tcp(Traffic):
    kind = "tcp"
    keys = frozenset({"congestion", "connections", "connection_rate"})
    is_reliable = True

    connections: int = 4

    def margins(self, wait: float, delay: float) -> tuple[float, float]:
        warm_up = max(_QUEUES_TO_FILL * wait, _TCP_WARM_UP_SECONDS, _TCP_WARM_UP_TRIPS * 2 * delay)
        return warm_up, 3 * wait + _RETRANSMISSION_SECONDS


KINDS = {each.kind: each for each in (Probes, Udp, Tcp)}
PROBES = Probes()
