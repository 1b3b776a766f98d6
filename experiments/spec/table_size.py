"""The key `table_size`: the most flow entries that a switch holds, in all its tables together."""

from typing import Annotated, Any, TypeAlias

from pydantic import Field, model_validator

from wanlab.algorithms.planning.rule_limits import FIXED_RULES
from wanlab.experiments.spec.base import Spec
from wanlab.topologies.network import Network

Size: TypeAlias = Annotated[int, Field(ge=FIXED_RULES, le=10**9)]


class TableSizeSpec(Spec):
    default: Size | None = None
    nodes: dict[str, Size] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, value: Any) -> Any:
        return value if isinstance(value, dict) else {"default": value}

    def room(self, network: Network) -> dict[str, int]:
        """What the fixed rules leave to a routing."""
        sizes = dict.fromkeys(network.nodes, self.default) | {
            network.require_node(n): s for n, s in self.nodes.items()
        }
        return {node: size - FIXED_RULES for node, size in sizes.items() if size is not None}
