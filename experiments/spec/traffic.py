"""The key `traffic`."""

from typing import Any, Self

from pydantic import Field, model_validator

from wanlab.emulation.traffic import PROBES, Arrivals, Kind, Traffic
from wanlab.experiments.spec.base import Spec

_KEYS_OF_KIND = {
    "probes": set(),
    "udp": {"arrivals", "connections", "burst"},
    "tcp": {"congestion", "connections"},
}


class TrafficSpec(Spec):
    kind: Kind = "probes"
    arrivals: Arrivals | None = None
    connections: int = Field(default=4, ge=1, le=1000)
    congestion: str = Field(default=Traffic.congestion, pattern=r"^[a-z0-9_]{1,15}$")
    burst: int = Field(default=Traffic.burst, ge=2, le=1000)

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, value: Any) -> Any:
        return {"kind": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.refuse(
            set().union(*_KEYS_OF_KIND.values()) - _KEYS_OF_KIND[self.kind], f"does not go with {self.kind!r}"
        )
        if self.arrivals != "bursts":
            self.refuse({"burst"}, "is for 'arrivals: bursts'")
        return self

    def build(self) -> Traffic:
        if self.kind == "probes":
            return PROBES
        arrivals = self.arrivals or ("poisson" if self.kind == "udp" else "even")
        return Traffic(self.kind, arrivals, self.connections, self.congestion, self.burst)
