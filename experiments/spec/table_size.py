"""The key `table_size`: the most flow entries that a switch holds, in all its tables together."""

from collections.abc import Iterable
from typing import Annotated, Any, TypeAlias

from pydantic import Field, model_validator

from wanlab.algorithms.planning.rule_limits import FIXED_RULES
from wanlab.experiments.spec.base import Spec
from wanlab.topologies.network import Network
from wanlab.topologies.opened import OpenedNetwork

Size: TypeAlias = Annotated[int, Field(ge=FIXED_RULES, le=10**9)]


class TableSizeSpec(Spec):
    default: Size | None = None
    """The size of every switch that `nodes` does not name. Without it, those have no limit."""
    nodes: dict[str, Size] = Field(default_factory=dict)
    """The sizes of single switches, by name."""

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, value: Any) -> Any:
        return value if isinstance(value, dict) else {"default": value}

    def room(self, network: Network, switches: Iterable[str] | None = None) -> dict[str, int]:
        """What the fixed rules leave to a routing. A router's size goes for each of its switches that has none."""
        named = {network.require_node(node): size for node, size in self.nodes.items()}
        router_of = network.router_of if isinstance(network, OpenedNetwork) else {}
        usual = {
            node: named.get(router_of.get(node, node), self.default) for node in switches or network.nodes
        }
        sizes = usual | named
        return {node: size - FIXED_RULES for node, size in sizes.items() if size is not None}
