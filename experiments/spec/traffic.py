"""The key `traffic`."""

from typing import Any, Self

from pydantic import Field, model_validator

from wanlab.emulation.traffic import KINDS, MAX_CONNECTIONS_A_FLOW, Arrivals, Kind, Traffic, Udp
from wanlab.experiments.spec.base import PositiveRate, Spec


class TrafficSpec(Spec):
    kind: Kind = "probes"
    arrivals: Arrivals | None = None
    connections: int = Field(default=Udp.connections, ge=1, le=MAX_CONNECTIONS_A_FLOW)
    connection_rate: PositiveRate | None = None
    congestion: str = Field(default=Traffic.congestion, pattern=r"^[a-z0-9_]{1,15}$")
    burst: int = Field(default=Traffic.burst, ge=2, le=1000)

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
