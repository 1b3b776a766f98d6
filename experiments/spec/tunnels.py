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
    """How they are found: `shortest`, `disjoint`, `almost-disjoint`, `racke`, `survivable` or `survivable-plus`."""
    k: int | None = Field(default=None, ge=1, le=1000)
    """The most tunnels for a pair of nodes. The default is 4, or all that a file has."""
    length: Length | None = None
    """What makes a path short. The default is `inverse-capacity` for `disjoint` and `racke`, `hops` for
    `almost-disjoint`, and `weight` for the rest."""
    file: str | None = None
    """Read the tunnels from this file."""
    encoding: Encoding | None = None
    """The file's encoding, if the guess is wrong."""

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
