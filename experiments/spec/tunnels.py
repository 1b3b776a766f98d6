"""The key `tunnels`."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from wanlab.algorithms.paths.graph import Length
from wanlab.algorithms.paths.rules import TUNNEL_METHODS, RouteTable, TunnelRule
from wanlab.experiments.spec.base import Encoding, Spec, checked
from wanlab.topologies.loading import load_tunnels
from wanlab.topologies.network import Network


class TunnelSpec(Spec):
    method: str = "disjoint"
    k: int | None = Field(default=None, ge=1, le=1000)
    length: Length | None = None
    file: str | None = None
    encoding: Encoding | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, value: Any) -> Any:
        return {"method" if value in TUNNEL_METHODS else "file": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        checked(TunnelRule)(self.method)
        if self.file is not None:
            self.refuse({"method", "length"}, "does not go with a file")
        else:
            self.refuse({"encoding"}, "needs a file")
        return self

    def build(self, network: Network, folder: Path) -> TunnelRule | RouteTable:
        if self.file is None:
            return TunnelRule(self.method, self.k or TunnelRule.k, self.length)
        tunnels = load_tunnels(folder / self.file, network, encoding=self.encoding)
        return {pair: routes[: self.k] for pair, routes in tunnels.items()}
