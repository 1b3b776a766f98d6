"""The key `traffic`."""

from typing import Any, Self

from pydantic import Field, model_validator

from wanlab.emulation.traffic import KINDS, MAX_CONNECTIONS_A_FLOW, Arrivals, Kind, Traffic, Udp
from wanlab.experiments.spec.base import PositiveRate, Spec


class TrafficSpec(Spec):
    kind: Kind = "probes"
    """`probes` behave as the fluid model assumes. `udp` and `tcp` use a few connections for each flow, as applications
    do."""
    arrivals: Arrivals | None = None
    """For `udp`: how the packets are spaced. The default is `poisson`."""
    connections: int = Field(default=Udp.connections, ge=1, le=MAX_CONNECTIONS_A_FLOW)
    """For `udp` and `tcp`: the number of connections in each flow."""
    connection_rate: PositiveRate | None = None
    """In the place of `connections`: a flow has as many connections of this rate as make up its demand."""
    congestion: str = Field(default=Traffic.congestion, pattern=r"^[a-z0-9_]{1,15}$")
    """For `tcp`: the congestion control, such as `reno`. It may be any that the kernel offers."""
    burst: int = Field(default=Traffic.burst, ge=2, le=1000)
    """For `arrivals: bursts`: the packets that are sent back to back."""

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, value: Any) -> Any:
        return {"kind": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        others = type(self).model_fields.keys() - {"kind"} - KINDS[self.kind].keys
        self.refuse(others, f"does not go with {self.kind!r}")
        if self.connection_rate:
            self.refuse({"connections"}, "does not go with 'connection_rate'")
        if self.arrivals != "bursts":
            self.refuse({"burst"}, "is for 'arrivals: bursts'")
        return self

    def build(self) -> Traffic:
        kind = KINDS[self.kind]
        return kind(**self.model_dump(include=set(kind.keys), exclude_none=True))
